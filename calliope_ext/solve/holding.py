"""Holding a design: its sizes become rows of the model, whose balances may then be missed."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.model.math_library import Math
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.design_file import Row
from calliope_ext.results.slots import VARIABLES, Slot, slots
from calliope_ext.results.unmet import FIRM_SHORTFALL
from calliope_ext.solve.sizes import ROUNDING, Held, match

HELD = "part_load_held"
"""The name of the math. Inputs such as `part_load_held_flow_cap_min` hold the sizes."""

# Penalties, in multiples of the dearest flow's cost. A surplus is dumped before demand goes unmet,
# and that before a fuel is found missing, or else a shortage would show on any carrier.
_SURPLUS, _UNMET, _MISSING = 1e4, 1e5, 1e6
_FLOW_COSTS = ("cost_flow_out", "cost_flow_in", "cost_source_use", "cost_export")
_PLACE = ("nodes", "techs")
_DIMS = dict.fromkeys(VARIABLES.values(), _PLACE) | {
    "flow_cap": (*_PLACE, "carriers"),
    each("flow_cap"): (*_PLACE, "carriers", "curve_machines"),
}

_Entry = tuple[str, dict[str, Any], float]
"""An input, where in it, and the value."""


def hold(
    rows: Sequence[Row], model: calliope.Model, units: Sequence[FittedUnit], definition: Definition
) -> tuple[tuple[FittedUnit, ...], Amendment]:
    """The units within a design, and what holds it in `model`, which has their math."""
    if model.config.init.mode == "operate":
        raise InputError(
            "operate mode takes its sizes from the model's `flow_cap`, so it cannot hold a design. "
            "Remove `config.init.mode`: with a design held, a run only operates the plant."
        )
    every = slots(model.inputs, units)
    design = match(rows, every, definition.data)
    return _within(design, units), _amendment(model, design, every)


def left_free(inputs: xr.Dataset, units: Sequence[FittedUnit]) -> list[str]:
    """The names of the investments whose sizes were chosen by a run that held others."""

    def is_held(slot: Slot) -> bool:
        return any(slot.at.values(f"{HELD}_{VARIABLES[one]}_min") for one in slot.measures)

    return [s.at.name for s in slots(inputs, units) if s.is_investment and not is_held(s)]


def _amendment(model: calliope.Model, design: Sequence[Held], slots: Sequence[Slot]) -> Amendment:
    entries: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for name, at, value in (*(e for one in design for e in _entries(one)), *_firm(design, slots)):
        entries[name].append(at | {"value": value})
    inputs = {name: _array(pd.DataFrame(own)) for name, own in entries.items()}
    math: Math = defaultdict(dict, parameters={FIRM_SHORTFALL: {"default": 0}})
    for variable, dims in _DIMS.items():
        for end, sign in (("min", ">="), ("max", "<=")):
            if (name := f"{HELD}_{variable}_{end}") in inputs:
                math["parameters"][name] = {"default": 0}
                math["constraints"][f"held_{variable}_{end}"] = {
                    "foreach": list(dims),
                    "where": f"{variable} AND {name}",
                    "equations": [{"expression": f"{variable} {sign} {name}"}],
                }
    if not model.config.build.ensure_feasibility:
        inputs |= _allow_misses(model, math)
    return Amendment({HELD: dict(math)}, inputs)


def _within(design: Sequence[Held], units: Sequence[FittedUnit]) -> tuple[FittedUnit, ...]:
    """The units with their held sizes as their limits, and so as their big-Ms."""
    sizes = {one.slot.at.name: one.sizes.get("capacity") for one in design if not one.may_grow}

    def limited(fitted: FittedUnit) -> FittedUnit:
        if (size := sizes.get(fitted.unit.name)) is None:
            return fitted
        most = size or fitted.unit.capacity_max or fitted.unit.unit_size or 1.0
        return replace(fitted, unit=replace(fitted.unit, capacity_max=most))

    return tuple(map(limited, units))


def _array(table: pd.DataFrame) -> xr.DataArray:
    return table.set_index([name for name in table if name != "value"]).value.to_xarray()


def _entries(held: Held) -> Iterator[_Entry]:
    slot = held.slot
    here = {"nodes": slot.at.node, "techs": slot.at.tech}
    rated = here | {"carriers": slot.carrier}
    for number, size in held.machines.items():
        for name in (f"{HELD}_{each('flow_cap')}_min", f"{HELD}_{each('flow_cap')}_max"):
            yield name, rated | {"curve_machines": number}, size
        yield each("flow_cap_max"), rated | {"curve_machines": number}, size
    for measure, size in held.sizes.items():
        variable, at = VARIABLES[measure], rated if measure == "capacity" else here
        is_exact = not (held.may_grow and measure == "capacity")
        yield f"{HELD}_{variable}_min", at, size
        if is_exact:
            yield f"{HELD}_{variable}_max", at, size
        step = slot.machines(measure).catalogue_size if measure in ("capacity", "storage") else None
        limits = list(_widened(slot, variable, at, size)) if not step else []
        if slot.at.value("cap_method") == "integer" and (step or not size):
            limits = [*_widened(slot, "purchased_units", here, size / (step or 1.0))]
        if slot.unit and measure == "capacity" and is_exact and not step:
            limits = [one for one in limits if one[0] != "flow_cap_max"]
            limits.append(("flow_cap_max", at, size or slot.unit.capacity_max or 1.0))
        for name, where, value in limits:
            yield from ((name, where | {"nodes": node}, value) for node in slot.nodes)


def _widened(slot: Slot, variable: str, at: dict[str, Any], size: float) -> Iterator[_Entry]:
    """A design outranks the model's limits on the same size."""
    for end, sign in (("min", 1), ("max", -1)):
        name = f"{variable}_{end}"
        limit = slot.at.number(name, slot.carrier)
        if limit is not None and sign * (limit - size) > 0:
            if not math.isclose(limit, size, rel_tol=ROUNDING):
                message = f"{slot.at.name} is held at {size:g}, though its `{name}` is {limit:g}."
                warnings.warn(message, PartLoadWarning, stacklevel=2)
            yield name, at, size


