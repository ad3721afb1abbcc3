"""A design's rows as the sizes of a model's plant: which tech each means, and if it can be had."""

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calliope_ext.errors import Faults, InputError, Note, PartLoadWarning, concerning
from calliope_ext.results.design_file import Row
from calliope_ext.results.slots import Slot
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.units import parse_unit
from calliope_ext.unit_names import Units

ROUNDING = 1e-6
"""Sizes that differ by this share are the same."""


@dataclass(frozen=True)
class Held:
    """The sizes that a design gives one slot."""

    slot: Slot
    sizes: Mapping[str, float]
    """By measure. `capacity` is missing if some machines of their own sizes stay free."""
    machines: Mapping[int, float]
    """Those of their own sizes, by number."""
    may_grow: bool


def match(rows: Sequence[Row], slots: Sequence[Slot], written: Mapping[str, Any]) -> list[Held]:
    """`written` is the model's definition. Of what is not active, a design may list a size of 0."""
    by_slot: dict[int, list[Row]] = defaultdict(list)
    held = []
    with Faults() as faults:
        for row in rows:
            with faults.gathering(), concerning(row.place):
                nodes, techs = written.get("nodes") or (), written.get("techs") or ()
                is_written = row.tech in techs and row.node in ("", *nodes)
                if (found := _find(row, slots, is_written)) is not None and row.sizes:
                    by_slot[found].append(row)
        for found, own in by_slot.items():
            with faults.gathering(), concerning(f"{own[-1].place}: {slots[found].at.name}"):
                held.append(_held(slots[found], own))
    return held


def _find(row: Row, slots: Sequence[Slot], is_written: bool) -> int | None:
    """By the tech's own name, or else by that or its `name`, in any case."""
    techs = [slot.at.tech for slot in slots]
    found = [at for at, tech in enumerate(techs) if tech == row.tech]
    for names in (techs, [str(slot.at.value("name") or "") for slot in slots]):
        if not found and not is_written:
            found = [at for at, name in enumerate(names) if plain(name) == plain(row.tech)]
    nodes = list(dict.fromkeys(node for at in found for node in slots[at].nodes))
    if row.node:
        exact = [at for at in found if row.node in slots[at].nodes]
        found = exact or [at for at in found if plain(row.node) in map(plain, slots[at].nodes)]
    if len(found) == 1:
        return found[0]
    if found:
        meant = ", ".join(slots[at].at.name for at in found[:5])
        raise InputError(f"`{row.tech}` could be any of {meant}. Give its `node` and `tech`.")
    if is_written and not any(row.sizes.values()):
        return None
    if nodes:
        raise InputError(
            f"the model has no `{row.tech}` at `{row.node}`.{suggestion(row.node, nodes)} "
            f"It is at {listed(nodes)}."
        )
    known = listed(dict.fromkeys(slot.at.tech for slot in slots if slot.kind != "demand"))
    mend = suggestion(row.tech, techs) or f" Its techs are {known}."
    if is_written:
        mend = " Switch it on, or give it a size of 0."
    raise InputError(f"the model has no active tech `{row.tech}`.{mend}")


