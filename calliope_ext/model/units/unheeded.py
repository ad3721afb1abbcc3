"""Calliope's keys that do nothing on a tech with a curve, each of which is named in a warning."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence

import calliope

from calliope_ext.errors import Note, PartLoadWarning
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.own_efficiency import efficiencies, varies
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed

_SAME = 0.01
_OF_OTHER_KINDS = r"sink_|(cost_)?storage_|.*_per_storage_cap|cyclic_storage|one_way|link_"
_OF_SUPPLY = r"(cost_)?source_"
_PURCHASE = (
    *("cost_purchase", "purchased_units_min", "purchased_units_max"),
    *("purchased_units_min_systemwide", "purchased_units_max_systemwide"),
)
_MILP = ("cap_method", "integer_dispatch", "force_async_flow", "storage_cap_per_unit", *_PURCHASE)


def warn_of_unheeded(model: calliope.Model, units: Sequence[Unit]) -> None:
    """One warning for all the nodes at which a tech has the same fault."""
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
            notes = [*_idling(unit), *(() if replaced else _outranked(at, unit))]
            found |= {(f"`{unit.tech}`: {text}", Note): None for text in notes}
        found |= {(f"`{unit.tech}`: {text}", PartLoadWarning): None for text in messages}
    for message, kind in found:
        warnings.warn(message, kind, stacklevel=2)


def _stated(model: calliope.Model, at: TechAtNode, unit: Unit) -> Iterator[str]:
    """Those of the keys that may do nothing which the tech has, with a value that asks for more."""
    math = model.math.build
    known = math.parameters.root | math.lookups.root
    others = _OF_OTHER_KINDS + "|" + ("flow_in_eff$" if SOURCE in unit.inputs else _OF_SUPPLY)
    for key in map(str, model.inputs):
        if key in _MILP or (key in known and re.match(others, key)):
            if "techs" not in model.inputs.variables[key].dims:
                continue
            default = known[key].default if key in known else "continuous"
            # Calliope makes a switch false wherever it is not given.
            if any(value is True or (value and value != default) for value in at.values(key)):
                yield key


def _without_effect(at: TechAtNode, unit: Unit, stated: list[str], has_milp: bool) -> Iterator[str]:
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
    """A constant efficiency that is not the curve's own at full load."""
    stated, own = efficiencies(at), unit.constant_ratios or {}
    agrees = all(
        math.isclose(own.get(name, math.nan), curve.flows[name][-1], rel_tol=_SAME)
        for curve in unit.curve.curves
        for name in unit.flows
    )
    if stated and not (agrees or unit.scaled):
        yield f"the curve takes the place of {listed(stated)}, which counts only under `sve`."


def _taken_otherwise(at: TechAtNode, unit: Unit) -> Iterator[str]:
    keys = (
        ["purchased_units"] if unit.plant.given else ["purchased_units_min", "purchased_units_max"]
    )
    count, key = max((at.number(key) or 0, key) for key in keys)
    bought = unit.plant.given or at.value("cap_method") == "integer"
    counted = at.values("part_load_machines") or at.values("part_load_machines_max")
    if bought and count > 1 and not (unit.unit_size or counted):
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
    if unit.min_load > 0 or unit.plant.standby:
        return
    for name in unit.inputs:
        if (idle := float(unit.curve.curves[0].flows[name][0])) > 0:
            yield (
                f"{unit.curve_path} takes {idle:.3g} of `{name}` at load 0, which the unit avoids "
                f"by being off. If it draws that while off too, set `part_load_standby`."
            )
