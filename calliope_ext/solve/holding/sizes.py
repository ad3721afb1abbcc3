"""A design's rows as the sizes of a model's plant: which tech each means, and if it can be had."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import xarray as xr

from calliope_ext.errors import MOST_FAULTS, Faults, InputError, Note, PartLoadWarning, concerning
from calliope_ext.model.units.machines import Machines
from calliope_ext.model.units.plant import each as of_each_machine
from calliope_ext.results.design_file import DesignRow, TypedSize
from calliope_ext.results.slots import VARIABLES, Slot
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.units import parse_unit
from calliope_ext.unit_names import Units

SAME_SIZE = 1e-6
"""Sizes that differ by this share are the same, however they were typed."""

_MOST_ROUNDING = 0.05
"""The share of a size up to which its last digit may be rounded. `1 MW` does not mean 1.4."""

WholeCurve = Callable[["HeldSize"], xr.Dataset]
"""Gives a size's `Slot.cost_curve` as it would be if the model had no limit on that size."""


@dataclass(frozen=True)
class HeldSize:
    """One size that a design holds, in the model's units."""

    slot: Slot
    measure: str
    carrier: str
    size: float
    machine: int | None = None
    """The number of a machine that has a size of its own."""
    may_grow: bool = False
    rounding: float = 0.0
    """How far the size that was meant may lie from the one that was typed."""
    digits: int = 0
    """How many significant digits were typed."""
    looks_rounded: bool = False
    """Whether it has so many digits that it was worked out, as 66.7 was and 250 was not."""

    @property
    def is_main(self) -> bool:
        """Whether it is the tech's `capacity`, of all its machines together."""
        is_rated = self.measure == "capacity" and self.carrier == self.slot.carrier
        return is_rated and self.machine is None

    @property
    def variable(self) -> str:
        """The name of the model's variable for this size."""
        return of_each_machine("flow_cap") if self.machine else VARIABLES[self.measure]

    @property
    def index(self) -> dict[str, Any]:
        """Where in that variable the size stands."""
        index: dict[str, Any] = {"nodes": self.slot.at.node, "techs": self.slot.at.tech}
        if self.measure == "capacity":
            index["carriers"] = self.carrier
        if self.machine:
            index["curve_machines"] = self.machine
        return index

    @property
    def span(self) -> tuple[float, float]:
        """The least and the most that it may mean. No rounding takes it past the model's limits."""
        least, most = (0.0, math.inf) if self.machine else self.limits
        return (
            max(self.size - self.rounding, min(self.size, least)),
            min(self.size + self.rounding, max(self.size, most)),
        )

    @property
    def machines(self) -> Machines:
        if self.measure == "capacity" and self.carrier != self.slot.carrier:
            return Machines.of(self.slot.at, self.carrier, None)
        return self.slot.machines(self.measure)

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that the model itself allows."""
        return self.slot.limits(self.measure, self.carrier)

    def could_mean(self, size: float) -> bool:
        """Whether that size would be typed as this one was."""
        return abs(size - self.size) <= self.rounding + SAME_SIZE * size

    def exact(self) -> Self:
        """The size as the very number that it is, without any rounding."""
        return replace(self, rounding=0.0)

    def taken_as(self, size: float, why: str) -> Self:
        """The exact size that was meant. A note names it, if it differs."""
        if not math.isclose(size, self.size, rel_tol=SAME_SIZE):
            message = (
                f"{self.slot.at.name}: the design's `{self.measure}` of {self.size:.7g} is taken "
                f"as {size:.7g}, which has the same digits and {why}."
            )
            warnings.warn(message, Note, stacklevel=2)
        return replace(self, size=size, rounding=0.0)


def sizes_in(
    rows: Sequence[DesignRow],
    slots: Sequence[Slot],
    written: Mapping[str, Any],
    whole_curve: WholeCurve,
) -> list[HeldSize]:
    """Match a design's rows to a model's plant, or refuse them with all their faults.

    Args:
        rows: Those of the design.
        slots: The model's active techs at their nodes.
        written: The model's definition. What it has switched off may be listed with a size of 0.
        whole_curve: It is asked only about a size above the model's limit.
    """
    names = _TechNames(slots, written)
    by_slot: dict[int, list[DesignRow]] = defaultdict(list)
    sizes = []
    with Faults() as faults:
        for row in rows:
            with faults.gathering(), concerning(row.place):
                found = names.find(row)
                if found is not None and row.sizes:
                    by_slot[found].append(row)
        for found, own in by_slot.items():
            with faults.gathering(), concerning(f"{own[-1].place}: {slots[found].at.name}"):
                sizes += _sizes_of(slots[found], own, whole_curve)
    return sizes


class _TechNames:
    """Finds the tech that a row means: by its key, or else by its key or `name` in any case."""

    def __init__(self, slots: Sequence[Slot], written: Mapping[str, Any]) -> None:
        self._slots, self._written = slots, written
        self._nodes = [slot.nodes for slot in slots]
        self._by_key: dict[str, list[int]] = defaultdict(list)
        self._by_plain_key: dict[str, list[int]] = defaultdict(list)
        self._by_plain_name: dict[str, list[int]] = defaultdict(list)
        for at, slot in enumerate(slots):
            self._by_key[slot.at.tech].append(at)
            self._by_plain_key[plain(slot.at.tech)].append(at)
            self._by_plain_name[plain(str(slot.at.value("name") or ""))].append(at)
        self._refusals = 0

    def find(self, row: DesignRow) -> int | None:
        """The position of the row's slot; None for a size of 0 of a tech that is switched off."""
        techs, nodes = self._written.get("techs") or (), self._written.get("nodes") or ()
        is_written = row.tech in techs and (not row.node or row.node in nodes)
        named = self._by_key.get(row.tech, [])
        if not named and not is_written:
            name = plain(row.tech)
            named = self._by_plain_key.get(name) or self._by_plain_name.get(name, [])
        found = self._at_node(named, row.node)
        if len(found) == 1:
            return found[0]
        if found:
            meant = ", ".join(self._slots[at].at.name for at in found[:5])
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
        if named:
            nodes = list(dict.fromkeys(node for at in named for node in self._nodes[at]))
            return InputError(
                f"the model has no `{row.tech}` at `{row.node}`.{suggestion(row.node, nodes)} "
                f"It is at {listed(nodes)}."
            )
        mend = " Switch it on, or give it a size of 0."
        if not is_written:
            plant = dict.fromkeys(slot.at.tech for slot in self._slots if slot.kind != "demand")
            mend = suggestion(row.tech, self._by_key) or f" Its techs are {listed(plant)}."
        return InputError(f"the model has no active tech `{row.tech}`.{mend}")


