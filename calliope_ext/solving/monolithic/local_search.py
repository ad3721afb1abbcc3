"""Stage 4: improve the best schedule by trial.

Re-scheduling and re-sizing by turns soon reaches a local optimum, and those differ in their
capacities. So the polish moves one capacity or purchase at a time, and schedules afresh.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calliope_ext.solving.heuristics.trust_region import seed_size
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats
from calliope_ext.solving.monolithic.scheduler import Scheduler

MOVE_SIZES = (0.2, 0.4, 0.1)

CHEAP = 0.002
"""A unit that costs more than this share of the turnover moves by less, down to a quarter."""


@dataclass(frozen=True)
class Move:
    """A change of one design column: by a factor for a capacity, by a step for a purchase."""

    column: int
    change: float


class LocalSearch:
    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler, self.search, self.problem = scheduler, scheduler.search, scheduler.problem
        self.failures = 0
        """How many trials in a row have not paid."""
        self.finished = False
        self._trials = self._all_trials()

    @property
    def best(self) -> Floats:
        assert self.search.x is not None
        return self.search.x

    def step(self) -> None:
        """Make the next trial."""
        if self.search.stage != "polish":
            self.search.enter("polish")
        paid = next(self._trials, None)
        self.failures, self.finished = 0 if paid else self.failures + 1, paid is None

    def _all_trials(self) -> Iterator[bool]:
        """Each move once for each size, and again while it pays."""
        for size in MOVE_SIZES:
            before = self.search.objective
            self.scheduler.turn(self.best)
            yield self._beats(before)
            moved: set[int] = set()
            for move in self._moves(size):
                if move.column in moved:
                    continue
                while (paid := self._try(move)) is not None:
                    yield paid
                    if not paid:
                        break
                    moved.add(move.column)
            self.scheduler.trim()

    def _moves(self, size: float) -> Iterator[Move]:
        problem, x = self.problem, self.best
        cheap = max(CHEAP * self.scheduler.relaxation.turnover, TOLERANCE)
        values = (problem.cost * x)[problem.capacities]
        factors = 1 - size / np.sqrt(np.clip(values / cheap, 1, 16))
        slight = [column for column in problem.capacities if self._is_slight(column)]
        yield from (Move(int(column), 1 / (1 - size)) for column in slight)
        for power in (1, -1):
            for unit in np.argsort(-values, stable=True):
                yield Move(int(problem.capacities[unit]), factors[unit] ** power)
        counts = problem.purchases[problem.upper[problem.purchases] > 1]
        for step in (1, -1):
            yield from (Move(int(column), step) for column in counts)

    def _target(self, move: Move) -> float | None:
        """Where the move takes its column, unless that is where it stands."""
        problem, column, now = self.problem, move.column, self.best[move.column]
        if problem.integer[column]:
            value = now + move.change
        elif move.change > 1 and self._is_slight(column):
            value = seed_size(problem, column, self.best)
        else:
            value = now * move.change
        value = float(np.clip(value, problem.lower[column], problem.upper[column]))
        return None if math.isclose(value, now, rel_tol=0.01, abs_tol=TOLERANCE) else value

    def _try(self, move: Move) -> bool | None:
        """Whether the move pays, or None if it gives no other schedule."""
        scheduler, before, design = self.scheduler, self.search.objective, self.best.copy()
        if (value := self._target(move)) is None:
            return None
        design[move.column] = value
        if (x := scheduler.fresh(design, move.column)) is None:
            return None
        cost = scheduler.offer(x)
        if cost < scheduler.fresh_cost + scheduler.precision:
            scheduler.turn(x)
        scheduler.fresh_cost = min(scheduler.fresh_cost, cost)
        return self._beats(before)

    def _beats(self, before: float) -> bool:
        return self.search.objective < before - self.scheduler.precision

    def _is_slight(self, column: int) -> bool:
        return bool(self.best[column] <= seed_size(self.problem, column, self.best) / 2)
