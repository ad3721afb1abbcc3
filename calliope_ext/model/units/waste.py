"""Whether a unit could ever gain by taking more input than its curve needs."""

import functools
from collections.abc import Sequence

import calliope

from calliope_ext.model.units.efficiency_laws import users_own
from calliope_ext.model.units.keys import COST_CURVES, TechAtNode
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.unit import Unit

_MUST_USE = ("source_use_equals", "source_use_min")
_MUST_RUN = (*_MUST_USE, "flow_out_min_relative", "export_min", "include_storage")


def waste_can_pay(model: calliope.Model, units: Sequence[Unit]) -> list[bool]:
    """Say for each unit whether it might gain by taking more input than it needs.

    It cannot where its inputs come, perhaps along links, from supplies that can be turned down, no
    cost is negative, no ramp limit holds them, and the math is Calliope's own but for the laws
    that curves replace.
    """
    inputs = model.inputs
    groups = ("constraints", "global_expressions", "objectives", "piecewise_constraints")
    own_math = {name for group in groups for name in users_own(model, group)}
    own_math -= {name for unit in units for name in unit.replaces}
    costs = [name for name in map(str, inputs) if name.startswith(("cost_", "objective_cost_"))]
    costs = [name for name in costs if name not in COST_CURVES]
    may_be_paid = "tariff" in inputs or any((inputs[name] < 0).any() for name in costs)
    if own_math or model.config.init.mode == "spores" or may_be_paid:
        return [True] * len(units)

    @functools.cache
    def must_flow(carrier: str) -> bool:
        makes = inputs.carrier_out.sel(carriers=carrier).any("nodes")
        makers = inputs.isel(techs=makes.values)
        return bool(
            not makers.base_tech.isin(["supply", "transmission"]).all()
            or (makers.carrier_out.any("nodes").sum("carriers") > 1).any()
            or any(unit.carrier == carrier and SOURCE in unit.inputs for unit in units)
            or any((makers[name] > 0).any() for name in _MUST_RUN if name in makers)
            or ("flow_ramping" in makers and (makers.flow_ramping < 1).any())
        )

    def can_pay(unit: Unit) -> bool:
        at = TechAtNode(inputs, unit.node, unit.tech)
        if SOURCE in unit.inputs:
            return any(value > 0 for name in _MUST_USE for value in at.values(name))
        carriers = {*at.carriers("carrier_in"), *at.carriers("carrier_out")}
        # Beside inputs there may be by-products, and flows that the user's laws tie to them.
        more = carriers - {unit.carrier, *unit.inputs, *unit.plant.loss_factors}
        return bool(more) or any(
            name in unit.plant.ramped or must_flow(name) for name in unit.inputs
        )

    return [can_pay(unit) for unit in units]
