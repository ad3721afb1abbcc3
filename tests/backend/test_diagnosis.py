"""An infeasible model says which balances fail, and when."""

import pytest

from calliope_ext import read_model
from tests.cases import CONVEX, Cases, during, of, sink, sized, supply


def reason(cases):
    summary = read_model(cases.write()).fit().solve().summary
    assert summary.status == "infeasible"
    return summary.reason


def test_each_failing_balance_is_named_with_its_timesteps(tmp_path):
    cases = Cases(tmp_path)
    cases.add("small", CONVEX, [12, 5, 13], **sized(10))
    cases.add("large", CONVEX, [50, 3, 50], **sized(100))
    cases.add("sound", CONVEX, [5, 5, 5], **sized(10))
    cases.add("sunny", CONVEX, [5, 9, 9], {"sun": None}, **sized(10))
    cases.model["techs"]["sun"] = supply("heat", 0) | {"source_use_equals": 9}
    said = reason(cases)
    day = "2030-01-01"
    assert f"`small` falls short by up to 3 in 2 timesteps ({day} 00:00, {day} 02:00)" in said
    assert f"`heat` at `large` falls short by up to 3 in 1 timestep ({day} 01:00)" in said
    assert f"`heat` at `sunny` is in surplus by up to 4 in 1 timestep ({day} 00:00)" in said
    assert "sound" not in said
    assert "fuel" not in said


def test_a_clash_that_no_balance_can_mend_names_the_constraint(tmp_path):
    cases = Cases(tmp_path)
    cases.add("site", CONVEX, [4, 8], **sized(10))
    cases.model["techs"]["demand"]["flow_cap_max"] = of("heat", 6)
    assert "`flow_in_max` of `demand`, `site`, `heat` is missed by up to 2" in reason(cases)


def test_a_least_size_above_the_most_is_named(tmp_path):
    cases = Cases(tmp_path)
    cases.add("site", CONVEX, [4, 8], **sized(10))
    cases.model["techs"]["grid"] |= {"flow_cap_min": 30, "flow_cap_max": 20}
    assert "`grid`, `fuel` must be at least 30 and at most 20" in reason(cases)


def test_a_cap_over_the_horizon_is_named_before_any_balance(tmp_path):
    cases = Cases(tmp_path)
    cases.add("site", CONVEX, [4, 8], **sized(10))
    total = "sum(flow_out[carriers=heat], over=[nodes, techs, timesteps]) <= 9"
    cases.math({"constraints": {"heat_cap": {"equations": [{"expression": total}]}}})
    assert "With slack, `heat_cap` is missed by 3." in reason(cases)


def test_a_minimum_load_is_named_with_the_surplus_that_it_makes(tmp_path):
    cases = Cases(tmp_path)
    cases.add("site", CONVEX, [50, 3, 50], **sized(100))
    said = reason(cases)
    assert "`heat` at `site` is in surplus by up to 17 in 1 timestep" in said
    assert "`part_load_cycling`" in said


@pytest.mark.parametrize("must_take", [False, True])
def test_too_little_heating_plant_is_not_taken_for_a_surplus_of_cooling(must_take, tmp_path):
    """The heat pump could make up the 30 of heat, and would make only 20 of cooling on the way."""
    cases = Cases(tmp_path)
    keys = {"carrier_out": ["heat", "cooling"], "part_load_carrier": "heat", **sized(100)}
    beside = {"boiler": None, "rooms": None}
    cases.add("site", "load,fuel,cooling\n0,0,0\n1,0.3,0.6667\n", [70, 10], beside, **keys)
    cases.tech("boiler", None, **sized(10))
    cases.model["techs"]["rooms"] = sink("cooling", sink_use_equals=during([20, 0]))
    if must_take:
        cases.model["techs"]["sun"] = supply("heat", 0) | {"source_use_equals": 9}
        cases.node("sunny", [5, 9], sun=None)
    said = reason(cases)
    assert "`heat` at `site` falls short by up to 30 in 1 timestep" in said
    assert "`cooling` at `site` is in surplus" not in said
    assert ("holds the present plant back: `cooling`" in said) != must_take