def _firm(design: Sequence[Held], slots: Sequence[Slot]) -> Iterator[_Entry]:
    """Where the design rules out N+1, the firm demand is lowered to what it can reach."""
    if not slots or "part_load_firm_rate" not in (inputs := slots[0].at.inputs):
        return
    held = {one.slot.at.name: one for one in design}
    demands = inputs.firm_demand.broadcast_like(inputs.nodes).transpose("nodes", ...).to_series()
    for (node, carrier), demand in demands[demands > 0].items():
        outputs = [
            min(rate * size, demand)
            for slot in slots
            if slot.at.node == node and (rate := slot.at.number("part_load_firm_rate", carrier))
            for size in _largest_machines(slot, held.get(slot.at.name), demand / rate)
        ]
        if (firm := sum(outputs) - max(outputs, default=0.0)) < demand:
            at = {"nodes": node, "carriers": carrier}
            yield "firm_demand", at, firm
            if firm < demand * (1 - ROUNDING):
                yield FIRM_SHORTFALL, at, demand - firm


def _largest_machines(slot: Slot, held: Held | None, enough: float) -> list[float]:
    """The machines that are held, and the most that the model allows of those that are free."""
    made, fixed = slot.machines(), held.machines if held else {}
    total = made.most
    if held and not held.may_grow:
        total = held.sizes.get("capacity", total)
    if step := made.catalogue_size:
        if not (held and "capacity" in held.sizes):
            total = step * (slot.at.number("purchased_units_max") or math.inf)
        return [step] * round(min(total / step, math.ceil(enough / step) + 1))
    if (curve := slot.cost_curve("capacity")) is not None:
        total = min(total, float(curve.high.max("cost_pieces").sum()))
    free = made.count - len(fixed)
    share = min([(total - sum(fixed.values())) / max(free, 1), *fixed.values()])
    return [*fixed.values(), *[share] * free]


def _allow_misses(model: calliope.Model, math: Math) -> Mapping[str, xr.DataArray]:
    """Add Calliope's own slack to `math`, and give its prices: so high that it is a last resort."""
    inputs, name = model.inputs, model.config.build.objective
    weights = inputs.get("objective_cost_weights", xr.DataArray(1.0)).fillna(1.0)
    costs = [key for key in _FLOW_COSTS if key in inputs]
    costs = costs or [str(key) for key in inputs if str(key).startswith("cost_")]
    prices = [abs(inputs[key] * weights).max() for key in costs if inputs[key].dtype.kind in "fi"]
    price = float(np.nanmax([0.0, *prices])) or 1.0
    wanted = (inputs.carrier_in & (inputs.base_tech == "demand")).any("techs")
    own = {
        f"{HELD}_unmet_price": price * xr.where(wanted, _UNMET, _MISSING),
        f"{HELD}_surplus_price": xr.DataArray(price * _SURPLUS),
        f"{HELD}_miss_weight": inputs.timestep_weights.clip(min=1),
    }
    math["parameters"] |= {key: {"default": 1} for key in own}
    balanced = "any(carrier_in, over=techs) OR any(carrier_out, over=techs)"
    math["variables"] = {variable: {"where": balanced} for variable in OWN_SLACK}
    objective = model.math.build.objectives[name].model_dump()
    sign = "+" if objective["sense"].startswith("min") else "-"
    penalty = (
        f"sum(sum(unmet_demand * {HELD}_unmet_price - unused_supply * {HELD}_surplus_price, "
        f"over=[carriers, nodes]) * {HELD}_miss_weight, over=timesteps)"
    )
    math["objectives"][name] = {
        "equations": [
            one | {"expression": f"{text} {sign} $unmet_demand"}
            if "$unmet_demand" not in (text := one["expression"].strip())
            else one
            for one in objective["equations"]
        ],
        "sub_expressions": {"unmet_demand": [{"expression": penalty}]},
    }
    return own
