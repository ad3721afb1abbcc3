"""Warnings about Calliope's own keys on a tech with a curve.

Some are ignored there, and some keep the unit from starting, stopping or reaching its full load.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence

import calliope

from calliope_ext.errors import Note, PartLoadWarning
from calliope_ext.model.units.efficiency_laws import efficiencies, varies
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.plant_keys import floored, ramped
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed

_SAME_EFFICIENCY = 0.01
_OF_OTHER_KINDS = r"sink_|(cost_)?storage_|.*_per_storage_cap|cyclic_storage|one_way|link_"
_OF_SUPPLY = r"(cost_)?source_"
_PURCHASE = (
    *("cost_purchase", "purchased_units_min", "purchased_units_max"),
    *("purchased_units_min_systemwide", "purchased_units_max_systemwide"),
)
_MILP = ("cap_method", "integer_dispatch", "force_async_flow", "storage_cap_per_unit", *_PURCHASE)


def warn_of_ignored_keys(model: calliope.Model, units: Sequence[Unit]) -> None:
    """Warn of keys without effect, once for all nodes at which a tech has the same."""
    files = set(model.config.init.math_paths.root) & set(model.runtime.math_priority)
    own_words = {w for f in files for w in re.findall(r"\w+", str(model.math.init[f].root))}
    has_milp = "cap_method" in model.math.build.lookups.root or any(u.unit_size for u in units)
    found: dict[tuple[str, type[Warning]], None] = {}
    for unit in units:
        at = TechAtNode(model.inputs, unit.node, unit.tech)
        stated = [key for key in _stated(model, at, unit) if key not in own_words]
        messages = list(_without_effect(at, unit, stated, has_milp))
        if unit.settings.get("method") != "sve":
            replaced = list(_replaced(at, unit))
            messages += [*replaced, *_taken_otherwise(at, unit)]
            notes = list(_idling(unit))
            if not replaced:
                notes += _outranked(at, unit)
            found |= {(f"`{unit.tech}`: {text}", Note): None for text in notes}
        found |= {(f"`{unit.tech}`: {text}", PartLoadWarning): None for text in messages}
    for message, kind in found:
        warnings.warn(message, kind, stacklevel=2)


def _stated(model: calliope.Model, at: TechAtNode, unit: Unit) -> Iterator[str]:
    """Yield the keys that may be ignored, of those that the tech sets to more than a default."""
    math = model.math.build
    known = math.parameters.root | math.lookups.root
    of_other_base = "flow_in_eff$" if SOURCE in unit.inputs else _OF_SUPPLY
    others = f"{_OF_OTHER_KINDS}|{of_other_base}"
    for key in map(str, model.inputs):
        if key in _MILP or (key in known and re.match(others, key)):
            if "techs" not in model.inputs.variables[key].dims:
                continue
            default = known[key].default if key in known else "continuous"
            # Calliope makes a switch false wherever it is not given.
            if any(value is True or (value and value != default) for value in at.values(key)):
                yield key


def _without_effect(at: TechAtNode, unit: Unit, stated: list[str], has_milp: bool) -> Iterator[str]:
    """Yield a message for the `stated` keys that Calliope itself ignores here."""
    milp = [key for key in stated if key in _MILP and key != "storage_cap_per_unit"]
    if foreign := [key for key in stated if key not in milp]:
        yield f"Calliope ignores {listed(foreign)} on this kind of tech. Remove what is not meant."
    if unit.plant.given:
        by_area = SOURCE in unit.inputs and at.value("source_unit") == "per_area"
        if at.number("area_use") and not by_area:
            yield "Calliope ignores `area_use` in operate mode. Limit the tech by `flow_cap`."
        return
    if milp and not has_milp:
        yield (
            f"Calliope ignores {listed(milp)} without its `milp` math. Add `milp` to "
            "`config.init.extra_math`."
        )
    elif at.value("cap_method") != "integer" and (keys := [k for k in milp if k in _PURCHASE]):
        yield f"Calliope ignores {listed(keys)} without `cap_method: integer`. Set that too."


def _replaced(at: TechAtNode, unit: Unit) -> Iterator[str]:
    """Yield a message for an efficiency whose effect the curve cannot have."""
    if unit.scaled:
        return
    stated = efficiencies(at)
    if hourly := [key for key in stated if varies(at, key)]:
        yield (
            f"the curve takes the place of {listed(hourly)}, which changes with time. To keep "
            "that at full load and take only the shape from the curve, set "
            "`part_load_relative: true`."
        )
    elif set(at.values("flow_out_parasitic_eff")) - {1}:
        yield (
            "the curve gives net flows, so `flow_out_parasitic_eff` is not applied. Put the loss "
            "into the curve, or give `flow_out_eff` too and set `part_load_relative: true`."
        )


def _outranked(at: TechAtNode, unit: Unit) -> Iterator[str]:
    """Yield a note for a constant efficiency that is not the curve's own at full load."""
    stated, own = efficiencies(at), unit.constant_ratios or {}
    agrees = all(
        math.isclose(own.get(name, math.nan), curve.flows[name][-1], rel_tol=_SAME_EFFICIENCY)
        for curve in unit.curve.curves
        for name in unit.flows
    )
    if stated and not (agrees or unit.scaled):
        yield f"the curve takes the place of {listed(stated)}, which counts only under `sve`."


