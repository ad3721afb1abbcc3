"""Refusing an investment with no time to be spread over, which Calliope would give away."""

from collections.abc import Iterator, Sequence

import calliope
import numpy as np
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.model.reading.own_math import names_behind
from calliope_ext.tables.names import listed

_PLACE = ("nodes", "techs", "costs")
_AREA_KEYS = ("area_use_min", "area_use_max", "area_use_per_flow_cap")


def missing_lifetimes(model: calliope.Model) -> Iterator[str]:
    """Yield a refusal for each tech that has an investment cost and nothing to spread it over."""
    unspread = _unspread(model)
    if not unspread.any():
        return
    keys: dict[str, list[str]] = {}
    classes: dict[str, set[str]] = {}
    for key, applies in _investment_costs(model).items():
        prices = model.inputs.get(key)
        if prices is None or prices.dtype.kind not in "fi":
            continue
        free = (prices.fillna(0) != 0) & applies & unspread
        by_tech = free.any([dim for dim in free.dims if dim not in ("techs", "costs")])
        found = by_tech.transpose("techs", "costs").to_series()
        for tech, cost_class in found.index[found]:
            keys.setdefault(tech, []).append(key)
            classes.setdefault(tech, set()).add(cost_class)
    for tech, own in keys.items():
        yield f"`{tech}`: {_refusal(list(dict.fromkeys(own)), sorted(classes[tech]))}"


def check_lifetime(
    model: calliope.Model, node: str, tech: str, key: str, cost_classes: Sequence[str]
) -> None:
    """Refuse an investment under `key`, such as a cost curve, that nothing spreads over time."""
    unspread = _unspread(model)
    if not unspread.any():
        return
    here = unspread.sel(nodes=node, techs=tech)
    # A class that only the table has can have no depreciation rate, and so needs a lifetime.
    lacking = [name for name in cost_classes if here.reindex(costs=[name], fill_value=True).item()]
    if lacking and not _has_lifetime(model).sel(nodes=node, techs=tech).all():
        raise InputError(_refusal([key], lacking))


def _refusal(keys: Sequence[str], cost_classes: Sequence[str]) -> str:
    return (
        f"its {listed(keys)} would cost nothing in {listed(cost_classes)}, as it has no `lifetime` "
        "to be spread over. Give the tech a finite `lifetime` in years, above 0, or a "
        "`cost_depreciation_rate` for each cost class."
    )


def _unspread(model: calliope.Model) -> xr.DataArray:
    """Say by node, tech and cost class where an investment would be free."""
    inputs, math = model.inputs, model.math.build
    behind = names_behind([math.objectives[name] for name in math.objectives.root], math)
    annualised = math.global_expressions["cost_investment_annualised"]
    if "lifetime" not in behind or not annualised.active:  # by operate mode, or the user's math
        return xr.DataArray(False)
    classes = xr.DataArray(list(inputs.indexes.get("costs", ["monetary"])), dims="costs")
    has_rate = np.isfinite(inputs.get("cost_depreciation_rate", xr.DataArray(np.nan)))
    unspread = ~_has_lifetime(model) & ~has_rate & inputs.active
    unspread = unspread.broadcast_like(classes.assign_coords(costs=classes))
    return unspread.any([dim for dim in unspread.dims if dim not in _PLACE])


def _has_lifetime(model: calliope.Model) -> xr.DataArray:
    default = model.math.build.parameters["lifetime"].default
    years = model.inputs.get("lifetime", xr.DataArray(np.nan)).fillna(default)
    return (years > 0) & (years < np.inf) & model.inputs.active


def _investment_costs(model: calliope.Model) -> dict[str, xr.DataArray]:
    """Return the keys of investment costs, each with where Calliope charges it."""
    inputs, math = model.inputs, model.math.build

    def given(name: str) -> xr.DataArray:
        return inputs.get(name, xr.DataArray(np.nan))

    has_flow = inputs.carrier_in | inputs.carrier_out
    has_area = (given("source_unit") == "per_area") | (given("sink_unit") == "per_area")
    for key in _AREA_KEYS:
        has_area = has_area | np.isfinite(given(key))
    is_bought = given("cap_method") == "integer"
    calliopes = {
        "cost_flow_cap": has_flow,
        "cost_flow_cap_per_distance": has_flow,
        "cost_storage_cap": (inputs.base_tech == "storage") | (given("include_storage") == 1),
        "cost_source_cap": inputs.base_tech == "supply",
        "cost_area_use": has_area,
        "cost_purchase": is_bought,
        "cost_purchase_per_distance": is_bought,
    }
    behind = names_behind([math.global_expressions["cost_investment"]], math)
    own = [name for name in behind & set(math.parameters.root) if "costs" in given(name).dims]
    return dict.fromkeys(sorted(own), inputs.active) | calliopes
