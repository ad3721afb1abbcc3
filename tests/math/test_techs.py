"""The kinds of tech that can have a curve, all in one model."""

import math

import numpy as np
import pytest

from calliope_ext import PartLoadWarning, read_model
from tests.cases import (
    CHP,
    CONCAVE,
    CONVEX,
    Cases,
    cost,
    cost_at,
    formulation,
    of,
    sink,
    sized,
    solved,
    supply,
)

DEMAND = [0, 30, 80, 100]
TWO_OUTPUTS = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
BY_SIZE = """
sizes:
  - {size: 50, points: {load: [0.2, 0.6, 1], fuel: [0.6, 1.0, 2.0]}}
  - {size: 150, points: {load: [0.2, 0.6, 1], fuel: [0.4, 0.8, 1.2]}}
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("techs"))
    cases.model["techs"] |= {
        "vent": sink("steam"),
        "mains": supply("power", 10),
        "backup": supply("heat", 5),
    }
    pumped = "load,fuel,steam,power\n0.2,1.0,0.3,0.01\n0.6,1.6,0.7,0.01\n1,2.6,0.9,0.05\n"
    cases.add("pumped", pumped, DEMAND, {"vent": None, "mains": None}, **sized(100),
              **TWO_OUTPUTS, carrier_in=["fuel", "power"])  # fmt: skip
    cases.add("unfuelled", CHP, DEMAND, {"vent": None, "backup": None}, **sized(100), **TWO_OUTPUTS)
    del cases.model["nodes"]["unfuelled"]["techs"]["grid"]
    cases.add("on_input", "load,heat\n0.2,0.1\n0.6,0.5\n1,0.7\n", [0, 30, 60, 70],
              **sized(100, "fuel"), part_load_carrier="fuel")  # fmt: skip
    cases.add("minimum", CONVEX, DEMAND, {"backup": None}, **sized(100), part_load_min=0.5)
    cases.add("full_only", CONVEX, DEMAND, {"backup": None}, **sized(100), part_load_min=1)
    cases.add("dear", CONVEX, DEMAND, {"backup": None}, flow_cap_max=of("heat", 100),
              cost_om_annual=cost(1e6, "heat"))  # fmt: skip

    cases.tech("local", CONVEX, **sized(100), flow_out_eff=0.5)
    cases.node("north", DEMAND, local=None)
    cases.node("south", DEMAND, local={"part_load_curve": cases.curve("south", CONCAVE)})
    cases.node("west", DEMAND, local={"part_load_curve": None})
    cases.node("closed", DEMAND, local={"active": False}, backup=None)

    machines = {"cap_method": "integer", "flow_cap_per_unit": 40, "cost_purchase": cost(8760 / 4),
                "cost_depreciation_rate": cost(1)}  # fmt: skip
    cases.add("machines", CONVEX, DEMAND, **machines, integer_dispatch=True)
    cases.add("machines_sos2", CONCAVE, [0, 30, 80, 100], **machines, purchased_units_max=3)

    cases.add("small", BY_SIZE, [0, 5, 15, 25], **sized(25))
    cases.add("between", BY_SIZE, [0, 20, 60, 100], **sized(100))
    cases.add("large", BY_SIZE, [0, 60, 160, 200], **sized(200))
    cases.add("free_size", BY_SIZE, [0, 0, 50, 50], flow_cap_max=of("heat", 150))
    cases.add("catalogued", BY_SIZE, [0, 20, 60, 100], cap_method="integer",
              flow_cap_per_unit=of("heat", 100), purchased_units_max=1)  # fmt: skip

    cases.add("own_sve", CONVEX, DEMAND, flow_out_eff=0.8, part_load_method="sve")
    cases.add("curve_sve", CHP, DEMAND, {"vent": None}, **TWO_OUTPUTS, part_load_method="sve")
    with pytest.warns(PartLoadWarning, match="`local`: |`pumped`: .* draws all of them at once"):
        return read_model(cases.write()).fit().solve(gap=0)


def test_several_inputs_and_outputs(result):
    flows = {
        ("flow_in", "fuel"): [0, 115, 210, 260],
        ("flow_in", "power"): [0, 1, 3, 5],
        ("flow_out", "steam"): [0, 40, 80, 90],
    }
    for (name, carrier), expected in flows.items():
        assert solved(result, name, "pumped", carriers=carrier) == pytest.approx(expected)


def test_two_outputs_without_fuel_give_nothing(result):
    for carrier in ("heat", "steam"):
        assert solved(result, "flow_out", "unfuelled", carriers=carrier) == pytest.approx([0] * 4)


def test_load_on_an_input(result):
    assert solved(result, "flow_in", "on_input", carriers="fuel") == pytest.approx([0, 40, 80, 100])


def test_below_its_minimum_load_a_unit_is_off(result):
    assert cost_at(result, "minimum") == pytest.approx(5 * 30 + 110 + 150)
    assert cost_at(result, "full_only") == pytest.approx(5 * (30 + 80) + 150)


def test_an_uneconomic_tech_is_not_built_and_costs_nothing(result):
    assert solved(result, "flow_cap", "dear", carriers="heat") == pytest.approx(0)
    assert solved(result, "cost", "dear", costs="monetary") == pytest.approx(0)
    findings = result.expost()
    rows = findings.flows[findings.flows.tech == "dear"]
    assert rows[["load", "modelled", "true", "extra_cost"]].eq(0).all(axis=None)
    assert math.isfinite(findings.nonlinear_extra)


def test_a_node_can_change_or_unset_the_curve(result):
    costs = [cost_at(result, node) for node in ("north", "south", "west")]
    assert costs == pytest.approx([315, 282, 210 / 0.5])
    assert [one.unit.node for one in result.units if one.unit.tech == "local"] == ["north", "south"]


def test_machines_switch_on_one_by_one(result):
    def fuel(demand, count):
        load = demand / (40 * count)
        return 40 * count * np.interp(load, [0.2, 0.6, 1], [0.5, 0.7, 1.5], math.inf, math.inf)

    def best(bought):
        return [min(range(1, bought + 1), key=lambda n: fuel(d, n)) for d in DEMAND[1:]]

    def total(bought):
        return bought + sum(map(fuel, DEMAND[1:], best(bought)))

    bought = min(range(1, 10), key=total)
    assert solved(result, "purchased_units", "machines") == pytest.approx(bought)
    assert solved(result, "part_load_on", "machines") == pytest.approx([0, *best(bought)])
    assert solved(result, "operating_units", "machines") == pytest.approx([0, *best(bought)])
    assert cost_at(result, "machines") == pytest.approx(total(bought))


def test_running_machines_share_the_load_on_any_curve(result):
    # One at 0.75, two at full load and three at 5/6, and 1 for each that is bought.
    assert cost_at(result, "machines_sos2") == pytest.approx(42 + 96 + 132 + 3)


def test_a_curve_that_changes_with_size(result):
    assert formulation(result, "between") == "triangles"
    # Halfway between the sizes, a flow is the mean of theirs: (30 + 60) / 2 at load 0.2.
    assert solved(result, "flow_in", "between", carriers="fuel") == pytest.approx([0, 45, 85, 140])
    assert solved(result, "flow_in", "small", carriers="fuel") == pytest.approx([0, 15, 25, 50])
    assert solved(result, "flow_in", "large", carriers="fuel") == pytest.approx([0, 100, 200, 240])


def test_a_catalogue_size_takes_the_curve_of_its_size(result):
    assert formulation(result, "catalogued") == "bounds"
    assert cost_at(result, "catalogued") == pytest.approx(45 + 85 + 140)


def test_triangles_choose_a_size(result):
    sizes = np.linspace(50, 150, 601)
    small = 50 * np.interp(50 / sizes, [0.2, 0.6, 1], [0.6, 1.0, 2.0])
    large = 150 * np.interp(50 / sizes, [0.2, 0.6, 1], [0.4, 0.8, 1.2])
    fuel = small + (large - small) * (sizes - 50) / 100
    size = solved(result, "flow_cap", "free_size", carriers="heat")
    assert size == pytest.approx(sizes[fuel.argmin()], rel=0.02)
    assert cost_at(result, "free_size") == pytest.approx(2 * fuel.min(), rel=0.01)


def test_sve_keeps_the_models_own_efficiency(result):
    assert cost_at(result, "own_sve") == pytest.approx(210 / 0.8)
    assert np.isnan(solved(result, "part_load_on", "own_sve")).all()


def test_sve_otherwise_takes_the_curve_at_full_load(result):
    assert cost_at(result, "curve_sve") == pytest.approx(210 * 2.6)
    assert solved(result, "flow_out", "curve_sve", carriers="steam") == pytest.approx(
        [0, 27, 72, 90]
    )
