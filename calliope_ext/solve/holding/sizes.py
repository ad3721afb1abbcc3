"""A size that a design holds: how far it may be rounded, and whether it can be had."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import xarray as xr

from calliope_ext.errors import InputError, Note
from calliope_ext.model.units.machines import Machines
from calliope_ext.model.units.plant import each as of_each_machine
from calliope_ext.results.placed_tech import VARIABLES, PlacedTech

SAME_SIZE = 1e-6
"""Sizes that differ by this share are the same, however they were typed."""

WholeCurve = Callable[["HeldSize"], xr.Dataset]
"""Gives a size's `PlacedTech.cost_curve` as it would be if the model had no limit on that size."""


@dataclass(frozen=True)
class HeldSize:
    """One size that a design holds, in the model's units."""

    placed: PlacedTech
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
        is_rated = self.measure == "capacity" and self.carrier == self.placed.carrier
        return is_rated and self.machine is None

    @property
    def variable(self) -> str:
        """The name of the model's variable for this size."""
        return of_each_machine("flow_cap") if self.machine else VARIABLES[self.measure]

    @property
    def index(self) -> dict[str, Any]:
        """Where in that variable the size stands."""
        index: dict[str, Any] = {"nodes": self.placed.at.node, "techs": self.placed.at.tech}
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
        if self.measure == "capacity" and self.carrier != self.placed.carrier:
            return Machines.of(self.placed.at, self.carrier, None)
        return self.placed.machines(self.measure)

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that the model itself allows."""
        return self.placed.limits(self.measure, self.carrier)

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
                f"{self.placed.at.name}: the design's `{self.measure}` of {self.size:.7g} is taken "
                f"as {size:.7g}, which has the same digits and {why}."
            )
            warnings.warn(message, Note, stacklevel=2)
        return replace(self, size=size, rounding=0.0)


def on_offer(held: HeldSize, whole_curve: WholeCurve) -> HeldSize:
    """The size that was meant, unless no catalogue or cost curve has it."""
    if not held.size:
        return held
    if held.measure in ("capacity", "storage"):
        if held.machines.catalogue_size:
            return _in_catalogue(held, held.machines.catalogue_size)
        if held.carrier == held.placed.carrier and held.placed.cost_curve(held.measure) is not None:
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
    curve, made = held.placed.cost_curve(held.measure), held.machines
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
