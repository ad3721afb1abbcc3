"""The manual's recipes, as they are printed."""

import re
from collections import defaultdict
from pathlib import Path

import pytest
import yaml

from calliope_ext import read_model
from tests.cases import Cases, cost_at, sized, supply

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/your-model.md").read_text("utf-8").split("\n## Recipes\n")[1]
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
        ("starts", {"starts_max": 1}, None),
        ("hours", {"running_hours_max": 1}, None),
        ("carbon", {}, {"cost_flow_out": both | {"data": [1, 2]}}),
    ]:
        beside = {"grid": grid, "backup": None}
        cases.add(name, LINE, DEMAND, beside, **sized(100), **keys)
    cases.model["data_definitions"] = {
        "objective_cost_weights": both | {"data": [1, 0]},
        "co2_max": 2 * 220,
    }
    return read_model(cases.write())


def test_each_recipe_does_what_it_says(model):
    result = model.fit().solve(gap=0)
    assert [cost_at(result, name) for name in ("starts", "hours", "carbon")] == pytest.approx(
        [220 + 9 * 60, 120 + 9 * 140, 220 + 9 * 60 + 2 * 220]
    )


def test_under_sve_the_rows_on_starts_and_hours_are_left_out(model):
    result = model.fit(method="sve").solve()
    assert [cost_at(result, name) for name in ("starts", "hours")] == pytest.approx([1.2 * 240] * 2)
