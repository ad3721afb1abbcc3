"""`check`, `prepare`, `run` and `benchmark`, as a user types them."""

import json
import re
from pathlib import Path

import calliope
import pandas as pd
import pytest

from calliope_ext import read_result
from tests.cases import CONCAVE, CONVEX, Cases, sized
from tests.folders import command


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("commands"))
    cases.add("boiler", CONVEX, [30, 80], **sized(100), flow_out_eff=0.8)
    cases.add("kiln", CONCAVE, [30, 80], **sized(100), flow_out_eff=1 / 1.2)
    cases.model["overrides"] = {"too_small": {"techs.kiln": sized(10)}}
    return cases.write()


def test_check_lists_the_techs_and_warns_of_a_disagreeing_efficiency(model):
    done = command("check", model)
    assert done.exit_code == 0
    boiler, kiln = done.stdout.split("\n\n")
    assert "formulation: bounds" in boiler and "input fuel: convex" in boiler
    assert "formulation: sos2" in kiln and "input fuel: concave" in kiln
    assert "3 breakpoints, RMSE 0 " in kiln
    assert "`boiler`" in done.stderr and "0.8 against 0.6667 `heat` per `fuel`" in done.stderr
    assert "kiln" not in done.stderr


def test_runs_in_one_folder_leave_nothing_of_each_other(model, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    done = command("run", model, "-o", tmp_path, "--breakpoints", 2, "--method", "equidistant",
                   "--price", "fuel=2")  # fmt: skip
    assert done.exit_code == 0
    chords, true = (62.5 + 125) + (36 + 96), (55 + 110) + (54 + 108)
    summary = summary_in(tmp_path)
    assert summary["status"] == "solved"
    assert summary["objective"] == pytest.approx(chords)
    assert summary["nonlinear_extra"] == pytest.approx(2 * (true - chords))
    assert summary["true_cost"] == pytest.approx(true)
    assert calliope.read_netcdf(tmp_path / "results.nc").results.cost.sum() == pytest.approx(chords)
    assert read_result(tmp_path).trace[-1].objective == pytest.approx(chords)

    done = command("run", model, "-o", tmp_path, "--formulation", "bounds")
    assert done.exit_code == 2
    summary = summary_in(tmp_path)
    assert (summary["status"], summary["objective"]) == ("shape_refused", None)
    assert "`kiln`" in summary["reason"] and summary["reason"] in done.stderr
    left = {"notes.txt", "summary.json", "curves.json", "trace.csv", "report.html"}
    assert {path.name for path in tmp_path.glob("[!.]*")} == {*left, "previous"}


def test_a_run_without_a_schedule_fails(model, tmp_path):
    prepared = tmp_path / "prepared.yaml"
    assert command("prepare", model, "-o", prepared, "--scenario", "too_small").exit_code == 0
    late = command("run", prepared, "-o", tmp_path, "--breakpoints", 3)
    assert late.exit_code == 2 and "`--breakpoints` comes too late" in late.stderr

    done = command("run", prepared, "-o", tmp_path)
    assert done.exit_code == 1 and "No schedule meets the constraints" in done.stderr
    assert summary_in(tmp_path)["status"] == "infeasible"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gap", "3"], "3% is 0.03"),
        (["--breakpoints", "1"], "whole number from 2"),
        (["--scenario", "absent"], "absent"),
        (["--price", "fule=1"], "`fule`"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(model, tmp_path, flags, message):
    done = command("run", model, "-o", tmp_path / "out", *flags)
    assert done.exit_code == 2 and message in done.stderr
    assert not (tmp_path / "out").exists()


def test_verbose_says_what_the_solver_decided_and_only_then(model, tmp_path, caplog):
    loud = command("run", model, "-o", tmp_path, "--verbose")
    logged = [one.getMessage() for one in caplog.records if one.name.startswith("calliope_ext.mip")]
    quiet = command("run", model, "-o", tmp_path)
    assert logged and all(line in loud.stderr and line not in quiet.output for line in logged)


def test_help_lists_the_commands_of_the_manual():
    manual = (Path(__file__).parents[2] / "docs/commands.md").read_text(encoding="utf-8")
    table = manual.split("| command |")[1].split("\n\n")[0]
    listed = command("--help").stdout.split("Commands:")[1]
    assert set(re.findall(r"(?m)^  (\w+)", listed)) == set(re.findall(r"(?m)^\| `(\w+)", table))


def test_the_benchmark_sets_both_strategies_side_by_side(model, tmp_path):
    done = command("benchmark", model, "-o", tmp_path, "--gap", 0, "--patience", 100)
    assert done.exit_code == 0
    rows = pd.read_csv(tmp_path / "benchmark.csv")
    assert list(rows.strategy) == ["staged", "plain"]
    assert list(rows.objective) == pytest.approx([(55 + 110) + (54 + 108)] * 2)
    assert set(pd.read_csv(tmp_path / "traces.csv").strategy) == {"staged", "plain"}
    assert [path.suffix for path in sorted(tmp_path.glob("gap*"))] == [".png", ".svg"]
