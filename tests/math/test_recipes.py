"""The manual's recipes, as they are printed, and the hospital that uses the first of them."""

import re
import runpy
import shutil
from collections import defaultdict
from pathlib import Path

import pytest
import yaml

from calliope_ext import read_model
from calliope_ext.backend import bridge
from tests.cases import Cases, cost, cost_at, sized, supply

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/recipes.md").read_text("utf-8")
RECIPES = [yaml.safe_load(text) for text in re.findall(r"^```yaml\n(.*?)^```", PAGE, re.S | re.M)]
LINE, DEMAND = "load,fuel\n0.4,0.6\n1,1.2\n", [100, 0, 60, 0, 80]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    cases, math = Cases(tmp_path_factory.mktemp("recipes")), defaultdict(dict)
    for recipe in RECIPES:
        for group, parts in recipe.items():
            math[group] |= parts
    cases.math(dict(math))
    cases.model["techs"]["backup"] = supply("heat", 9)
    both = {"index": ["monetary", "co2"], "dims": "costs"}
    for name, keys, grid in [
        ("peak", {}, {"cost_peak": cost(730)}),
        ("starts", {"starts_max": 1}, None),
        ("hours", {"running_hours_max": 1}, None),
        ("carbon", {}, {"cost_flow_out": both | {"data": [1, 2]}}),
    ]:
        beside = {"grid": grid} | ({} if name == "peak" else {"backup": None})
        cases.add(name, LINE, DEMAND, beside, **sized(100), **keys)
    index = [[f"2030-01-01 0{hour}:00", "first" if hour < 2 else "second"] for hour in range(5)]
    cases.model["data_definitions"] = {
        "objective_cost_weights": both | {"data": [1, 0]},
        "co2_max": 2 * 220,
        "in_month": {"data": [1] * 5, "index": index, "dims": ["timesteps", "months"]},
    }
    return read_model(cases.write())


def test_each_recipe_does_what_it_says(model):
    result = model.fit().solve(gap=0)
    assert [
        cost_at(result, name) for name in ("peak", "starts", "hours", "carbon")
    ] == pytest.approx(
        [300 + 2 * 120 + 3 * 100, 220 + 9 * 60, 120 + 9 * 140, 220 + 9 * 60 + 2 * 220]
    )


def test_under_sve_the_rows_on_starts_and_hours_are_left_out(model):
    result = model.fit(method="sve").solve()
    assert [cost_at(result, name) for name in ("starts", "hours")] == pytest.approx([1.2 * 240] * 2)


@pytest.mark.slow
def test_the_hospital_builds_from_its_generated_data_with_that_peak_charge(tmp_path):
    folder = shutil.copytree(
        ROOT / "examples/hospital", tmp_path / "hospital", ignore=shutil.ignore_patterns("data")
    )
    assert yaml.safe_load((folder / "peak_charge.yaml").read_text("utf-8")) == RECIPES[0]
    runpy.run_path(str(folder / "make_data.py"), run_name="__main__")
    model = read_model(folder / "model.yaml", scenario="week")
    engines = next(unit.plant for unit in model.units if unit.tech == "engines")
    assert list(engines.available.values()) == [2] * 72
    problem = bridge.build(model.fit().to_calliope())
    assert len({unit.capacity for unit in problem.units if "engines" in unit.name}) == 3
