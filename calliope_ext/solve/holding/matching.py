"""A design's rows as the sizes of a model's plant: which tech each means, and in what unit."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from calliope_ext.errors import MOST_FAULTS, Faults, InputError, Note, PartLoadWarning, concerning
from calliope_ext.results.design_file import DesignRow, TypedSize
from calliope_ext.results.placed_tech import PlacedTech
from calliope_ext.solve.holding.sizes import SAME_SIZE, HeldSize, WholeCurve, on_offer
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.units import parse_unit
from calliope_ext.unit_names import UnitNames

_MOST_ROUNDING = 0.05
"""The share of a size up to which its last digit may be rounded. `1 MW` does not mean 1.4."""


def sizes_in(
    rows: Sequence[DesignRow],
    techs: Sequence[PlacedTech],
    written: Mapping[str, Any],
    whole_curve: WholeCurve,
) -> list[HeldSize]:
    """Match a design's rows to a model's plant, or refuse them with all their faults.

    Args:
        rows: Those of the design.
        techs: The model's active techs at their nodes.
        written: The model's definition. What it has switched off may be listed with a size of 0.
        whole_curve: It is asked only about a size above the model's limit.
    """
    names = _TechNames(techs, written)
    by_tech: dict[int, list[DesignRow]] = defaultdict(list)
    sizes = []
    with Faults() as faults:
        for row in rows:
            with faults.gathering(), concerning(row.place):
                found = names.find(row)
                if found is not None and row.sizes:
                    by_tech[found].append(row)
        for found, own in by_tech.items():
            with faults.gathering(), concerning(f"{own[-1].place}: {techs[found].at.name}"):
                sizes += _sizes_of(techs[found], own, whole_curve)
    return sizes


class _TechNames:
    """Finds the tech that a row means: by its key, or else by its key or `name` in any case."""

    def __init__(self, techs: Sequence[PlacedTech], written: Mapping[str, Any]) -> None:
        self._placed, self._written = techs, written
        self._nodes = [placed.nodes for placed in techs]
        self._by_key: dict[str, list[int]] = defaultdict(list)
        self._by_plain_key: dict[str, list[int]] = defaultdict(list)
        self._by_plain_name: dict[str, list[int]] = defaultdict(list)
        for at, placed in enumerate(techs):
            self._by_key[placed.at.tech].append(at)
            self._by_plain_key[plain(placed.at.tech)].append(at)
            self._by_plain_name[plain(str(placed.at.value("name") or ""))].append(at)
        self._refusals = 0

    def find(self, row: DesignRow) -> int | None:
        """The position of the row's tech; None for a size of 0 of a tech that is switched off."""
        keys, nodes = self._written.get("techs") or (), self._written.get("nodes") or ()
        is_written = row.tech in keys and (not row.node or row.node in nodes)
        named = self._by_key.get(row.tech, [])
        if not named and not is_written:
            name = plain(row.tech)
            named = self._by_plain_key.get(name) or self._by_plain_name.get(name, [])
        found = self._at_node(named, row.node)
        if len(found) == 1:
            return found[0]
        if found:
            meant = ", ".join(self._placed[at].at.name for at in found[:5])
            raise InputError(f"`{row.tech}` could be any of {meant}. Give its `node` and `tech`.")
        if is_written and not any(size.value for size in row.sizes):
            return None
        raise self._missing(row, named, is_written)

    def _at_node(self, named: list[int], node: str) -> list[int]:
        if not node:
            return named
        exact = [at for at in named if node in self._nodes[at]]
        return exact or [at for at in named if plain(node) in map(plain, self._nodes[at])]

    def _missing(self, row: DesignRow, named: list[int], is_written: bool) -> InputError:
        self._refusals += 1
        if self._refusals > MOST_FAULTS:  # it is only counted, so it needs no slow suggestion
            return InputError(f"the model has no `{row.tech}` there.")
        for placed in self._placed:
            if placed.unit and row.tech in placed.unit.plant.modes:
                return InputError(
                    f"`{row.tech}` is a mode of `{placed.at.tech}`, and its size follows from "
                    "that tech's. List only that."
                )
        if named:
            nodes = list(dict.fromkeys(node for at in named for node in self._nodes[at]))
            return InputError(
                f"the model has no `{row.tech}` at `{row.node}`.{suggestion(row.node, nodes)} "
                f"It is at {listed(nodes)}."
            )
        mend = " Switch it on, or give it a size of 0."
        if not is_written:
            plant = dict.fromkeys(
                placed.at.tech for placed in self._placed if placed.kind != "demand"
            )
            mend = suggestion(row.tech, self._by_key) or f" Its techs are {listed(plant)}."
        return InputError(f"the model has no active tech `{row.tech}`.{mend}")


