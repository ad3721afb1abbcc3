"""Curves that scale a tech's own efficiency, stand on a supply tech, or trade power for heat."""

import pytest

from calliope_ext import PartLoadWarning, read_model
from tests.cases import CONCAVE, CONVEX, Cases, cost, cost_at, of, sink, sized, solved, supply

DEMAND = [0, 30, 80, 100]
FUEL = [0, 55, 110, 150]  # on CONVEX, at a size of 100
COPS = [1, 1.5, 2, 3]
ENGINE = {"base_tech": "supply", "carrier_in": None, "cost_source_use": cost(2)}
TURBINE = "load,fuel\n0.2,0.7\n1,2.3\n"  # 0.3 + 2 × load
EXTRACTION = {
    "parameters": {"cv": {"default": 0}, "cb": {"default": 0}},
    "constraints": {
        "balance_conversion": {"where": "base_tech==conversion AND NOT cv"},
        **{
            name: {
                "foreach": ["nodes", "techs", "timesteps"],
                "where": "cv",
                "equations": [{"expression": f"flow_out[carriers=power] {limit}"}],
            }
            for name, limit in {
                "fuel_line": "<= flow_in[carriers=fuel] * flow_out_eff[carriers=power]"
                " - cv * flow_out[carriers=heat]",
                "back_pressure": ">= cb * flow_out[carriers=heat]",
            }.items()
        },
    },
}


def by_time(values):
    times = [f"2030-01-01 0{hour}:00" for hour in range(len(values))]
    return {"data": values, "index": times, "dims": "timesteps"}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("kinds"))
    relative = {**sized(100), "part_load_relative": True}
    cases.add("steady", CONVEX, DEMAND, **relative, flow_out_eff=2.5, flow_out_parasitic_eff=0.8)
    cases.add("hourly", CONVEX, DEMAND, **relative, flow_out_eff=by_time(COPS))
    cases.add("engine", CONVEX, DEMAND, **sized(100), **ENGINE, part_load_standby=0.1)
    cases.add("concave", CONCAVE.replace("fuel", "straw"), DEMAND, **sized(100), **ENGINE)
    cases.add("hourly_engine", CONVEX, DEMAND, **relative, **ENGINE, source_eff=by_time(COPS))
    on_input = {"part_load_carrier": "fuel", "part_load_standby": 0.1, **sized(100, "fuel")}
    cases.add("on_input", "load,heat\n0.2,0.1\n1,0.9\n", [0, 30, 80, 90], **on_input)

    cases.math(EXTRACTION)
    techs = cases.model["techs"]
    techs |= {"lights": sink("power", sink_use_equals=by_time([0, 70, 20, 100]))}
    techs |= {"boiler": supply("heat", 9)}
    turbine = {
        "carrier_out": ["power", "heat"],
        "part_load_carrier": "power",
        "cv": 0.15,
        "cb": 0.5,
    }
    turbine |= {"part_load_loss_factor": of("heat", 0.15), "flow_out_eff": of("power", 0.4)}
    beside = {"lights": None, "boiler": None}
    cases.add("turbine", TURBINE, [0, 100, 100, 0], beside, **sized(100, "power"), **turbine)
    with pytest.warns(
        PartLoadWarning, match="`turbine`: .* takes the place|`hourly`: .* not physical"
    ):
        return read_model(cases.write()).fit()


@pytest.fixture(scope="module")
def result(fitted):
    return fitted.solve(gap=0)


HOURLY = sum(fuel / 1.5 / cop for fuel, cop in zip(FUEL, COPS, strict=True))
COSTS = {
    "steady": sum(FUEL) / 1.5 / 2,
    "hourly": HOURLY,
    "engine": 2 * (sum(FUEL) + 10),
    "concave": 2 * (54 + 108 + 120),
    "hourly_engine": 2 * HOURLY,
    "on_input": 10 + 40 + 90 + 100,
    "turbine": 200 + (30 + 2 * 26) + 230 + 9 * 60,
}


def test_each_costs_what_its_curve_says(result):
    assert {node: cost_at(result, node) for node in COSTS} == pytest.approx(COSTS)


