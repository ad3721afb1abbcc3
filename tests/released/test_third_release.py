"""What commit 0cba88f stored still opens.

`0cba88f/` was written by that commit from its `model`, in a folder that is now gone. A year of
100 kW takes 1.25 kWh of gas at 0.05 for each kWh. N+1 needs two boilers of 100 kW, at 11,000 each
for 10 years. `held` has 20 kW of solar heat too, at 1,000 a kW and year. `prepared` and `study` are
of the same two hours without their weights. Most of the study's figures are left out, and
`tests/workflow/test_released.py` runs it again.
"""

import json
import shutil
from pathlib import Path

import pytest

from calliope_ext import compare, read_model, read_prepared, read_result
from tests.released.stored import command, keys_of

STORED = Path(__file__).with_name("0cba88f")
BEST = 8760 * 100 * 1.25 * 0.05 + 2 * 1100
WITH_SOLAR = 8760 * 80 * 1.25 * 0.05 + 2 * 1100 + 20 * 1000
TWO_HOURS = BEST * 2 / 8760

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")


@pytest.mark.parametrize(
    ("folder", "cost"),
    [
        ("run", BEST),
        ("held", WITH_SOLAR),
        ("killed", BEST),
        ("front/point-1", WITH_SOLAR),
        ("annual/sizing/part_load", BEST),
        ("study/results/runs/base/all/least_squares_4_auto", BEST),
    ],
)
def test_a_run_gives_its_cost_and_its_plant(folder, cost):
    result = read_result(STORED / folder)
    boilers = result.design.query("tech == 'boiler'")
    assert result.costs.annual_cost == pytest.approx(cost)
    assert boilers.capacity.sum() == pytest.approx(200)
    assert result.meets_demand


def test_a_true_gap_run_is_reported_again_with_all_that_it_held(tmp_path):
    folder = shutil.copytree(STORED / "held", tmp_path / "held")
    command("expost", folder)
    result = read_result(folder)
    assert (result.summary.true_cost, result.true_bound) == pytest.approx([WITH_SOLAR] * 2)
    assert "€66,000" in (folder / "report.html").read_text("utf-8")
    for path in (STORED / "held").iterdir():
        assert keys_of(path) <= keys_of(folder / path.name), path


def test_its_runs_compare_as_they_did(tmp_path):
    folder = shutil.copytree(STORED / "comparison", tmp_path / "comparison")
    compare([STORED / "run", STORED / "held"]).save(folder)
    then, now = (
        json.loads((one / "compare.json").read_text("utf-8"))["runs"][1]
        for one in (STORED / "comparison", folder)
    )
    assert now["saving"] == pytest.approx(BEST - WITH_SOLAR)
    for key in ("capex", "saving_least", "verdict", "true_verdict", "npv", "irr", "cash_flows"):
        assert now[key] == pytest.approx(then[key]), key
    assert now["differences"] == []
    assert keys_of(STORED / "comparison/compare.json") <= keys_of(folder / "compare.json")


def test_its_design_is_held_and_its_checkpoint_is_a_start():
    fitted = read_model(STORED / "model/model.yaml").fit()
    result = fitted.solve(gap=0, design=STORED / "held", start=STORED / "killed")
    assert result.summary.objective == pytest.approx(WITH_SOLAR)


def test_its_prepared_model_keeps_its_cost_table_and_its_reserve():
    result = read_prepared(STORED / "prepared/choice.yaml").solve(gap=0)
    assert result.summary.objective == pytest.approx(TWO_HOURS)
