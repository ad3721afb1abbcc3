"""The re-dispatch of the cases of conftest.py."""

import numpy as np
import pytest

from calliope_ext import PartLoadWarning, read_model

TRUE_GAS = {
    "constant": 460,
    "low": 200,
    "chord": 460,
    "catalogue": 220,
    "unbuilt": 0,
    "on_input": 80,
    "sized": 155,
    "weather": 270,
    "token": 160,
    "priced": 150,
    "twins": 360,
    "island": 820,
}


def missed(findings, node):
    table = findings.shortfalls[findings.shortfalls.node == node]
    return [
        (row.carrier, row.timestep.hour, round(row.unmet, 4), round(row.surplus, 4))
        for row in table.itertuples()
    ]


def moved(findings, tech, column="redispatched_load"):
    return findings.flows[findings.flows.tech == tech].groupby("timestep")[column].first().tolist()


def test_true_cost_is_fuel_and_capacity_with_no_penalty(findings):
    capacity = 0.5 * 75 + 1e-5 * 80
    assert findings.true_cost == pytest.approx(0.1 * sum(TRUE_GAS.values()) + capacity, abs=1e-5)
    assert findings.unmet_energy == pytest.approx(10 + 10, abs=1e-4)
    assert set(findings.shortfalls.node) == {"low", "priced", "island"}


def test_flows_end_on_the_curves(cases, findings):
    for unit in (fitted.unit for fitted in cases.units if fitted.unit.node in ("twins", "island")):
        for carrier in unit.flows:
            rows = findings.flows.query("tech == @unit.tech and carrier == @carrier")
            load = rows.redispatched_load.to_numpy()
            expected = 200 * unit.curve.at(carrier, load) * (load > 0)
            np.testing.assert_allclose(rows.redispatched, expected, rtol=1e-13)


def test_an_islands_extra_chiller_power_comes_from_its_chp(findings):
    """The chiller takes 15 kW and not 10. Beside 40 kW of demand the CHP can give that, but not
    beside 90."""
    assert moved(findings, "chp") == pytest.approx([0.55, 1, 0])
    assert missed(findings, "island") == [("power", 2, 10, 0)]


def test_twins_on_one_convex_curve_share_the_load_equally(findings):
    """At constant efficiency the better one ran at full load, and the other at 0.4."""
    assert moved(findings, "twin_a", "load")[0] == pytest.approx(1)
    assert moved(findings, "twin_a")[0] == pytest.approx(0.7, abs=1e-3)
    assert moved(findings, "twin_b")[0] == pytest.approx(0.7, abs=1e-3)


def test_a_capacity_with_a_price_is_kept_and_a_token_one_grows(findings):
    """75 kW of gas runs the boiler at 0.45, and the shortage shows on the demand."""
    assert missed(findings, "priced") == [("heat", 0, 10, 0)]
    assert missed(findings, "token") == []


def test_minimum_load_gives_a_surplus_and_the_smallest_demand_is_met(findings):
    assert missed(findings, "low") == [("heat", 0, 0, 20), ("heat", 2, 0, 39.92)]


def test_load_on_an_input_falls_to_what_the_output_needs(findings):
    assert moved(findings, "electrolyser") == pytest.approx([0.4, 0, 0])


def test_calliopes_own_slack_does_not_hide_in_the_cost(model_of):
    overrides = {"config.build.ensure_feasibility": True}
    findings = read_model(model_of("priced"), overrides=overrides).fit().solve(gap=0).expost()
    assert findings.true_cost == pytest.approx(0.1 * 150 + 0.5 * 75)
    assert findings.unmet_energy == pytest.approx(10)


def test_operate_mode_is_redispatched_over_all_its_windows(model_of):
    overrides = {
        "config.init.mode": "operate",
        "config.init.extra_math": [],
        "config.build.operate": {"window": "2h", "horizon": "2h"},
        "techs.boiler.flow_cap": {
            "data": [1000, 100],
            "index": ["gas", "heat"],
            "dims": "carriers",
        },
        "techs.mains.flow_cap": 1000,
        "techs.heat_use.flow_cap": 1000,
    }
    findings = read_model(model_of("constant"), overrides=overrides).fit().solve().expost()
    assert findings.nonlinear_extra == pytest.approx(1)
    assert findings.true_cost == pytest.approx(46)


def test_no_true_cost_where_a_hard_limit_rules_out_the_curve(model_of):
    """The minimum load burns 50 kW of gas, and the boiler may take 20."""
    limits = {"data": [100, 20], "index": ["heat", "gas"], "dims": "carriers"}
    model = read_model(model_of("low"), overrides={"techs.boiler.flow_cap_max": limits})
    result = model.fit().solve()
    with pytest.warns(PartLoadWarning, match="no true cost"):
        findings = result.expost()
    assert findings.true_cost is None
    assert findings.nonlinear_extra == pytest.approx(16.988)
