"""What format version 1 stored still opens, and what is written now has all its keys.

`v1/` was written by commit 627db9e from `v1/model`, in a folder `/project` that is now gone, with
`--method equidistant --breakpoints 2`. A day's loads are 0, 0.5, 1 and 0.5 of 600 kWh, and the
second day burns double: four days' gas in all, at 0.1.

`d84af0d/` was written by that commit with the same options, each part from its own `model`, and
`annual` from `v1/model`.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import calliope
import pandas as pd
import pytest

from calliope_ext import read_curve, read_expost, read_prepared, read_result
from calliope_ext.workflow.config import load_config
from tests.processes import run
from tests.released.stored import command, keys_of

V1 = Path(__file__).parent / "v1"
ON_THE_CHORD = 4 * 0.1 * 600 * (0.875 + 1.5 + 0.875)
ON_THE_CURVE = 4 * 0.1 * 600 * (0.8 + 1.5 + 0.8)
SECOND = V1.with_name("d84af0d")
# The engines run 8 machine-hours at 75%, stand by for 8 and start twice. The CHP burns 200 kW. The
# heat pump's cost is as that commit's library had it.
PLANT = 0.05 * (8 * 190 + 8) + 0.03 * 200 + 0.05 * 8 * 200 + 1.723426
LONG = 100 + 150 * 0.1 * 100 * (0.875 + 1.5 + 0.875)
COSTS = {"plant": (PLANT, 0.05 * 8 * (180 - 190)), "long": (LONG, 150 * 0.1 * 200 * (0.8 - 0.875))}
"""The objective, and what the true curves add to it."""
RETIRED_FILES = ("days.csv", "rounds.csv")
RETIRED_KEYS = re.compile(r"\.(days|days_sized_on|typical_day_\w+)$")
"""What `annual` no longer writes. The changelog has the upgrade step."""
FIT = ["--method", "equidistant", "--breakpoints", "2"]


def check_unit(fitted):
    unit, line = fitted.unit, fitted.fits[0]["gas"]
    assert (unit.node, unit.tech, unit.carrier, unit.inputs) == ("site", "boiler", "heat", ("gas",))
    assert (unit.min_load, unit.capacity_max) == (0.2, 100)
    assert unit.curve.at("gas", [0.2, 0.5, 1]).tolist() == [0.5, 0.8, 1.5]
    assert unit.curve.multipliers.flows["gas"].tolist() == [1, 2, 1]
    assert (line.load.tolist(), line.flow.tolist()) == ([0.2, 1], [0.5, 1.5])


def test_a_curve_file():
    curve = read_curve(V1 / "model/boiler.yaml")
    assert curve.at("gas", [0.2, 0.5, 1]).tolist() == [0.5, 0.8, 1.5]
    assert curve.multipliers.flows["gas"].tolist() == [1, 2, 1]


def test_a_run_folder():
    result, findings = read_result(V1 / "run"), read_expost(V1 / "run")
    stored = json.loads((V1 / "run/summary.json").read_text())
    del stored["format_version"]
    assert {key: getattr(result.summary, key) for key in stored} == stored
    assert result.summary.objective == result.trace[-1].bound == pytest.approx(ON_THE_CHORD)
    assert result.model.results.cost.sum() == pytest.approx(ON_THE_CHORD)
    assert result.model.results.part_load_on.sum() == 9
    check_unit(*result.units)
    assert findings.true_cost == pytest.approx(ON_THE_CURVE)
    assert findings.nonlinear_extra == pytest.approx(ON_THE_CURVE - ON_THE_CHORD)
    assert findings.flows.load.tolist() == [0, 0.5, 1, 0.5] * 3
    assert (findings.prices, findings.unmet_energy) == (pytest.approx({"gas": 0.1}), 0)


def test_a_run_folder_is_solved_for_its_true_cost_and_reported_again(tmp_path):
    folder = shutil.copytree(V1 / "run", tmp_path / "run")
    command("expost", folder, "--price", "gas=1")
    summary = read_result(folder).summary
    assert summary.nonlinear_extra == pytest.approx(10 * (ON_THE_CURVE - ON_THE_CHORD))
    assert summary.true_cost == pytest.approx(ON_THE_CURVE)
    assert "Released boiler" in (folder / "report.html").read_text()


def test_a_prepared_model_is_solved_here_and_by_calliope():
    fitted = read_prepared(V1 / "prepared/boiler.yaml")
    check_unit(*fitted.units)
    assert fitted.solve(gap=0).summary.objective == pytest.approx(ON_THE_CHORD)
    stock = calliope.read_yaml(V1 / "prepared/boiler.yaml")
    assert stock.inputs.part_load_flow_multiplier.sum() == 16


@pytest.mark.parametrize("name", COSTS)
def test_a_run_of_the_second_release_is_analysed_and_reported_again(name, tmp_path):
    folder, (objective, extra) = (
        shutil.copytree(SECOND / name / "run", tmp_path / name),
        COSTS[name],
    )
    stored = read_expost(folder)
    command("expost", folder)
    result = read_result(folder)
    assert result.summary.objective == result.trace[-1].objective == pytest.approx(objective)
    assert result.model.results.cost.sum() == pytest.approx(objective)
    assert [step.detail for step in result.trace] == (
        pd.read_csv(folder / "trace.csv", na_filter=False).detail.tolist()
    )
    for findings in (stored, read_expost(folder)):
        assert findings.nonlinear_extra == pytest.approx(extra)
        assert findings.true_cost == pytest.approx(objective + extra)
    assert f"Released {name}" in (folder / "report.html").read_text()
    for path in (SECOND / name / "run").iterdir():
        assert keys_of(path) <= keys_of(folder / path.name), path


def test_a_prepared_model_keeps_its_plant_keys_and_its_weather():
    fitted = read_prepared(SECOND / "plant/prepared/plant.yaml")
    units = {one.unit.tech: one.unit for one in fitted.units}
    engines = units["engines"].plant
    assert (engines.machines, engines.up_steps, engines.down_steps) == (2, 2, 2)
    assert units["chp"].plant.loss_factors == {"heat": 0.15}
    mild, cold, _ = units["heat_pump"].curve.multipliers.flows["power"]
    assert mild < cold
    assert fitted.solve(gap=0).summary.objective == pytest.approx(PLANT)


def test_an_annual_folder():
    designs = json.loads((V1 / "annual/summary.json").read_text())["designs"]
    # The dear day stood for two of the three.
    for name, day in [("part_load", ON_THE_CHORD / 4), ("sve", 0.1 * 1.5 * 1200)]:
        sizing = read_result(V1 / "annual/sizing" / name)
        assert sizing.summary.objective == designs[name]["typical_day_objective"]
        assert sizing.model.results.cost.sum() == pytest.approx(5 * day)
        assert sizing.units[0].unit.curve.multipliers.flows["gas"].tolist() == [1, 2, 1]


def test_a_copy_of_the_study(tmp_path, monkeypatch):
    """`new` gave users their own Snakefile and config, which call today's package."""
    command("new", tmp_path)
    shutil.copytree(V1 / "study", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    config = load_config({})
    assert (config.gap, config.time_limit, config.breakpoints) == (0.03, 240, (3, 4, 5, 6))
    assert config.prices["driving_heat"].efficiency == 0.8
    snakemake = (sys.executable, "-m", "snakemake", "--dry-run", "--configfile", "config/year.yaml")
    jobs = run(*snakemake, cwd=tmp_path)
    assert "design_year" in jobs and jobs.count("rule solve_model:") == 4


@pytest.fixture(scope="module")
def solved_today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    model = shutil.copytree(V1 / "model", folder / "model") / "model.yaml"
    command("run", model, "-o", folder / "run", *FIT)
    command("prepare", model, "-o", folder / "prepared/boiler.yaml", *FIT)
    command("annual", model, "-o", folder / "annual", *FIT)
    return folder


@pytest.mark.parametrize(
    ("release", "kind"), [(V1, "run"), (V1, "prepared"), (V1, "annual"), (SECOND, "annual")]
)
def test_every_file_and_key_is_still_written(solved_today, release, kind):
    stored = [path.relative_to(release) for path in (release / kind).rglob("*.*")]
    stored = [path for path in stored if path.name not in RETIRED_FILES]
    assert len(stored) >= 4
    for path in stored:
        assert (solved_today / path).is_file()
        lost = keys_of(release / path) - keys_of(solved_today / path)
        assert [key for key in lost if not RETIRED_KEYS.search(key)] == [], path


def test_no_stored_file_holds_an_absolute_path(solved_today):
    files = [path for path in solved_today.rglob("*") if path.is_file()]
    assert [path for path in files if str(solved_today).encode() in path.read_bytes()] == []
    (fitted,) = read_result(solved_today / "run").units
    assert Path(fitted.unit.curve.multipliers.source).samefile(solved_today / "model/weather.csv")
