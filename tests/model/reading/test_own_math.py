"""Faults in a user's own math are named with what mends them."""

import pytest

from calliope_ext import InputError, read_model
from tests.cases import CONVEX, Cases, cost, of, sized


@pytest.fixture
def cases(tmp_path):
    cases = Cases(tmp_path)
    cases.add("boiler", CONVEX, [30, 30], **sized(100), cost_peak=cost(2))
    return cases


def rule(expression, **fields):
    return {"equations": [{"expression": expression}], **fields}


def test_a_name_of_math_that_is_not_loaded_says_how_to_load_that(cases):
    rules = {
        "count": rule("sum(purchased_units, over=[nodes, techs]) <= 2"),
        "if_bought": rule("source_cap <= 9", foreach=["nodes", "techs"], where="operating_units"),
        "seasonal": rule("sum(storage_inter_cluster, over=[nodes, techs, datesteps]) <= 2"),
        "scored": rule("sum(spores_score * flow_cap, over=[nodes, techs, carriers]) <= 2"),
    }
    cases.math({"constraints": rules})
    with pytest.raises(InputError) as caught:
        read_model(cases.write())
    said = str(caught.value)
    assert "`purchased_units`, which is part of the math `milp`. Put `milp` before" in said
    assert "`operating_units`, which is part of the math `milp`" in said
    assert "Put `storage_inter_cluster` before your own math in `config.init.extra_math`" in said
    assert "`config.init.mode: spores`" in said
    assert "parameters:" not in said


@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_a_variable_without_a_default_is_named(cases, place):
    peak = {"foreach": ["nodes", "techs"], "where": "cost_peak", "bounds": {"min": 0, "max": 9}}
    math = {"parameters": {"cost_peak": {"default": 0}}, "variables": {"peak": peak}}
    if place == "objective":
        total = rule("sum(cost_operation_variable, over=timesteps) + cost_peak * peak")
        math["global_expressions"] = {"cost": total}
    else:
        limit = rule("sum(flow_cap, over=carriers) + peak <= 999", foreach=["nodes", "techs"])
        math["constraints"] = {"limit": limit}
    cases.math(math)
    with pytest.raises(InputError, match="It uses `peak`, which has no finite `default`"):
        read_model(cases.write()).fit().solve()


def test_catalogue_sizes_bring_purchased_units_along(tmp_path):
    cases = Cases(tmp_path)
    keys = {"cap_method": "integer", "flow_cap_per_unit": of("heat", 50), "purchased_units_max": 3}
    cases.add("boiler", CONVEX, [50, 50], **keys)
    one = rule("purchased_units <= 1", foreach=["nodes", "techs"], where="purchased_units")
    cases.math({"constraints": {"one": one}})
    assert read_model(cases.write()).fit().solve(gap=0).summary.objective == pytest.approx(150)
