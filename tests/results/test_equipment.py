"""A result's plant and costs, against the site's design as worked out by hand."""

import pytest

from calliope_ext.results.equipment import equipment

HEAT = 280 * 2190
TANK = 60 * 2190
"""Takes the peak down to the mean of 70 kW: 657 a year against 30 kW at 105."""


def test_the_plant_is_in_machines_and_what_costs_nothing_to_size_is_none(best):
    plant = {one.tech: one for one in best.equipment}
    assert list(plant) == ["equal", "old", "own", "pipe", "plain", "tank"]
    assert plant["equal"].machines == pytest.approx((50, 50))
    assert plant["own"].machines == pytest.approx((60, 40), rel=2e-3)
    assert plant["tank"].sizes == pytest.approx({"storage": TANK})
    assert (plant["pipe"].node, plant["pipe"].link_to) == ("source", "far")
    assert [tech for tech, one in plant.items() if one.existing] == ["old"]
    assert not any(one.may_grow for one in plant.values())


def test_costs_are_split_by_kind_and_class(best):
    costs = best.costs
    new = {"equal": 1e5, "own": 120_000, "plain": 70_000, "tank": 0.1 * TANK, "pipe": 40_000}
    fuel = (1.25 + 1 + 1.25 + 1) * HEAT
    assert costs.capex == pytest.approx(sum(new.values()))
    assert costs.by_kind == pytest.approx(
        {
            "capital": 29_000 + 0.1 * TANK / 20 + 1000,
            "fixed": 350,
            "energy": fuel + 0.5 * HEAT,
            **dict.fromkeys(("demand", "standing", "running", "revenue", "other"), 0),
        }
    )
    assert costs.annual_cost == pytest.approx(best.summary.objective)
    assert costs.other_classes == pytest.approx({"co2": 0.2 * fuel})


@pytest.mark.parametrize(("rate", "may_grow"), [(1e-6, True), (25, False)])
def test_whether_a_capacity_is_cheap_goes_by_its_own_depreciation(best, rate, may_grow):
    """At 0.1 a kW, 100 kW cost 250 a year at a rate of 25, which is more than next to nothing."""
    inputs = best.inputs.drop_vars(["lifetime", "cost_om_annual"])
    inputs = inputs.assign(cost_flow_cap=inputs.cost_flow_cap / 1e4, cost_depreciation_rate=rate)
    (plain,) = (one for one in equipment(inputs, best.outputs, best.units) if one.tech == "plain")
    assert plain.may_grow == may_grow


@pytest.mark.parametrize(("price", "sizes"), [(0, {}), (900, {"capacity": 3.0})])
def test_an_empty_store_is_built_if_its_power_is_paid_for(best, price, sizes):
    """Else the capex would hold plant that the design does not list."""
    inputs, outputs = best.inputs.copy(deep=True), best.outputs.copy(deep=True)
    inputs["cost_flow_cap"].loc[{"techs": "tank", "costs": "monetary"}] = price
    outputs["storage_cap"].loc[{"techs": "tank"}] = 0.0
    outputs["flow_cap"].loc[{"techs": "tank"}] = 3.0

    (tank,) = (one for one in equipment(inputs, outputs, best.units) if one.tech == "tank")

    assert (tank.sizes, tank.built) == (sizes | {"storage": 0.0}, bool(price))
