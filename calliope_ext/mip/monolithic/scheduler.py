"""From a relaxed design to a schedule, and from that to better ones."""

import logging
from functools import lru_cache

import numpy as np

from calliope_ext.mip.heuristics.local_search import Move
from calliope_ext.mip.heuristics.rounding import nearest, rounded_up
from calliope_ext.mip.heuristics.slope_scaling import slope_scaled
from calliope_ext.mip.heuristics.trust_region import trust_region_search
from calliope_ext.mip.heuristics.windows import Span, Windows, with_soft_caps
from calliope_ext.mip.matrix.cheap_limits import without_cost
from calliope_ext.mip.matrix.highs import DEVEX, LEAN_SEARCH, Solver
from calliope_ext.mip.matrix.linking import linked, settle, with_schedule, with_shares
from calliope_ext.mip.matrix.parts import selected
from calliope_ext.mip.matrix.presolve import Presolved, presolve
from calliope_ext.mip.matrix.problem import DESIGN, TOLERANCE, Floats, Problem
from calliope_ext.mip.monolithic.boxes import Box, CuttingPlaneLP
from calliope_ext.mip.monolithic.relaxation import Relaxation
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


class Scheduler:
    """Finds schedules that have about the large purchases of a relaxed design.

    It works on what is left of the problem once all purchases are made, which is about half.
    """

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self.search, self.problem, self.relaxation = search, search.problem, relaxation
        self.precision = search.settings.precision * relaxation.turnover
        self.small = np.setdiff1d(self.problem.purchases, relaxation.large)
        free_to_rise = ~self.problem.blocked()[0] & (self.problem.upper >= 1)
        self.permits = self.small[free_to_rise[self.small]]
        """Made for every fresh schedule: a relaxation sees no use in stores or spare units."""
        equations = self.problem.row_lower == self.problem.row_upper
        equations &= self.problem.row_steps[1] == DESIGN
        tied = (abs(self.problem.matrix).T @ equations)[self.problem.capacities].any()
        self._is_tied = bool(tied and self.problem.purchases.size)
        self._tried: list[Floats] = []
        self._stuck: Span | None = None
        """Where the last design had no schedule."""
        self._searched: list[CuttingPlaneLP] = []
        self._with_purchases = lru_cache(maxsize=2)(self._presolved)

    def schedule(self, design: Floats) -> None:
        """Offer the search a schedule for a relaxed design, unless one much like it has had one."""
        sizes = design[np.append(self.problem.capacities, self.relaxation.large)]
        if any(
            np.allclose(sizes, other, rtol=self.search.settings.alike, atol=TOLERANCE)
            for other in self._tried
        ):
            return
        self._tried.append(sizes)
        self.search.enter("schedule")
        if (x := self._fresh(design)) is not None:
            self.offer(x)

    def repair(self) -> None:
        """Seek a design that has a schedule, by constraint generation.

        On/off is whole only around the timesteps at which earlier designs got stuck. That is a
        relaxation, so its bound holds too.
        """
        search, problem, settings = self.search, self.problem, self.search.settings
        whole = np.zeros(problem.hours.size, dtype=bool)
        for _ in range(settings.repairs):
            if self._stuck is None or search.x is not None or search.over:
                return
            (first, end), self._stuck = self._stuck, None
            margin = problem.reach * int(1 + whole[first:end].all())
            whole[max(first - margin, 0) : end + margin] = True
            search.enter("repair")
            LOGGER.info(
                "The design has no schedule in timesteps %d to %d, so one is sought that has.",
                first + 1,
                end,
            )
            mip = linked(problem).relaxed(problem.switches[~whole[problem.step[problem.switches]]])
            limits = {"mip_rel_gap": settings.close_gap, "mip_max_nodes": settings.window_nodes}
            answer = Solver(mip, search.clock, LEAN_SEARCH | limits).run()
            search.update_bound(answer.bound)
            if answer.x is not None:
                self._schedule_as_it_is(np.where(mip.integer, np.round(answer.x), answer.x))

    def schedule_near(self, box: Box) -> None:
        """Offer a schedule for a good design near the box's optimum, once for its purchases."""
        if box.x is None or box.lp in self._searched:
            return
        self._searched.append(box.lp)
        self.search.enter("size")
        design = self._rounded(self._in_trust_regions(box, box.x))
        if not self._schedule_as_it_is(design):
            self.schedule(design)

    def _in_trust_regions(self, box: Box, x: Floats) -> Floats:
        """A relaxed point of the search's problem, with whole purchases, from the box's optimum."""
        settings, whole = self.search.settings, box.lp.problem

        def solve(region: Problem, _near: Floats) -> Floats | None:
            nonlocal box
            box = box.within(region).lifted()
            for _ in range(settings.trust_rounds):
                box = box if box.x is None else box.lifted()
            return box.x

        x = trust_region_search(whole, x, settings.trust_widths, solve)
        return box.presolved.postsolve(rounded_up(whole, x))

    def _schedule_as_it_is(self, design: Floats) -> bool:
        self.search.enter("schedule")
        presolved = self._for(design)[0]
        x = self._following(presolved, presolved.problem, design[presolved.kept])
        if x is not None:
            self.offer(x)
        return x is not None

    def best(self) -> Floats:
        assert self.search.x is not None
        return self.search.x

    def try_move(self, move: Move) -> bool | None:
        """Whether a fresh schedule pays after the move, or None if it gives no other schedule."""
        before, design, column = self.search.objective, self.best().copy(), int(move.columns[0])
        design[column] = move.values[0]
        if (x := self._fresh(self._rounded(design, column), column)) is None:
            return None
        self.offer(x)
        return self.search.objective < before - self.precision

    def improve(self) -> bool:
        """Fix-and-optimise the incumbent, and then size it again. True if that pays."""
        x, before = self.best(), self.search.objective
        presolved = self._for(x)[0]
        windows = self._windows(presolved.problem, x[presolved.kept])
        windows.fix_and_optimise(turn=1)
        if (settled := self._settled(presolved, windows.x)) is not None:
            self.offer(settled)
        return self.search.objective < before - self.precision

    def trim(self) -> None:
        """Drop the small purchases that the best schedule uses too little to pay for."""
        search, problem = self.search, self.problem
        if search.x is None or not self.small.size:
            return
        choice = with_schedule(problem.fixed(self.relaxation.large, search.x), search.x)
        if self.relaxation.is_slow:
            lp = Solver(choice.relaxed(), search.clock, DEVEX)
            x = lp.run().optimum
            x = x if x is None else slope_scaled(lp, choice, x, search.settings.slope_rounds)
        else:
            options = {**LEAN_SEARCH, "mip_abs_gap": self.precision, "mip_max_nodes": 50}
            x = Solver(choice, search.clock, options).run(search.x).x
        if x is not None and problem.objective(x) < search.objective - TOLERANCE:
            search.try_integers(x)

    def offer(self, x: Floats) -> None:
        """Offer `x` without what it does not use."""
        self.search.update_incumbent(self._closed(x))

    def permitted(self, design: Floats) -> Floats:
        """The design rounded, with the permits bought."""
        design = np.round(design)
        design[self.permits] = np.maximum(design[self.permits], 1)
        return design

    def _for(self, design: Floats) -> tuple[Presolved, Solver]:
        """The problem with the design's purchases and the permits; and its relaxation."""
        return self._with_purchases(tuple(self.permitted(design)[self.problem.purchases]))

    def _presolved(self, purchases: tuple[float, ...]) -> tuple[Presolved, Solver]:
        problem = without_cost(self.problem, self.relaxation.negligible)
        presolved = presolve(problem.bounded(problem.purchases, purchases, purchases))
        return presolved, Solver(presolved.problem.relaxed(), self.search.clock, DEVEX)

    def _rounded(self, design: Floats, pinned: int | None = None) -> Floats:
        """The design with purchases that suit its sizes, where a cost curve's pieces tie them."""
        problem = self.problem
        columns = np.flatnonzero(problem.design)
        if not self._is_tied:
            return design
        box = problem if pinned is None else problem.fixed([pinned], design)
        box = selected(box, np.flatnonzero(problem.row_steps[1] == DESIGN), columns)
        in_steps = abs(problem.matrix).T @ (problem.row_steps[1] != DESIGN) > 0
        weights = self.search.settings.departure_price * abs(problem.prices).max() * in_steps
        found = nearest(box, design[columns], weights[columns], self.search.clock)
        design = design.copy()
        design[columns] = design[columns] if found is None else found
        return design

    def _fresh(self, design: Floats, pinned: int | None = None) -> Floats | None:
        """A schedule for `design`. Capacities grow if they must, but for one that is `pinned`."""
        presolved, lp = self._for(design)
        small, sizes = presolved.problem, design[presolved.kept]
        wanted = pinned in self.problem.capacities and design[pinned] > TOLERANCE
        if wanted and pinned not in presolved.kept[small.capacities]:
            return None  # the unit is not bought
        columns = small.capacities
        lower = np.clip(sizes, small.lower, small.upper)[columns]
        upper = np.where(presolved.kept[columns] == pinned, lower, small.upper[columns])
        lp.set_bounds(columns, lower, upper)
        x = lp.run().x
        if x is None or self._cost(presolved.postsolve(x)) > self.search.objective:
            return None
        return self._following(presolved, small.bounded(columns, lower, upper), x)

    def _following(self, presolved: Presolved, box: Problem, relaxed: Floats) -> Floats | None:
        """A schedule that follows a relaxed one in a box of the presolved problem."""
        x = with_shares(box, relaxed, self.search.clock)
        if x is None:
            return None
        problem = with_soft_caps(presolved.problem, self.search.settings.departure_price)
        windows = self._windows(problem, np.pad(x, (0, problem.cost.size - x.size)))
        self._stuck = windows.relax_and_fix()
        return None if self._stuck else self._settled(presolved, windows.x[: x.size])

    def _windows(self, problem: Problem, x: Floats) -> Windows:
        return Windows(problem, x, self.search.clock, self.precision, self.search.settings)

    def _settled(self, presolved: Presolved, x: Floats | None) -> Floats | None:
        x = None if x is None else settle(presolved.problem, x, self.search.clock).x
        return None if x is None else presolved.postsolve(x)

    def _cost(self, x: Floats) -> float:
        return self.problem.objective(self._closed(x))

    def _closed(self, x: Floats) -> Floats:
        """`x` with no wider negligible limits, and no more purchases, than it uses."""
        problem = self.problem
        costly = problem.purchases[problem.cost[problem.purchases] > 0]
        columns = np.append(np.flatnonzero(self.relaxation.negligible), costly)
        return problem.nudged(x, columns, problem.lower[columns])
