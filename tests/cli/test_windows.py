"""Windows, by simulating each way in which it differs."""

import errno
import io
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
import yaml
from xarray.backends import NetCDF4DataStore

from calliope_ext import read_prepared, read_result
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.solve_matrix import solve_problem
from calliope_ext.progress import say, tolerate_any_encoding
from tests.folders import command
from tests.mip.random_problems import optimum, random_plant, short_blocks
from tests.processes import workers_alive

OBJECTIVE = 55 + 110


def test_a_run_under_code_page_1252_and_without_posix(site, tmp_path):
    script = """if True:
        import os, signal, warnings
        del os.fork, signal.SIGHUP
        vars(os).pop("sched_getaffinity", None)
        warnings.filterwarnings("error", category=EncodingWarning, module="calliope_ext")
        from calliope_ext.cli import main
        main()
    """
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", script, "run", site, "-o", tmp_path],
        env=os.environ | locale | {"PYTHONIOENCODING": "cp1252"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert b"\nCO2 " in done.stdout
    assert "CO₂" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_what_an_encoding_lacks_is_spelt_plainly(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    tolerate_any_encoding()
    say("−€5 of CO₂ ≤ 2 × 3 in Tromsø, Plzeň and 東京")
    expected = "-€5 of CO2 <= 2 × 3 in Tromsø, Plzen and ??"
    assert sys.stdout.buffer.getvalue().decode("cp1252").strip() == expected


@pytest.mark.usefixtures("reading_once")
def test_a_model_on_another_drive(site, tmp_path, monkeypatch):
    relpath = os.path.relpath

    def as_on_windows(path, start=os.curdir):
        on_d = [Path(one).resolve().is_relative_to(site.parent) for one in (path, start)]
        if on_d[0] != on_d[1]:
            raise ValueError("path is on mount 'D:', start on mount 'C:'")
        return relpath(path, start)

    monkeypatch.setattr(os.path, "relpath", as_on_windows)
    monkeypatch.chdir(tmp_path)
    assert command("run", site, "-o", "out").exit_code == 0
    assert read_result("out").summary.objective == pytest.approx(OBJECTIVE)
    assert command("prepare", site, "-o", "prepared.yaml").exit_code == 0
    assert read_prepared("prepared.yaml").solve(gap=0).summary.objective == pytest.approx(OBJECTIVE)
    assert command("new", "study", "--model", site).exit_code == 0
    config = yaml.safe_load(Path("study/config/config.yaml").read_text(encoding="utf-8"))
    assert Path(config["model"]) == site


@pytest.mark.usefixtures("reading_once")
def test_no_open_file_is_renamed_and_netcdf_sees_only_ascii(site, earlier, tmp_path, monkeypatch):
    replace, open_netcdf = os.replace, NetCDF4DataStore.open

    def replace_unless_open(source, target):
        in_use = {Path(file.path) for file in psutil.Process().open_files()}
        if in_use & {Path(source), Path(target)}:
            raise PermissionError(errno.EACCES, "It is being used by another process")
        replace(source, target)

    def open_if_ascii(filename, *arguments, **options):
        if not str(filename).isascii():
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_netcdf(filename, *arguments, **options)

    home = tmp_path / "Jürgen"
    home.mkdir()
    out = earlier.rename(home / "out")
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    monkeypatch.setattr(os, "replace", replace_unless_open)
    monkeypatch.setattr(NetCDF4DataStore, "open", open_if_ascii)
    in_a_notebook = read_result(out)
    done = command("run", site, "-o", out, "--start", out, "--scenario", "dear")
    assert done.exit_code == 0, done.output
    assert read_result(out).model.results.cost.sel(costs="monetary").sum() == pytest.approx(330)
    assert in_a_notebook.model.results.cost.sel(costs="monetary").sum() == pytest.approx(OBJECTIVE)


def test_the_workers_outlive_a_ctrl_c():
    """A Windows console sends it to every process."""
    pressed = []

    def press_once(step):
        if step.objective is not None and not pressed:
            pressed.extend(worker.send_signal(signal.SIGINT) for worker in workers_alive())

    problem = random_plant(3, steps=12)
    options = SolveOptions(workers=2, settings=short_blocks(), on_progress=press_once)
    outcome, _ = solve_problem(problem, options, Clock())
    assert len(pressed) == 2 and "worker died" not in (outcome.reason or "")
    assert outcome.bound - 1e-6 <= optimum(problem) <= outcome.objective + 1e-6
    assert not workers_alive()