def _sizes_of(slot: Slot, rows: Sequence[DesignRow], whole_curve: WholeCurve) -> list[HeldSize]:
    """The sizes that these rows give one tech, with those that follow from them."""
    typed = _typed_sizes(slot, rows)
    each = [one for one in typed if one.machine]
    whole = [one for one in typed if not one.machine]
    machines = [_on_offer(one, whole_curve) for one in _own_sized(slot, each)]
    are_all_listed = len(machines) == slot.machines().count
    if each and (are_all_listed or not machines):
        stated = next((one for one in whole if one.is_main), None)
        whole = [_total(machines or each, stated), *(one for one in whole if not one.is_main)]
    whole = [
        one if one.is_main and are_all_listed else _on_offer(one, whole_curve) for one in whole
    ]

    main = next((one for one in whole if one.is_main), None)
    if main and not main.size and slot.machines().own_sizes:
        machines = [replace(main, machine=k) for k in range(1, slot.machines().count + 1)]
    if main and not any(one.measure == "storage" for one in whole):
        if slot.kind == "storage" and not main.size:
            whole.append(replace(main, measure="storage", may_grow=False))
        elif slot.has_price("storage") and not slot.has_price("capacity"):
            message = (
                f"{slot.at.name}: `capacity` is its power, and its size stays free. To hold that, "
                "give it in a column `storage`."
            )
            warnings.warn(message, PartLoadWarning, stacklevel=2)
    return [*machines, *whole]


def _typed_sizes(slot: Slot, rows: Sequence[DesignRow]) -> list[HeldSize]:
    may_grow = any(row.may_grow for row in rows)
    sizes: dict[tuple[str, str, int | None], HeldSize] = {}
    for row in rows:
        for typed in row.sizes:
            carrier = _carrier_of(slot, typed)
            if carrier is None:
                continue
            size = _in_model_units(slot, carrier, typed)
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


