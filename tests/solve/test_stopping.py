"""A schedule that was shown is never lost, however the solve ends."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

from calliope_ext import InputError, PartLoadWarning, design_for_year, read_model, read_result
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.signals import interrupting_children, stopping_on_interrupt
from calliope_ext.progress import ProgressLine
from calliope_ext.solve import driver
from tests.cases import WAVY, Cases, cost, cost_at, of, solved, supply
from tests.folders import command, visible

DEMAND = [30, 80, 100, 55, 0, 70]
NEVER_ENDING = """
import time
from calliope_ext import progress
from calliope_ext.cli import main

def show(self, step):
    progress.say("to a pipe that nobody reads", err=True)
    if step.stage == "done":
        time.sleep(600)

progress.ProgressLine.__call__ = show
main()
"""


def contents(path):
    return {name: data for name, data in visible(path).items() if not name.endswith(".zip")}


def assert_is_a_schedule(result):
    heat = result.model.results.flow_out.sel(carriers="heat").sum(["nodes", "techs"])
    assert heat.values == pytest.approx(DEMAND)
    assert cost_at(result, "plant") == pytest.approx(result.summary.objective)


def on_first_schedule(act):
    acted = []

    def show(step):
        if step.objective is not None and not acted:
            acted.append(act)
            act()

    return show


def fail(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("stopping"))
    cases.model["techs"]["backup"] = supply("heat", 5)
    rent = {"cost_flow_cap": cost(1, "heat"), "cost_depreciation_rate": cost(8760 / 6)}
    cases.add("plant", WAVY, DEMAND, {"backup": None}, flow_cap_max=of("heat", 300), **rent)
    return cases.write()


@pytest.fixture(scope="module")
def fitted(model):
    return read_model(model).fit(breakpoints=5)


@pytest.fixture(scope="module")
def first_run(fitted, tmp_path_factory):
    fitted.solve(gap=0, folder=(path := tmp_path_factory.mktemp("first_run")))
    return path


@pytest.fixture
def earlier(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "out")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_solve_with_its_schedule_saved(fitted, tmp_path, number):
    before = signal.getsignal(number)
    if before == signal.SIG_IGN and number != signal.SIGINT:
        pytest.skip("the tests run under nohup")

    def send():
        for _ in range(1 if number == signal.SIGINT else 2):
            os.kill(os.getpid(), number)
        fail()  # as printing to a closed terminal does

    fitted.solve(gap=0, on_progress=on_first_schedule(send), folder=tmp_path)
    result = read_result(tmp_path)
    assert_is_a_schedule(result)
    assert result.summary.status == "time_limit"
    assert "The solve was interrupted." in result.summary.reason
    assert signal.getsignal(number) == before


def test_nohup_is_heeded_and_a_solver_process_hears_of_a_stop():
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stopping_on_interrupt(clock := Clock()), interrupting_children():
            solver = subprocess.Popen(["sleep", "60"])
            signal.raise_signal(signal.SIGHUP)
            assert not clock.interrupted
            signal.raise_signal(signal.SIGTERM)
            assert (clock.interrupted, solver.wait()) == (True, -signal.SIGINT)
    finally:
        signal.signal(signal.SIGHUP, previous)


def test_a_run_keeps_others_out_and_once_killed_can_be_taken_up(model, earlier):
    before, (reader, writer) = contents(earlier), os.pipe()
    os.close(reader)
    words = [sys.executable, "-c", NEVER_ENDING, "run", model, "--breakpoints", "2", "-o", earlier]
    with subprocess.Popen(
        words, stdout=writer, stderr=writer, cwd=Path(__file__).parents[2]
    ) as first:
        os.close(writer)
        try:
            while first.poll() is None and not (earlier / "checkpoint.zip").exists():
                time.sleep(0.05)
            others = [command("run", model, "-o", earlier), command("expost", earlier)]
        finally:
            first.kill()
    assert all(other.exit_code == 2 and "is in use" in other.stderr for other in others)
    assert contents(earlier) == before

    with zipfile.ZipFile(earlier / "checkpoint.zip") as archive:
        for name in archive.namelist():
            assert str(model.parent).encode() not in archive.read(name), name
    killed = read_result(earlier)
    assert_is_a_schedule(killed)
    assert (killed.summary.status, killed.units[0].breakpoints) == ("checkpoint", 2)

    limits = "--breakpoints", 2, "--time-limit", 1e-3
    assert command("run", model, "-o", earlier, "--start", earlier, *limits).exit_code == 0
    resumed = read_result(earlier)
    assert resumed.summary.status == "time_limit" and not list(earlier.glob("*.zip"))
    assert resumed.summary.objective <= killed.summary.objective + 1e-6


def test_a_second_ctrl_c_leaves_the_checkpoint_for_expost(model, tmp_path, monkeypatch):
    def twice(_, step):
        if step.stage == "done":
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(ProgressLine, "__call__", twice)
    done = command("run", model, "-o", tmp_path, "--breakpoints", 5)
    assert done.exit_code == 1 and "checkpoint.zip" in done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "checkpoint"
    with pytest.raises(InputError, match="holds an unfinished solve"):
        read_result(tmp_path).expost(redispatch=False).save(tmp_path)
    assert command("expost", tmp_path).exit_code == 0
    assert_is_a_schedule(result := read_result(tmp_path))
    assert result.summary.true_cost == pytest.approx(result.summary.objective, rel=1e-4)


def test_a_failed_write_loses_neither_run(fitted, earlier, monkeypatch):
    before, write_text = contents(earlier), Path.write_text
    (earlier / "unsaved.zip").write_text("mine")

    def full_at_the_trace(path, text, **options):
        return fail() if text.startswith("seconds,") else write_text(path, text, **options)

    monkeypatch.setattr(Path, "write_text", full_at_the_trace)
    with (
        pytest.warns(PartLoadWarning, match=r"unsaved-2\.zip"),
        pytest.raises(OSError, match=r"could not write to .*out: No space left"),
    ):
        fitted.solve(folder=earlier)
    assert contents(earlier) == before
    assert read_result(earlier).summary.status == "solved"
    assert_is_a_schedule(read_result(earlier / "unsaved-2.zip"))
    assert (earlier / "unsaved.zip").read_text() == "mine"


def test_a_folder_that_cannot_be_written_is_refused_before_the_solve(fitted, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "results.nc").mkdir()
    for path, cause in [(tmp_path / "file/out", "Not a directory"), (tmp_path, "is a folder")]:
        with pytest.raises(OSError, match=cause):
            fitted.solve(folder=path, on_progress=lambda _: pytest.fail("It was solved."))


def test_an_interrupt_before_a_schedule_keeps_the_earlier_run(fitted, earlier):
    before, signals = contents(earlier), [signal.SIGTERM]
    result = fitted.solve(
        folder=earlier, on_progress=lambda _: signals and signal.raise_signal(signals.pop())
    )
    assert result.model is None and contents(earlier) == before
    with pytest.raises(InputError, match="ended as `no_solution`, with no schedule"):
        fitted.solve(start=result)


def test_a_failure_after_the_loose_solve_gives_its_schedule(model, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "refit", lambda *_: 1 / 0)
    assert (
        "ZeroDivisionError" in command("run", model, "-o", tmp_path, "--refine", "--gap", 0).stderr
    )
    assert_is_a_schedule(result := read_result(tmp_path))
    assert "ZeroDivisionError" in result.summary.reason


def test_annual_stops_with_the_design_that_it_has(fitted, tmp_path):
    signals = [signal.SIGTERM]

    def listen(line):
        if "done" in line and signals:
            signal.raise_signal(signals.pop())

    year = design_for_year(fitted, on_message=listen, folder=tmp_path)
    assert not year.sve_sizing.has_schedule
    assert_is_a_schedule(result := read_result(tmp_path / "sizing/part_load"))
    designs = json.loads((tmp_path / "summary.json").read_text())["designs"]
    assert designs["part_load"]["annual_cost"] == pytest.approx(result.summary.objective)


def test_operate_mode_has_a_checkpoint_of_its_windows(first_run, tmp_path):
    cases = Cases(tmp_path)
    cases.add("plant", WAVY, [40, 80, 100, 60], flow_cap=of("heat", 100))
    cases.model["config"]["init"]["mode"] = "operate"
    cases.model["config"]["build"] = {"operate": {"window": "2h", "horizon": "2h"}}

    def refuse(step):
        if step.detail == "window 2 of 2":
            raise InputError("Nothing goes.")

    fitted = read_model(cases.write()).fit(breakpoints=5)
    with pytest.warns(PartLoadWarning) as caught, pytest.raises(InputError):
        fitted.solve(on_progress=refuse, folder=tmp_path / "out", start=first_run)
    assert any("start from is not used" in str(one.message) for one in caught)
    result = read_result(tmp_path / "out")
    assert "Only 1 of 2 windows" in result.summary.reason
    assert solved(result, "flow_in", "plant", carriers="fuel") == pytest.approx([90, 160], rel=1e-4)
    assert result.summary.objective == pytest.approx(250, rel=1e-4)
