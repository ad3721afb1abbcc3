"""Held sizes as rows and inputs of a model, so that any solver heeds them and a run keeps them."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import inf, isclose
from typing import Any

import pandas as pd
import xarray as xr

from calliope_ext.errors import PartLoadWarning
from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.model.math_library import Math
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.placed_tech import HELD, VARIABLES
from calliope_ext.solve.holding.sizes import SAME_SIZE, HeldSize

_PLACE = ("nodes", "techs")
_DIMS = dict.fromkeys(VARIABLES.values(), _PLACE) | {
    "flow_cap": (*_PLACE, "carriers"),
    each("flow_cap"): (*_PLACE, "carriers", "curve_machines"),
}


@dataclass(frozen=True)
class Entry:
    """One value of one of a model's inputs."""

    name: str
    index: dict[str, Any]
    value: float


def as_inputs(entries: Iterable[Entry]) -> dict[str, xr.DataArray]:
    """The entries as arrays by name. Of two for the same place, the later one counts."""
    records: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for entry in entries:
        records[entry.name].append(entry.index | {"value": entry.value})
    arrays = {}
    for name, own in records.items():
        dims = [key for key in own[0] if key != "value"]
        table = pd.DataFrame(own).drop_duplicates(dims, keep="last")
        arrays[name] = table.set_index(dims).value.to_xarray()
    return arrays


def holding_math(sizes: Sequence[HeldSize]) -> Amendment:
    """Rows that keep each size within its rounding, and limits that leave room for it."""
    entries = [entry for held in sizes for entry in (*_held_entries(held), *_limits(held))]
    shared = [entry for held in sizes if held.is_main for entry in _shared_limits(held)]
    inputs = as_inputs([*shared, *entries, *_room_for_machines(sizes)])
    math: Math = {"parameters": {}, "constraints": {}}
    for variable, dims in _DIMS.items():
        for end, sign in (("min", ">="), ("max", "<=")):
            name = f"{HELD}_{variable}_{end}"
            if name in inputs:
                math["parameters"][name] = {"default": 0}
                math["constraints"][f"held_{variable}_{end}"] = {
                    "foreach": list(dims),
                    "where": f"{variable} AND {name}",
                    "equations": [{"expression": f"{variable} {sign} {name}"}],
                }
    return Amendment({HELD: math}, inputs)


def departure_math(sizes: Sequence[HeldSize]) -> tuple[Amendment, str]:
    """Math that measures how far the sizes lie from those typed, and the expression for that.

    Each departure counts as a share of its size, and less if the size was typed with more digits.
    """
    entries = []
    for held in sizes:
        if held.rounding:
            name, weight = f"{HELD}_{held.variable}", 1 / (held.size * held.digits)
            entries.append(Entry(f"{name}_typed", held.index, held.size))
            entries.append(Entry(f"{name}_weight", held.index, weight))
    inputs = as_inputs(entries)
    math: Math = {"parameters": {name: {"default": 0} for name in inputs}}
    math |= {"variables": {}, "constraints": {}}
    terms = []
    for variable, dims in _DIMS.items():
        typed, departure = f"{HELD}_{variable}_typed", f"held_{variable}_departure"
        if typed not in inputs:
            continue
        scope = {"foreach": list(dims), "where": f"{variable} AND {typed}"}
        math["variables"][departure] = scope | {"default": 0, "bounds": {"min": 0, "max": inf}}
        sides = {"above": f"{variable} - {typed}", "below": f"{typed} - {variable}"}
        for side, difference in sides.items():
            equations = [{"expression": f"{departure} >= {difference}"}]
            math["constraints"][f"{departure}_{side}"] = scope | {"equations": equations}
        terms.append(f"sum({departure} * {HELD}_{variable}_weight, over=[{', '.join(dims)}])")
    return Amendment({f"{HELD}_departure": math}, inputs), " + ".join(terms)