def _carrier_of(slot: Slot, typed: TypedSize) -> str | None:
    """The carrier that a size is of; None for a 0 of something that the tech does not have."""
    if typed.carrier is None:
        carrier = slot.carrier if typed.measure in slot.measures else None
    elif typed.carrier in slot.carriers:
        carrier = typed.carrier
    else:
        carrier = {plain(name): name for name in slot.carriers}.get(plain(typed.carrier))
    if carrier is None and typed.value:
        raise InputError(f"it has no `{typed.carrier or typed.measure}`. Leave that cell empty.")
    return carrier


def _in_model_units(slot: Slot, carrier: str, typed: TypedSize) -> HeldSize:
    number = Decimal(f"{typed.value:.12g}").normalize().as_tuple()
    digits, decimals = len(number.digits), max(-int(number.exponent), 0)
    half_digit = max(0.5 * 10.0**-decimals, SAME_SIZE * typed.value)
    rounding = min(half_digit, _MOST_ROUNDING * typed.value)
    factor = _factor(slot, carrier, typed) if typed.unit else 1.0
    return HeldSize(
        slot,
        typed.measure,
        carrier,
        typed.value * factor,
        rounding=rounding * factor,
        digits=digits,
        looks_rounded=digits >= (3 if decimals else 4),
    )


def _factor(slot: Slot, carrier: str, typed: TypedSize) -> float:
    """What one of the table's unit is in the model's."""
    names = Units.of(slot.at.inputs)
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


def _own_sized(slot: Slot, each: Sequence[HeldSize]) -> list[HeldSize]:
    """The machines that have sizes of their own, from the largest down. Others must be alike."""
    made = slot.machines()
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


def _on_offer(held: HeldSize, whole_curve: WholeCurve) -> HeldSize:
    """The size that was meant, unless no catalogue or cost curve has it."""
    if not held.size:
        return held
    if held.measure in ("capacity", "storage"):
        if held.machines.catalogue_size:
            return _in_catalogue(held, held.machines.catalogue_size)
        if held.carrier == held.slot.carrier and held.slot.cost_curve(held.measure) is not None:
            held = _on_cost_curve(held, whole_curve)
    least, most = held.limits
    if held.looks_rounded and not held.machine:
        nearest = min(max(held.size, least), most)
        if nearest != held.size and held.could_mean(nearest):
            return held.taken_as(nearest, "is the model's limit")
    return held


def _in_catalogue(held: HeldSize, step: float) -> HeldSize:
    count = held.size / step
    if held.could_mean(round(count) * step):
        return held.taken_as(round(count) * step, "is on offer")
    raise InputError(
        f"it comes in units of {step:g}, so {held.size:g} cannot be built. The nearest are "
        f"{step * math.floor(count):g} and {step * math.ceil(count):g}."
    )


def _on_cost_curve(held: HeldSize, whole_curve: WholeCurve) -> HeldSize:
    curve, made = held.slot.cost_curve(held.measure), held.machines
    assert curve is not None
    smallest, largest = float(curve.low.min()), float(curve.high.max())
    if made.most <= largest < max(held.size, smallest):  # the limit has cut the curve short
        largest = float(whole_curve(held).high.max())
    most_machines = made.count if made.own_sizes and not held.machine else 1
    ranges = [(count * smallest, count * largest) for count in range(1, most_machines + 1)]
    nearest = min(
        (min(max(held.size, low), high) for low, high in ranges),
        key=lambda size: abs(size - held.size),
    )
    if nearest == held.size:
        return held
    if held.could_mean(nearest):
        return held.taken_as(nearest, "is on offer")
    offers = " or ".join(f"{low:g} to {high:g}" for low, high in _joined(ranges))
    whom = f"machine {held.machine}" if held.machine else "it"
    raise InputError(
        f"{held.size:g} has no price. Its cost curve gives {whom} {offers}. Choose one of those "
        "sizes, or extend the curve."
    )


def _joined(ranges: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Rising ranges, with those that overlap as one."""
    joined = [ranges[0]]
    for low, high in ranges[1:]:
        if low <= joined[-1][1]:
            joined[-1] = (joined[-1][0], high)
        else:
            joined.append((low, high))
    return joined
