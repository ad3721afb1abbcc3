"""Keys that keep a unit from starting, from stopping or from reaching its full load."""

import math
import warnings
from collections.abc import Iterator

from calliope_ext.errors import PartLoadWarning
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.plant_keys import floored, ramped
from calliope_ext.model.units.unit import Unit


def warn_of_clashes(at: TechAtNode, unit: Unit) -> None:
    messages = list(_capped(at, unit))
    if unit.settings.get("method") != "sve":
        messages += [f"it can never start, as {why}" for why in _never_starts(at, unit)]
        messages += [f"it can never stop, as {why}" for why in _never_stops(at, unit)]
        messages += _ramped_throughout(at, unit)
    for message in messages:
        warnings.warn(f"{unit.name}: {message}", PartLoadWarning, stacklevel=2)


def _limit_key(unit: Unit) -> str:
    return "flow_cap" if unit.plant.given else "flow_cap_max"


def _capped(at: TechAtNode, unit: Unit) -> Iterator[str]:
    """Calliope applies a capacity without an index to every carrier, which is seldom meant."""
    key = _limit_key(unit)
    own = at.number(key, unit.carrier)
    for carrier in unit.flows:
        if not own or carrier == SOURCE or carrier in unit.uncapped:
            continue
        peak = max(float(curve.flows[carrier].max()) for curve in unit.curve.curves)
        if peak > 1 and math.isclose(at.number(key, carrier) or 0, own):
            yield (
                f"`{key}` limits `{carrier}` to {own:g} too, which holds `{unit.carrier}` below "
                f"about {own / peak:.3g}. To limit only `{unit.carrier}`, write "
                f"`{key}: {{data: {own:g}, index: {unit.carrier}, dims: carriers}}`."
            )


def _never_starts(at: TechAtNode, unit: Unit) -> Iterator[str]:
    if at.value("force_async_flow") and SOURCE not in unit.inputs:
        yield "`force_async_flow` forbids it to take and give at once. Remove that key."
    if any((at.array("flow_out_min_relative", name) > 1).all() for name in unit.plant.floored):
        yield "`flow_out_min_relative` is above 1. Give it as a fraction of capacity."
    least = at.number("flow_cap" if unit.plant.given else "flow_cap_min", unit.carrier)
    size = unit.unit_size or (least or 0) / unit.plant.machines
    if unit.curve.multipliers or unit.plant.cycling is not None:
        return
    for carrier in unit.flows:
        key = _limit_key(unit)
        if carrier == SOURCE:
            key = "source_cap" if unit.plant.given else "source_cap_max"
        curves = unit.curve.from_load(unit.min_load).curves if unit.min_load < 1 else ()
        flows = [curve.flows[carrier].min() for curve in curves]
        needed = size * min(flows or [curve.flows[carrier][-1] for curve in unit.curve.curves])
        most = at.number(key, carrier)
        if carrier not in unit.uncapped and most is not None and most < needed * (1 - 1e-9):
            yield (
                f"`{key}` limits `{carrier}` to {most:g}, and it needs at least {needed:.3g} to "
                "run. Raise that limit, or index it by the carriers that it is meant for."
            )


def _never_stops(at: TechAtNode, unit: Unit) -> Iterator[str]:
    keys = ["export_min"] * any(at.values("carrier_export"))
    if SOURCE in unit.inputs and not unit.plant.standby:
        keys += ["source_use_min", "source_use_equals"]
    for key in filter(at.values, keys):
        values = at.array(key) > 0
        if values.any([dim for dim in values.dims if dim != "timesteps"]).all():
            yield f"`{key}` asks for a flow in every timestep. Remove it if the unit may be off."
    if not unit.plant.floored and floored(at, at.carriers("carrier_out")):
        yield (
            "`flow_out_min_relative` is on an output for which the curve has no column, and so "
            f"holds in every timestep. Put it on `{unit.carrier}`."
        )


def _ramped_throughout(at: TechAtNode, unit: Unit) -> Iterator[str]:
    """A ramp limit binds only a flow whose capacity is limited or priced."""
    carriers = at.carriers("carrier_in") + at.carriers("carrier_out")
    for name in ramped(at, [c for c in carriers if c not in (SOURCE, *unit.plant.ramped)]):
        keys = (_limit_key(unit), "flow_cap_per_unit")
        if any(at.number(k, name) for k in keys) or any(at.values("cost_flow_cap", name)):
            yield (
                f"the curve has no column for `{name}`, so its `flow_ramping` holds at starts and "
                "stops too, and may keep the unit from either. Give the curve that column, or "
                f"index `flow_ramping` by `{unit.carrier}` alone."
            )
