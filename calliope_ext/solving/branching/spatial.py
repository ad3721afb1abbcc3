"""Boxes of designs with the same large purchases: bounding one by hull cuts, and splitting it.

A relaxed timestep may mix a large unit that is off with a small one that is on, as far as the
capacity's limits allow. So the narrower a box, the higher its bound.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.cuts.cutting_planes import CuttingPlaneLP, LPState
from calliope_ext.solving.matrix.presolve import Presolved, presolve
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem

FIRST_ROUNDS = 3
"""The first rounds only pin `on` down, so their gain says nothing of the next one's."""

NEW_CUTS = 2.5
"""A narrower box gains about this many times its stake, since it also allows new cuts."""

_EDGE = 0.15
_INWARD = 0.3
"""A cut at the relaxation's value only pushes that a little further, so it moves to the middle."""

_LEAP = 3
"""A value that a lower limit pushes along is passed by up to this factor, not in slivers."""


@dataclass(frozen=True)
class Box:
    reduced: Presolved
    """How its columns stand to those of the search's problem."""
    lp: CuttingPlaneLP
    lower: Floats
    upper: Floats
    bound: float
    relaxed: LPState | None = None
    """The optimum of its LP or, until it is `solved`, of its parent's."""
    solved: bool = False
    gain: float = math.inf
    """What the last round of cuts added to the LP's bound."""
    rounds: int = 0
    depth: int = 0
    turns: int = 0
    """How often HiGHS has worked on it, or on the boxes that it was split from."""

    @classmethod
    def of(cls, problem: Problem, bound: float, clock: Clock) -> Self:
        reduced = presolve(problem)
        small = reduced.problem
        return cls(reduced, CuttingPlaneLP(small, clock), small.lower, small.upper, bound)

    @property
    def problem(self) -> Problem:
        return replace(self.lp.problem, lower=self.lower, upper=self.upper)

    @property
    def x(self) -> Floats | None:
        return self.relaxed.x if self.relaxed and self.solved else None

    def within(self, problem: Problem) -> Self:
        """The part of the box that has the problem's narrower limits."""
        narrower = replace(self, lower=problem.lower, upper=problem.upper)
        return replace(narrower, solved=False, gain=math.inf, depth=self.depth + 1)

    def lifted(self) -> Self:
        """The box with its LP solved or, if that is done, with one more round of cuts."""
        if self.relaxed is None or not self.solved:
            relaxed, gain = self.lp.solve(self.problem, self.relaxed), math.inf
        else:
            relaxed = self.lp.tighten(self.problem, self.relaxed)
            gain = relaxed.bound - self.relaxed.bound if self.rounds > FIRST_ROUNDS else math.inf
        return replace(
            self,
            bound=max(self.bound, relaxed.bound),
            relaxed=relaxed,
            solved=True,
            gain=0.0 if relaxed.x is None else gain,
            rounds=self.rounds + 1,
        )

    def capped(self, cutoff: float) -> Self | None:
        """The box without capacities too large to beat `cutoff`; None if it has none."""
        if self.relaxed is None or self.x is None:
            return None
        upper = self.lp.ceilings(self.problem, self.relaxed, cutoff)
        return self.within(replace(self.problem, upper=upper)) if any(upper < self.upper) else None

    def halves(self, least_gain: float) -> list[Self]:
        """The box split where that promises most; nothing if that is less than `least_gain`."""
        problem, x = self.problem, self.x
        if self.relaxed is None or x is None:
            return []
        promise = np.zeros(x.size)
        promise[problem.design] = NEW_CUTS * self.relaxed.sensitivities
        promise[np.isinf(self.upper - self.lower)] = 0
        # A fraction of a purchase saves the rest of its price.
        rest = np.ceil(x - TOLERANCE) - x
        rest[rest < TOLERANCE] = 0
        promise[problem.purchases] = (abs(problem.cost) * rest)[problem.purchases]
        column = int(promise.argmax())
        if promise[column] <= least_gain:
            return []
        ranges = ranges_beside(problem, column, x[column])
        return [self.within(problem.bounded([column], *ends)) for ends in ranges]


def ranges_beside(box: Problem, column: int, value: float) -> list[tuple[float, float]]:
    """A column's range, cut near where a relaxation has it."""
    low, high = box.lower[column], box.upper[column]
    if box.integer[column]:
        return [(low, math.floor(value)), (math.ceil(value), high)]
    edge = _EDGE * min(high - low, max(abs(value), (high - low) / 10))
    moved = value + _INWARD * np.clip((low + high) / 2 - value, -abs(value), abs(value))
    point = float(np.clip(moved, low + edge, high - edge))
    if low > 0 and value < (middle := math.sqrt(low * high)):
        point = max(point, min(middle, _LEAP * value))
    return [(low, point), (point, high)]
