"""Math by which a model may miss its balances, and by which its misses are minimised or capped."""

from collections.abc import Mapping, Sequence
from math import inf

import calliope
import numpy as np
import xarray as xr

from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.model.math_library import Math
from calliope_ext.results.slack import PENALTIES, Miss, least_demand, miss_weights

_NAME = "part_load_miss"
_WEIGHT, _DEMAND = f"{_NAME}_weight", f"{_NAME}_demand"
_BALANCES = ["nodes", "carriers", "timesteps"]

_FLOW_COSTS = ("cost_flow_out", "cost_flow_in", "cost_source_use", "cost_export")
_SIZE_COSTS = ("cost_flow_cap", "cost_storage_cap", "cost_source_cap", "part_load_cost_slope")

_OVER_SWITCHING = 100
"""With on/off and purchases still open, a small miss could save a whole start or machine, and not
just a flow. So the penalties start from a price this many times the dearest flow's."""

_ENERGY: dict[Miss, tuple[str, str]] = {
    "lacking": (f"unmet_demand AND {_DEMAND}", f"unmet_demand - {_DEMAND}"),
    "unmet": ("unmet_demand", "unmet_demand"),
    "surplus": ("unused_supply", "-1 * unused_supply"),
}
"""For each kind of miss, where it can arise and the expression of its energy."""


def allowing_misses(model: calliope.Model) -> Amendment:
    """Calliope's own slack on every balance, at a penalty that seldom lets a miss pay.

    A model that sets `ensure_feasibility` has that slack already, and keeps its own `bigM`.
    """
    if model.config.build.ensure_feasibility:
        return Amendment()
    price, weights = _base_price(model.inputs), miss_weights(model.inputs)
    is_wanted = (least_demand(model.inputs) > 0).any("timesteps")
    unmet, surplus = f"{_NAME}_unmet_price", f"{_NAME}_surplus_price"
    inputs = {
        unmet: price * xr.where(is_wanted, PENALTIES["unmet"], PENALTIES["lacking"]),
        surplus: xr.DataArray(price * PENALTIES["surplus"]),
        _WEIGHT: weights,
    }
    name = model.config.build.objective
    objective = model.math.build.objectives[name].model_dump()
    sign = "+" if objective["sense"].startswith("min") else "-"
    for equation in objective["equations"]:
        if "$unmet_demand" not in equation["expression"]:
            equation["expression"] = f"{equation['expression'].strip()} {sign} $unmet_demand"
    penalty = _total(f"(unmet_demand * {unmet} - unused_supply * {surplus})")
    balanced = "any(carrier_in, over=techs) OR any(carrier_out, over=techs)"
    math = {
        "parameters": {key: {"default": 1} for key in inputs},
        "variables": {variable: {"where": balanced} for variable in OWN_SLACK},
        "objectives": {
            name: {
                "equations": objective["equations"],
                "sub_expressions": {"unmet_demand": [{"expression": penalty}]},
            }
        },
    }
    return Amendment({_NAME: math}, inputs)


def _base_price(inputs: xr.Dataset) -> float:
    """The price that the penalties are multiples of. Unmet energy costs at least a unit of size."""
    weights = inputs.get("objective_cost_weights", xr.DataArray(1.0)).fillna(1.0)

    def dearest(names: Sequence[str]) -> float:
        known = [name for name in names if name in inputs and inputs[name].dtype.kind in "fi"]
        return float(np.nanmax([0.0, *(abs(inputs[name] * weights).max() for name in known)]))

    price = max(_OVER_SWITCHING * dearest(_FLOW_COSTS), dearest(_SIZE_COSTS) / PENALTIES["unmet"])
    others = [str(key) for key in inputs if str(key).startswith("cost_")]
    return price or _OVER_SWITCHING * (dearest(others) or 1.0)


def measuring(kind: Miss, inputs: xr.Dataset) -> tuple[Amendment, str]:
    """Math that measures one kind of miss, and the expression of its weighted total."""
    where, energy = _ENERGY[kind]
    variable, scope = f"missed_{kind}", {"foreach": _BALANCES, "where": where}
    math: Math = {
        "variables": {variable: scope | {"default": 0, "bounds": {"min": 0, "max": inf}}},
        "constraints": {
            f"{variable}_min": scope | {"equations": [{"expression": f"{variable} >= {energy}"}]}
        },
    }
    own = {_WEIGHT: miss_weights(inputs)} | _demand(kind, inputs)
    return _amendment(f"{_NAME}_{kind}", math, own), _total(variable)


def capping_total(kind: Miss, inputs: xr.Dataset, most: float) -> list[Amendment]:
    """Math that keeps the weighted total of one kind of miss at or below `most`."""
    measure, total = measuring(kind, inputs)
    cap = f"{_NAME}_{kind}_total_max"
    math = {
        "constraints": {f"missed_{kind}_cap": {"equations": [{"expression": f"{total} <= {cap}"}]}}
    }
    return [measure, _amendment(cap, math, {cap: xr.DataArray(most)})]


def capping_each(kind: Miss, inputs: xr.Dataset, most: xr.DataArray) -> list[Amendment]:
    """Math that keeps one kind of miss at or below `most` in each balance and timestep."""
    where, energy = _ENERGY[kind]
    cap = f"{_NAME}_{kind}_max"
    row = {
        "foreach": _BALANCES,
        "where": where,
        "equations": [{"expression": f"{energy} <= {cap}"}],
    }
    math = {"constraints": {f"missed_{kind}_max": row}}
    return [_amendment(cap, math, {cap: most} | _demand(kind, inputs))]


def _demand(kind: Miss, inputs: xr.Dataset) -> dict[str, xr.DataArray]:
    if kind != "lacking":
        return {}
    demand = least_demand(inputs)
    return {_DEMAND: demand.where(np.isfinite(demand))}


def _amendment(name: str, math: Math, inputs: Mapping[str, xr.DataArray]) -> Amendment:
    parameters = {key: {"default": 0} for key in inputs}
    return Amendment({name: math | {"parameters": parameters}}, inputs)


def _total(energy: str) -> str:
    return f"sum({energy} * {_WEIGHT}, over=[{', '.join(_BALANCES)}])"