def _held(slot: Slot, rows: Sequence[Row]) -> Held:
    sizes: dict[str, float] = {}
    each: dict[int, float] = {}
    for row in rows:
        for measure, size in _in_model_units(slot, row).items():
            if measure not in slot.measures and size:
                raise InputError(f"it has no `{measure}`. Leave that cell empty.")
            is_machine = measure == "capacity" and row.machine is not None
            if row.machine in each if is_machine else measure in sizes:
                raise InputError(
                    f"its `{measure}` is given twice. Keep one row, or if these are machines, "
                    "give each a number of its own in a column `machine`."
                )
            if row.machine is not None and is_machine:
                each[row.machine] = size
            elif measure in slot.measures:
                sizes[measure] = size
    machines = _machines(slot, each)
    if each and (not machines or len(machines) == slot.machines().count):
        total = sum(each.values())
        if not math.isclose(sizes.setdefault("capacity", total), total, rel_tol=ROUNDING):
            raise InputError(f"its machines add up to {total:g}, not to {sizes['capacity']:g}.")
    if slot.machines().own_sizes and sizes.get("capacity") == 0:
        machines = dict.fromkeys(range(1, slot.machines().count + 1), 0.0)
    if slot.kind == "storage" and sizes == {"capacity": 0}:
        sizes["storage"] = 0.0
    if list(sizes) == ["capacity"] and slot.has_price("storage") and not slot.has_price("capacity"):
        warnings.warn(
            f"{slot.at.name}: `capacity` is its power, and its size stays free. To hold that, "
            "give it in a column `storage`.",
            PartLoadWarning,
            stacklevel=2,
        )
    for measure in sizes.keys() & {"capacity", "storage"}:
        sizes[measure] = _on_offer(slot, measure, sizes[measure], None)
    machines = {k: _on_offer(slot, "capacity", size, k) for k, size in machines.items()}
    if len(machines) == slot.machines().count:
        sizes["capacity"] = sum(machines.values())
    return Held(slot, sizes, machines, any(row.may_grow for row in rows))


def _in_model_units(slot: Slot, row: Row) -> dict[str, float]:
    sizes, names = dict(row.sizes), Units.of(slot.at.inputs) if row.units else Units()
    for measure, unit in row.units.items():
        own = (
            names.energy_of(slot.carrier) if measure == "storage" else names.power_of(slot.carrier)
        )
        target = parse_unit(own * (measure != "area"))
        ratio = unit.factor("kw/kw", target[0].inverse()) if target and target[0] else None
        if ratio:
            sizes[measure] *= ratio
        elif target and target[0]:
            raise InputError(f"`{measure}` is in {unit}, which does not convert to {own}.")
        else:
            message = f"The design's `{measure}` is in {unit}, which is taken as the model's unit."
            warnings.warn(message, Note, stacklevel=2)
    return sizes


def _machines(slot: Slot, each: Mapping[int, float]) -> dict[int, float]:
    """Those of their own sizes, from the largest down. Others must be alike."""
    made, built = slot.machines(), [size for size in each.values() if size]
    if made.own_sizes and max(each, default=0) <= made.count:
        return dict(zip(sorted(each), sorted(each.values(), reverse=True), strict=True))
    if made.own_sizes:
        raise InputError(f"it has no machine {max(each)}. Raise `part_load_machines_max`.")
    size = made.catalogue_size or sum(built) / made.count
    if not np.allclose(built, size, rtol=ROUNDING, atol=0):
        what = "one machine" if made.count == 1 else f"{made.count} equal machines"
        raise InputError(
            f"its machines are all of {size:g}. Give them that size."
            if made.catalogue_size
            else f"the model has it as {what}. Give it a `part_load_machines_max`, or list one "
            "`capacity` in all."
        )
    return {}


def _on_offer(slot: Slot, measure: str, size: float, machine: int | None) -> float:
    """The size without its rounding, unless no catalogue or cost curve has it."""
    made, curve = slot.machines(measure), slot.cost_curve(measure)
    if step := made.catalogue_size:
        if not math.isclose(whole := round(size / step) * step, size, rel_tol=ROUNDING):
            near = (step * math.floor(size / step), step * math.ceil(size / step))
            raise InputError(
                f"it comes in units of {step:g}, so {size:g} cannot be built. The nearest are "
                f"{near[0]:g} and {near[1]:g}."
            )
        return whole
    if curve is None or not size:
        return size
    own = curve.sel(curve_machines=[machine]) if machine else curve
    least, most = float(own.low.min()), float(own.high.max("cost_pieces").sum())
    if not least * (1 - ROUNDING) <= size <= most * (1 + ROUNDING):
        raise InputError(
            f"{size:g} has no price. Within the model's limits, its cost curve gives "
            f"{f'machine {machine}' if machine else 'it'} {least:g} to {most:g}. Extend the curve, "
            f"or raise `{'flow' if measure == 'capacity' else measure}_cap_max`."
        )
    return min(max(size, least), most)
