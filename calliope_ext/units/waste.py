"""Whether a unit could ever gain by taking more input than its curve needs."""

from collections.abc import Collection

import calliope

from calliope_ext.units.efficiency_laws import users_own

_MUST_RUN = (
    "source_use_equals",
    "source_use_min",
    "flow_out_min_relative",
    "flow_ramping",
    "export_min",
    "include_storage",
)


def can_always_take_less(model: calliope.Model, carrier: str, replaced: Collection[str]) -> bool:
    """True only if using less of `carrier` is always feasible and never dearer.

    That holds where it comes, perhaps along links, from supplies that can be turned down, no
    cost of theirs is negative, and the math is Calliope's own but for the `replaced` laws.
    """
    inputs = model.inputs
    groups = ("constraints", "global_expressions", "objectives", "piecewise_constraints")
    own_math = {name for group in groups for name in users_own(model, group)}
    if own_math - set(replaced) or model.config.init.mode == "spores":
        return False
    makes = inputs.carrier_out.sel(carriers=carrier).any("nodes")
    makers = inputs.isel(techs=makes.values)
    if not makers.base_tech.isin(["supply", "transmission"]).all():
        return False
    costs = [name for name in map(str, inputs) if name.startswith(("cost_", "objective_cost_"))]
    pays = any((inputs[name] < 0).any() for name in costs)
    must_run = any((makers[name] > 0).any() for name in _MUST_RUN if name in makers)
    return not (pays or must_run)