def units_within(sizes: Sequence[HeldSize], units: Sequence[FittedUnit]) -> tuple[FittedUnit, ...]:
    """The units with their held sizes as their limits, and so as their big-Ms."""
    totals = {one.placed.at.name: one.span[1] for one in sizes if one.is_main and not one.may_grow}
    least = least_totals(sizes)

    def limited(fitted: FittedUnit) -> FittedUnit:
        unit, most = fitted.unit, fitted.unit.capacity_max
        if unit.name in totals:
            most = totals[unit.name] or most or unit.unit_size or 1.0
        elif most is not None:
            most = max(most, least.get(unit.name, 0.0))
        limits = dict(unit.capacity_limits)
        if unit.carrier in limits and most is not None:
            limits[unit.carrier] = most
        return replace(fitted, unit=replace(unit, capacity_max=most, capacity_limits=limits))

    return tuple(map(limited, units))


def least_totals(sizes: Sequence[HeldSize]) -> dict[str, float]:
    """By the name of a tech at a node, the least capacity that the design leaves it.

    Machines are numbered from the largest, so one that is free is no smaller than a later one.
    """
    machines: dict[str, dict[int, float]] = defaultdict(dict)
    for held in sizes:
        if held.machine:
            machines[held.placed.at.name][held.machine] = held.size
    totals = {
        name: sum(max(size for k, size in own.items() if k >= n) for n in range(1, max(own) + 1))
        for name, own in machines.items()
    }
    return totals | {held.placed.at.name: held.size for held in sizes if held.is_main}


def warn_of_limits(sizes: Sequence[HeldSize]) -> None:
    """Warn of each size that lies outside the model's own limits, which it outranks."""
    for held in sizes:
        for entry in _outranked(held):
            limit = held.placed.at.number(entry.name, held.carrier) or 0.0
            if not isclose(limit, entry.value, rel_tol=SAME_SIZE):
                message = (
                    f"{held.placed.at.name} is held at {entry.value:g}, though its `{entry.name}` "
                    f"is {limit:g}."
                )
                warnings.warn(message, PartLoadWarning, stacklevel=2)


def _held_entries(held: HeldSize) -> Iterator[Entry]:
    least, most = held.span
    yield Entry(f"{HELD}_{held.variable}_min", held.index, least)
    if not held.may_grow:
        yield Entry(f"{HELD}_{held.variable}_max", held.index, most)


def _limits(held: HeldSize) -> Iterator[Entry]:
    """The model's limits that change for a size. A link has them at both its ends."""
    entries = list(_outranked(held))
    unit, most = held.placed.unit, held.span[1]
    if held.machine and not held.may_grow:
        entries.append(Entry(each("flow_cap_max"), held.index, most))
    elif unit and held.is_main and not held.may_grow and not held.machines.catalogue_size:
        entries.append(Entry("flow_cap_max", held.index, most or unit.capacity_max or 1.0))
    for entry in entries:
        for node in held.placed.nodes:
            yield replace(entry, index=entry.index | {"nodes": node})


def _outranked(held: HeldSize) -> Iterator[Entry]:
    """The model's limits that the size lies outside of, each with the value that admits it."""
    if held.machine:
        return
    at, name, index, size = held.placed.at, held.variable, held.index, held.size
    step = held.machines.catalogue_size if held.measure in ("capacity", "storage") else None
    if at.value("cap_method") == "integer" and (step or not size):
        name, size = "purchased_units", size / (step or 1.0)
        index = {dim: index[dim] for dim in _PLACE}
    least, most = (at.number(f"{name}_{end}", held.carrier) for end in ("min", "max"))
    if least is not None and size < least:
        yield Entry(f"{name}_min", index, size)
    if most is not None and size > most:
        yield Entry(f"{name}_max", index, size)


def _shared_limits(main: HeldSize) -> Iterator[Entry]:
    """A limit without an index is one on every carrier, so it gives way on all of them."""
    at = main.placed.at
    for entry in _outranked(main):
        if "carriers" not in entry.index:
            continue
        limit = at.number(entry.name, main.carrier)
        alike = [name for name in main.placed.carriers if at.number(entry.name, name) == limit]
        for node, carrier in product(main.placed.nodes, alike):
            yield replace(entry, index=entry.index | {"nodes": node, "carriers": carrier})


def _room_for_machines(sizes: Sequence[HeldSize]) -> Iterator[Entry]:
    """A wider limit on the total of machines of which only some are held."""
    least = least_totals(sizes)
    with_total = {held.placed.at.name for held in sizes if held.is_main}
    for held in sizes:
        name = held.placed.at.name
        if held.machine and name not in with_total and least[name] > held.limits[1]:
            yield Entry("flow_cap_max", replace(held, machine=None).index, least[name])
