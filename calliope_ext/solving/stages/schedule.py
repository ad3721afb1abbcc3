"""Stages 2 and 3: make a relaxed design into a schedule, and polish it.

Re-scheduling and re-sizing by turns soon reaches a local optimum, and those differ in their
capacities. So the polish moves one capacity or purchase at a time, and schedules afresh.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calliope_ext.solving.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.linking import settle, with_schedule, with_shares
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats
from calliope_ext.solving.stages.relax import Relaxation
from calliope_ext.solving.stages.search import Search
from calliope_ext.solving.stages.windows import sweep, window_steps

PRECISION = 2e-4
"""A gain below this share of the turnover is not worth another turn."""

PROMISING = 2e-4
"""A fresh schedule within this share of the turnover of the best fresh one is polished too."""

PATIENCE = 3
"""Once the gap is met, the polish ends after this many moves in a row that do not pay."""

SEED_SHARE = 0.25
"""An unbuilt or tiny unit is tried at this share of the largest that gives the same carrier."""

_ALIKE = 0.02


@dataclass(frozen=True)
class Move:
    """A change of one design column: by a factor for a capacity, by a step for a purchase."""

    column: int
    change: float


class Scheduler:
    """Finds and improves schedules that have about the large purchases of a relaxed design."""

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self.search = search
        self.problem = search.problem
        self.relaxation = relaxation
        self.precision = PRECISION * relaxation.turnover
        self.steps = window_steps(self.problem)
        self._tried: list[Floats] = []
        self._fresh = math.inf
        """The cost of the best schedule before any turn."""
        self.small = np.setdiff1d(self.problem.purchases, relaxation.large)
        free_to_rise = ~self.problem.blocked()[0] & (self.problem.upper >= 1)
        self.permits = self.small[free_to_rise[self.small]]
        """Made for every fresh schedule: a relaxation sees no use in stores or spare units."""

    def schedule(self, design: Floats) -> None:
        """Offer the search a schedule for a relaxed design, unless one much like it has had one."""
        sizes = design[np.append(self.problem.capacities, self.relaxation.large)]
        if any(np.allclose(sizes, other, rtol=_ALIKE, atol=TOLERANCE) for other in self._tried):
            return
        self._tried.append(sizes)
        self.search.enter("schedule")
        x = self._construct(design, {})
        if x is None:  # the design may leave no room for minimum loads: try all used units on
            on = np.ceil(design - TOLERANCE)
            for unit in self.problem.sized_units:
                on[unit.on] = design[unit.active] > TOLERANCE
            x = settle(self.problem, on, self.search.clock).x
        if x is not None:
            self._fresh = min(self._fresh, self._offer(x))

    def polish(self, size: float, deadline: float) -> None:
        """Try each move of relative `size` once, and repeat those that pay."""
        search = self.search
        search.enter("polish")
        if search.x is not None and not self._good_enough(0):
            self._turn(search.x)
        moved: set[int] = set()
        failures = 0
        for move in self._moves(size):
            if move.column in moved:
                continue
            while (value := self._target(move)) is not None:
                if search.clock.elapsed > deadline or self._good_enough(failures):
                    return
                paid = self._try(move.column, value)
                if not paid:
                    failures += paid is not None
                    break
                moved.add(move.column)
                failures = 0

    def trim(self) -> None:
        """Drop the small purchases that the best schedule uses too little to pay for."""
        search, problem = self.search, self.problem
        if search.x is None or not self.small.size:
            return
        choice = with_schedule(problem.fixed(self.relaxation.large, search.x), search.x)
        options = {**LEAN_SEARCH, "mip_abs_gap": self.precision, "mip_max_nodes": 50}
        answer = Solver(choice, search.clock, options).run(search.x)
        if answer.x is not None and answer.objective < search.objective - TOLERANCE:
            search.offer_integers(answer.x)

    def _good_enough(self, failures: int) -> bool:
        """Inside the gap a better design is still worth having, but not a long search."""
        search = self.search
        nothing_left = search.objective - search.bound <= self.precision
        return nothing_left or (search.proven and failures >= PATIENCE) or search.clock.left <= 0

    def _moves(self, size: float) -> Iterator[Move]:
        problem, x = self.problem, self.search.x
        assert x is not None
        by_value = np.argsort(-(problem.cost * x)[problem.capacities], kind="stable")
        slight = [column for column in problem.capacities if self._is_slight(column, x)]
        yield from (Move(int(column), 1 / (1 - size)) for column in slight)
        for factor in (1 - size, 1 / (1 - size)):
            yield from (Move(int(column), factor) for column in problem.capacities[by_value])
        counts = problem.purchases[problem.upper[problem.purchases] > 1]
        for step in (1, -1):
            yield from (Move(int(column), step) for column in counts)

    def _target(self, move: Move) -> float | None:
        """Where the move takes its column, unless that is where it stands."""
        search, problem = self.search, self.problem
        assert search.x is not None
        column, now = move.column, search.x[move.column]
        if problem.integer[column]:
            value = now + move.change
        elif move.change > 1 and self._is_slight(column, search.x):
            value = self._seed(column, search.x)
        else:
            value = now * move.change
        value = float(np.clip(value, problem.lower[column], problem.upper[column]))
        return None if math.isclose(value, now, rel_tol=0.01, abs_tol=TOLERANCE) else value

    def _try(self, column: int, value: float) -> bool | None:
        """Whether the change pays, or None if it gave no schedule."""
        search, before = self.search, self.search.objective
        assert search.x is not None
        x = self._construct(search.x, {column: value})
        if x is None:
            return None
        cost = self._offer(x)
        if cost < self._fresh + PROMISING * self.relaxation.turnover:
            self._turn(x)
        self._fresh = min(self._fresh, cost)
        return search.objective < before - self.precision

    def _is_slight(self, column: int, x: Floats) -> bool:
        return bool(x[column] <= self._seed(column, x) / 2)

    def _seed(self, column: int, x: Floats) -> float:
        units = self.problem.sized_units
        carrier = next(unit.carrier for unit in units if unit.capacity == column)
        return SEED_SHARE * max(float(x[u.capacity]) for u in units if u.carrier == carrier)

    def _construct(self, design: Floats, changes: dict[int, float]) -> Floats | None:
        """A fresh schedule for `design` with `changes`; other units grow if they have to."""
        problem, clock = self.problem, self.search.clock
        design = design.copy()
        design[self.permits] = np.maximum(design[self.permits], 1)
        sizes = np.clip(design, problem.lower, problem.upper)[problem.capacities]
        box = problem.fixed(problem.purchases, design)
        box = box.bounded(problem.capacities, sizes, problem.upper[problem.capacities])
        box = box.bounded(list(changes), list(changes.values()), list(changes.values()))
        relaxed = Solver(box.relaxed(), clock).run()
        if relaxed.x is None or problem.objective(self._closed(relaxed.x)) > self.search.objective:
            return None
        x = with_shares(box, relaxed.x, clock)
        if x is not None:
            x = sweep(problem, x, clock, self.precision, steps=self.steps, fresh=True)
        return None if x is None else settle(problem, x, clock).x

    def _turn(self, x: Floats) -> None:
        """Re-schedule, in windows that straddle those of a fresh schedule, and then re-size."""
        problem, clock = self.problem, self.search.clock
        shift = self.steps // 2
        swept = sweep(problem, x, clock, self.precision, steps=self.steps, shift=shift)
        settled = None if swept is None else settle(problem, swept, clock).x
        if settled is not None:
            self._offer(settled)

    def _offer(self, x: Floats) -> float:
        x = self._closed(x)
        self.search.offer(x)
        return self.problem.objective(x)

    def _closed(self, x: Floats) -> Floats:
        """`x` without the purchases that it does not use."""
        problem = self.problem
        costly = problem.purchases[problem.cost[problem.purchases] > 0]
        return problem.nudged(x, costly, problem.lower[costly])