def _sizes_of(
    placed: PlacedTech, rows: Sequence[DesignRow], whole_curve: WholeCurve
) -> list[HeldSize]:
    """The sizes that these rows give one tech, with those that follow from them."""
    typed = _typed_sizes(placed, rows)
    each = [one for one in typed if one.machine]
    whole = [one for one in typed if not one.machine]
    machines = [on_offer(one, whole_curve) for one in _own_sized(placed, each)]
    are_all_listed = len(machines) == placed.machines().count
    if each and (are_all_listed or not machines):
        stated = next((one for one in whole if one.is_main), None)
        whole = [_total(machines or each, stated), *(one for one in whole if not one.is_main)]
    whole = [one if one.is_main and are_all_listed else on_offer(one, whole_curve) for one in whole]

    main = next((one for one in whole if one.is_main), None)
    if main and not main.size and placed.machines().own_sizes:
        machines = [replace(main, machine=k) for k in range(1, placed.machines().count + 1)]
    if main and not any(one.measure == "storage" for one in whole):
        if placed.kind == "storage" and not main.size:
            whole.append(replace(main, measure="storage", may_grow=False))
        elif placed.has_price("storage") and not placed.has_price("capacity"):
            message = (
                f"{placed.at.name}: `capacity` is its power, and its size stays free. To hold "
                "that, give it in a column `storage`."
            )
            warnings.warn(message, PartLoadWarning, stacklevel=2)
    return [*machines, *whole]


def _typed_sizes(placed: PlacedTech, rows: Sequence[DesignRow]) -> list[HeldSize]:
    may_grow = any(row.may_grow for row in rows)
    sizes: dict[tuple[str, str, int | None], HeldSize] = {}
    for row in rows:
        for typed in row.sizes:
            carrier = _carrier_of(placed, typed)
            if carrier is None:
                continue
            size = _in_model_units(placed, carrier, typed)
            if size.is_main:
                size = replace(size, machine=row.machine)
            if (key := (size.measure, carrier, size.machine)) in sizes:
                raise InputError(
                    f"its `{size.measure}` is given twice. Keep one row, or if these are "
                    "machines, give each a number of its own in a column `machine`."
                )
            grows = may_grow and size.measure == "capacity"
            sizes[key] = replace(size, may_grow=grows)
    return list(sizes.values())


def _carrier_of(placed: PlacedTech, typed: TypedSize) -> str | None:
    """The carrier that a size is of; None for a 0 of something that the tech does not have."""
    if typed.carrier is None:
        carrier = placed.carrier if typed.measure in placed.measures else None
    elif typed.carrier in placed.carriers:
        carrier = typed.carrier
    else:
        carrier = {plain(name): name for name in placed.carriers}.get(plain(typed.carrier))
    if carrier is None and typed.value:
        raise InputError(f"it has no `{typed.carrier or typed.measure}`. Leave that cell empty.")
    return carrier


def _in_model_units(placed: PlacedTech, carrier: str, typed: TypedSize) -> HeldSize:
    number = Decimal(f"{typed.value:.12g}").normalize().as_tuple()
    digits, decimals = len(number.digits), max(-int(number.exponent), 0)
    half_digit = max(0.5 * 10.0**-decimals, SAME_SIZE * typed.value)
    rounding = min(half_digit, _MOST_ROUNDING * typed.value)
    factor = _factor(placed, carrier, typed) if typed.unit else 1.0
    return HeldSize(
        placed,
        typed.measure,
        carrier,
        typed.value * factor,
        rounding=rounding * factor,
        digits=digits,
        looks_rounded=digits >= (3 if decimals else 4),
    )


def _factor(placed: PlacedTech, carrier: str, typed: TypedSize) -> float:
    """What one of the table's unit is in the model's."""
    names = UnitNames.of(placed.at.inputs)
    own = {"storage": names.energy_of(carrier), "area": ""}.get(
        typed.measure, names.power_of(carrier)
    )
    target = parse_unit(own)
    if not target or not target[0]:
        message = (
            f"The design's `{typed.measure}` is in {typed.unit}, which is taken as the model's "
            "unit."
        )
        warnings.warn(message, Note, stacklevel=2)
        return 1.0
    factor = typed.unit.factor("kw/kw", target[0].inverse())
    if not factor:
        raise InputError(f"`{typed.measure}` is in {typed.unit}, which does not convert to {own}.")
    return factor


def _own_sized(placed: PlacedTech, each: Sequence[HeldSize]) -> list[HeldSize]:
    """The machines that have sizes of their own, from the largest down. Others must be alike."""
    made = placed.machines()
    if made.own_sizes:
        numbers = sorted(one.machine or 0 for one in each)
        if numbers and numbers[-1] > made.count:
            raise InputError(f"it has no machine {numbers[-1]}. Raise `part_load_machines_max`.")
        by_size = sorted(each, key=lambda one: one.size, reverse=True)
        return [replace(one, machine=k) for k, one in zip(numbers, by_size, strict=True)]
    built = [one for one in each if one.size]
    size = made.catalogue_size or sum(one.size for one in built) / made.count
    if all(one.could_mean(size) for one in built):
        return []
    if made.catalogue_size:
        raise InputError(f"its machines are all of {size:g}. Give them that size.")
    what = "one machine" if made.count == 1 else f"{made.count} equal machines"
    raise InputError(
        f"the model has it as {what}. Give it a `part_load_machines_max`, or list one `capacity` "
        "in all."
    )


def _total(machines: Sequence[HeldSize], stated: HeldSize | None) -> HeldSize:
    """The capacity of all the machines, which must agree with any that the design states."""
    built = [one for one in machines if one.size]
    total = replace(
        machines[0],
        machine=None,
        size=sum(one.size for one in built),
        rounding=sum(one.rounding for one in built),
        looks_rounded=any(one.looks_rounded for one in built),
    )
    if stated and abs(total.size - stated.size) > total.rounding + stated.rounding:
        raise InputError(f"its machines add up to {total.size:g}, not to {stated.size:g}.")
    return total