def test_a_turbine_keeps_its_back_pressure_line_and_loses_its_fuel_line(result):
    assert solved(result, "flow_in", "turbine", carriers="fuel") == pytest.approx([0, 200, 82, 230])
    assert solved(result, "flow_out", "turbine", carriers="heat") == pytest.approx([0, 100, 40, 0])


def test_ex_post_agrees(result):
    findings = result.expost()
    assert findings.true_cost == pytest.approx(sum(COSTS.values()))
    assert findings.flows.true.tolist() == pytest.approx(findings.flows.modelled.tolist())
    assert findings.flows.query("tech == 'turbine'").load.tolist() == pytest.approx(
        [0, 0.85, 0.26, 1]
    )
    assert findings.prices["source_use"] == pytest.approx(2)


def test_constant_efficiency_is_corrected_ex_post(tmp_path):
    """An output is priced at the export that it loses, though the site buys some for less."""
    cases = Cases(tmp_path)
    cases.add("engine", CONVEX, DEMAND, **sized(100), **ENGINE, part_load_standby=0.1)
    cases.model["techs"]["trailer"] = supply("heat", 2)
    keys = {"part_load_carrier": "fuel", "carrier_export": "heat", "cost_export": cost(-5)}
    beside = {"trailer": None, "grid": {"source_use_max": 60}}
    cases.add(
        "seller", "load,heat\n0.2,0.1\n1,0.8\n", [10] * 4, beside, **sized(100, "fuel"), **keys
    )
    with pytest.warns(match="`sve` has no on/off state, so its solve ignores `part_load_standby`"):
        result = read_model(cases.write()).fit(method="sve").solve()
    extra = result.expost().totals.set_index("tech").extra_cost.to_dict()
    engine = 2 * (sum(FUEL) + 10 - 1.5 * sum(DEMAND))
    assert extra == pytest.approx({"engine": engine, "seller": 4 * 5 * (48 - 45)})


@pytest.mark.parametrize(("flow", "money"), [(1e-7, 1e6), (1e5, 1e-9)])
def test_ex_post_is_the_same_in_any_units(tmp_path, flow, money):
    cases, keys = Cases(tmp_path), ENGINE | {"cost_source_use": cost(money)}
    keys |= {
        "part_load_standby": 0.1,
        "part_load_breakpoints": 2,
        "part_load_method": "equidistant",
    }
    cases.add("engine", CONVEX, [flow * heat for heat in DEMAND], **sized(100 * flow), **keys)
    result = read_model(cases.write()).fit().solve(gap=0)
    findings, chord = result.expost(), 10 + 62.5 + 125 + 150
    assert result.summary.objective / flow / money == pytest.approx(chord)
    assert findings.true_cost / flow / money == pytest.approx(10 + sum(FUEL))
    assert findings.nonlinear_extra / flow / money == pytest.approx(10 + sum(FUEL) - chord)


def test_an_hourly_efficiency_is_kept_on_clustered_days(tmp_path):
    cases, days = Cases(tmp_path, "12h"), [f"2030-01-0{day}" for day in (1, 2, 3)]
    times = [f"{day} {hour}:00" for day in days for hour in ("00", "12")]
    cops = {"data": [9, 9, 2, 4, 9, 9], "index": times, "dims": "timesteps"}
    cases.add("pump", CONVEX, [1200] * 6, **sized(100), part_load_relative=True, flow_out_eff=cops)
    cases.model["config"]["init"]["time_cluster"] = "days"
    cases.model["data_definitions"] = {
        "days": {"data": [days[1]] * 3, "index": days, "dims": "datesteps"},
        "cyclic_storage": False,
    }
    with pytest.warns(PartLoadWarning, match="not physical"):
        result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(3 * (1200 / 2 + 1200 / 4))


def test_a_tie_is_mended_beside_standby(tmp_path):
    """Fuel is all but free to burn, so `bounds` strays from the curve and an LP puts it back."""
    cases = Cases(tmp_path)
    keys = ENGINE | {"cost_source_use": cost(-1e-7), "cost_flow_out": cost(1)}
    cases.add("engine", CONVEX, DEMAND, **sized(100), **keys, part_load_standby=0.1)
    result = read_model(cases.write()).fit(formulation="bounds").solve(gap=0)
    assert solved(result, "source_use", "engine") == pytest.approx([10, *FUEL[1:]])