def _taken_otherwise(at: TechAtNode, unit: Unit) -> Iterator[str]:
    """Yield a message for each key that means something else on a unit with a curve."""
    keys = (
        ["purchased_units"] if unit.plant.given else ["purchased_units_min", "purchased_units_max"]
    )
    count, key = max((at.number(key) or 0, key) for key in keys)
    bought = unit.plant.given or at.value("cap_method") == "integer"
    counted = at.values("part_load_machines") or at.values("part_load_machines_max")
    if bought and count > 1 and not (unit.unit_size or counted or unit.host):
        yield (
            f"`{key}` is {count:g} but there is no `flow_cap_per_unit`, so it runs as one machine. "
            f"For machines that are each on or off, set `part_load_machines: {count:g}`."
        )
    if unit.plant.floored:
        key = "flow_out_min_relative"
        least = at.array(key, unit.carrier).fillna(0)
        outputs = set(at.carriers("carrier_out")) - set(unit.plant.floored)
        if lost := sorted(name for name in outputs if (at.array(key, name) > least).any()):
            yield f"`{key}` is not applied to {listed(lost)}, for which the curve has no column."


def _idling(unit: Unit) -> Iterator[str]:
    """Yield a note for each input that the curve draws at a load of 0."""
    if unit.min_load > 0 or unit.plant.standby:
        return
    for name in unit.inputs:
        if (idle := float(unit.curve.curves[0].flows[name][0])) > 0:
            yield (
                f"{unit.curve_path} takes {idle:.3g} of `{name}` at load 0, which the unit avoids "
                f"by being off. If it draws that while off too, set `part_load_standby`."
            )


def warn_of_clashes(at: TechAtNode, unit: Unit) -> None:
    """Warn of keys that keep a unit from starting, stopping or reaching its full load."""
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
    """Yield a message where a capacity without an index limits every carrier of a unit."""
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
    """Yield each reason why the unit can never start."""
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
    """Yield each reason why the unit can never stop."""
    keys = ["export_min"] if any(at.values("carrier_export")) else []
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
    """Yield a message for each ramp limit that holds at starts and stops too.

    A ramp limit binds only a flow whose capacity is limited or priced.
    """
    carriers = at.carriers("carrier_in") + at.carriers("carrier_out")
    for name in ramped(at, [c for c in carriers if c not in (SOURCE, *unit.plant.ramped)]):
        keys = (_limit_key(unit), "flow_cap_per_unit")
        if any(at.number(k, name) for k in keys) or any(at.values("cost_flow_cap", name)):
            yield (
                f"the curve has no column for `{name}`, so its `flow_ramping` holds at starts and "
                "stops too, and may keep the unit from either. Give the curve that column, or "
                f"index `flow_ramping` by `{unit.carrier}` alone."
            )
