"""Stage 2: make a relaxed design into a schedule."""

import math
from functools import lru_cache

import numpy as np

from calliope_ext.solving.branching.spatial import Box
from calliope_ext.solving.cuts.cutting_planes import CuttingPlaneLP
from calliope_ext.solving.heuristics.trust_region import trust_region_search
from calliope_ext.solving.heuristics.windows import fix_and_optimise, relax_and_fix, window_steps
from calliope_ext.solving.matrix.cheap_limits import without_cost
from calliope_ext.solving.matrix.highs import DEVEX, LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.linking import settle, with_schedule, with_shares
from calliope_ext.solving.matrix.presolve import Presolved, presolve
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.solving.monolithic.relaxation import Relaxation
from calliope_ext.solving.search import Search

PRECISION = 2e-4
"""A gain below this share of the turnover is not worth another turn."""

_ALIKE = 0.02


class Scheduler:
    """Finds schedules that have about the large purchases of a relaxed design.

    It works on what is left of the problem once all purchases are made, which is about half.
    """

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self.search, self.problem, self.relaxation = search, search.problem, relaxation
        self.precision = PRECISION * relaxation.turnover
        self.steps = window_steps(self.problem)
        self.fresh_cost = math.inf
        """Of the best schedule before any turn."""
        self.small = np.setdiff1d(self.problem.purchases, relaxation.large)
        free_to_rise = ~self.problem.blocked()[0] & (self.problem.upper >= 1)
        self.permits = self.small[free_to_rise[self.small]]
        """Made for every fresh schedule: a relaxation sees no use in stores or spare units."""
        self._tried: list[Floats] = []
        self._searched: list[CuttingPlaneLP] = []
        self._with_purchases = lru_cache(maxsize=2)(self._reduced)

    def schedule(self, design: Floats) -> None:
        """Offer the search a schedule for a relaxed design, unless one much like it has had one."""
        sizes = design[np.append(self.problem.capacities, self.relaxation.large)]
        if any(np.allclose(sizes, other, rtol=_ALIKE, atol=TOLERANCE) for other in self._tried):
            return
        self._tried.append(sizes)
        self.search.enter("schedule")
        x = self.fresh(design)
        if x is None:  # the design may leave no room for minimum loads: try all used units on
            on = np.ceil(design - TOLERANCE)
            for unit in self.problem.sized_units:
                on[unit.on] = design[unit.active] > TOLERANCE
            x = settle(self.problem, on, self.search.clock).x
        if x is not None:
            self.fresh_cost = min(self.fresh_cost, self.offer(x))

    def schedule_near(self, box: Box) -> None:
        """Offer a schedule for a good design near the box's optimum, once for each region."""
        if box.x is None or box.lp in self._searched:
            return
        self._searched.append(box.lp)
        self.search.enter("size")
        design = trust_region_search(box)
        self.search.enter("schedule")
        reduced = self._for(design)[0]
        x = self._following(reduced, reduced.problem, design[reduced.kept])
        if x is None:
            self.schedule(design)
        else:
            self.fresh_cost = min(self.fresh_cost, self.offer(x))

    def fresh(self, design: Floats, pinned: int | None = None) -> Floats | None:
        """A schedule for `design`. Capacities grow if they must, but for one that is `pinned`."""
        reduced, lp = self._for(design)
        small, sizes = reduced.problem, design[reduced.kept]
        if pinned in self.problem.capacities and pinned not in reduced.kept[small.capacities]:
            return None  # the unit is not bought
        columns = small.capacities
        lower = np.clip(sizes, small.lower, small.upper)[columns]
        upper = np.where(reduced.kept[columns] == pinned, lower, small.upper[columns])
        lp.set_bounds(columns, lower, upper)
        x = lp.run_surely().x
        if x is None or self._cost(reduced.postsolve(x)) > self.search.objective:
            return None
        return self._following(reduced, small.bounded(columns, lower, upper), x)

    def turn(self, x: Floats) -> None:
        """Re-schedule, in windows that straddle those of a fresh schedule, and then re-size."""
        reduced, clock = self._for(x)[0], self.search.clock
        small, shift = reduced.problem, self.steps // 2
        swept = fix_and_optimise(
            small, x[reduced.kept], clock, self.precision, steps=self.steps, shift=shift
        )
        if (settled := self._settled(reduced, swept)) is not None:
            self.offer(settled)

    def trim(self) -> None:
        """Drop the small purchases that the best schedule uses too little to pay for."""
        search, problem = self.search, self.problem
        if search.x is None or not self.small.size:
            return
        choice = with_schedule(problem.fixed(self.relaxation.large, search.x), search.x)
        options = {**LEAN_SEARCH, "mip_abs_gap": self.precision, "mip_max_nodes": 50}
        answer = Solver(choice, search.clock, options).run(search.x)
        if answer.x is not None and answer.objective < search.objective - TOLERANCE:
            search.try_integers(answer.x)

    def offer(self, x: Floats) -> float:
        """Offer `x` without what it does not use, and return its cost."""
        x = self._closed(x)
        self.search.update_incumbent(x)
        return self.problem.objective(x)

    def _for(self, design: Floats) -> tuple[Presolved, Solver]:
        """The problem with the design's purchases and the permits; and its relaxation."""
        design = np.round(design)
        design[self.permits] = np.maximum(design[self.permits], 1)
        return self._with_purchases(tuple(design[self.problem.purchases]))

    def _reduced(self, purchases: tuple[float, ...]) -> tuple[Presolved, Solver]:
        problem = without_cost(self.problem, self.relaxation.negligible)
        reduced = presolve(problem.bounded(problem.purchases, purchases, purchases))
        return reduced, Solver(reduced.problem.relaxed(), self.search.clock, DEVEX)

    def _following(self, reduced: Presolved, box: Problem, relaxed: Floats) -> Floats | None:
        """A schedule that follows a relaxed one in a box of the reduced problem."""
        small, clock = reduced.problem, self.search.clock
        x = with_shares(box, relaxed, clock)
        if x is not None:
            x = relax_and_fix(small, x, clock, self.precision, steps=self.steps)
        return self._settled(reduced, x)

    def _settled(self, reduced: Presolved, x: Floats | None) -> Floats | None:
        x = None if x is None else settle(reduced.problem, x, self.search.clock).x
        return None if x is None else reduced.postsolve(x)

    def _cost(self, x: Floats) -> float:
        return self.problem.objective(self._closed(x))

    def _closed(self, x: Floats) -> Floats:
        """`x` with no wider open limits, and no more purchases, than it uses."""
        problem = self.problem
        costly = problem.purchases[problem.cost[problem.purchases] > 0]
        columns = np.append(np.flatnonzero(self.relaxation.negligible), costly)
        return problem.nudged(x, columns, problem.lower[columns])
