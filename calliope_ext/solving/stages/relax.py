"""Stage 1: let units run on any part of their capacity, and choose the purchases.

The few large purchases are branched on here, dearest first, on one warm LP. The branches that
lose stay on the frontier with their bounds, so the proof takes up where this stage ends.
"""

import math
from dataclasses import replace

import numpy as np

from calliope_ext.solving.matrix.highs import DEVEX, LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.solving.matrix.reduction import reduce, tie_twins, twins
from calliope_ext.solving.matrix.thinning import needless, open_limits, opened, thinned
from calliope_ext.solving.stages.regions import Frontier, Region
from calliope_ext.solving.stages.search import Search

LARGE_PURCHASE = 1e-3
"""The share of the turnover above which a purchase shapes the design."""

MAX_LPS = 300
"""After this many, a region is left to HiGHS with the large purchases that it still has open."""

TIME_SHARE = 0.4
"""Of the time left, what the choice of a first design may take."""


class Relaxation:
    """The search's problem with its schedule relaxed, split by large purchases."""

    def __init__(self, search: Search) -> None:
        search.enter("relax")
        self.search = search
        self.frontier = Frontier(search)
        problem = tie_twins(search.problem)
        self.large: Ints = problem.purchases[:0]
        """The purchases that cost enough to shape the design, dearest first."""
        self._lp = Solver(problem.relaxed(), search.clock, DEVEX)
        self._lps = 0
        root = self._solved(Region(problem, search.bound))
        self.turnover = 0.0 if root.x is None else problem.turnover(root.x)
        self._cost = 0.0 if root.x is None else search.cost_of(root.x)
        self.large = _large_purchases(search.problem, self.turnover)
        self.first: Region | None = None
        """The region of the first design."""
        self.open_limits = np.zeros(problem.cost.size, dtype=bool)
        """Those whose cost the regions leave out."""
        if root.x is not None and problem.switches.size:
            largest = root.x[~problem.design].max()
            self.open_limits = open_limits(problem, largest, self.turnover, search.options.gap)
            problem = opened(problem, self.open_limits)
            self._lp.set_cost(problem.cost, problem.offset)
            root = self._solved(Region(problem, search.bound))
        self._needless = np.zeros(problem.cost.size, dtype=bool)
        if problem.is_large and root.x is not None:
            self._needless = needless(problem, root.x, self.large)
            self._lp = Solver(thinned(problem, self._needless).relaxed(), search.clock, DEVEX)
            root = self._solved(replace(root, x=None, basis=None))
        self._usable = root.x is not None
        self.frontier.push(root)

    def first_design(self, time_share: float = TIME_SHARE) -> Floats | None:
        """The relaxed optimum with whole purchases, or a good design if time runs short."""
        frontier, clock = self.frontier, self.search.clock
        deadline = clock.elapsed + time_share * clock.left
        while self._usable and frontier and clock.left > 0:
            region = frontier.pop()
            assert isinstance(region, Region)
            aside: list[Region] = []
            while self.branches(region):
                region, *others = sorted(self.advance(region), key=lambda child: child.bound)
                aside += others
                if clock.elapsed < deadline or region.bound == math.inf:
                    break  # back to the lowest bound; past the deadline, dive instead
            else:
                region, design = self.choose_purchases(region, aside)
                frontier.push(region, *aside)
                if region.bound < math.inf:
                    self.first = region
                    return design
                continue
            frontier.push(region, *aside)
        return None

    def branches(self, region: Region) -> bool:
        """Whether `advance` has work to do on the region."""
        unfinished = region.x is None or self._open(region).size > 0
        return (
            unfinished and not region.chosen and self._lps < MAX_LPS and self.search.clock.left > 0
        )

    def advance(self, region: Region) -> list[Region]:
        """Solve the region's LP or, if that is done, split it on a large purchase."""
        if region.x is None:
            return [self._solved(region)]
        problem, x, candidates = region.problem, region.x, self._open(region)
        fractional = candidates[abs(x - np.round(x))[candidates] > TOLERANCE]
        column = int((fractional if fractional.size else candidates)[0])
        low, high, value = problem.lower[column], problem.upper[column], x[column]
        if fractional.size:
            same, ranges = [], [(math.ceil(value), high), (low, math.floor(value))]
        else:
            value = round(value)
            same = [region.within(column, value, value)]
            ranges = [(low, value - 1), (value + 1, high)]
        return same + [
            region.within(column, *ends, x=None) for ends in ranges if ends[0] <= ends[1]
        ]

    def choose_purchases(self, region: Region, aside: list[Region]) -> tuple[Region, Floats | None]:
        """Let HiGHS make the remaining purchases whole, which lifts the region's bound."""
        if self._needless.any() and self.search.x is not None:
            bound, _ = self._choose(thinned(region.problem, self._needless), region.bound, aside)
            region = replace(region, bound=bound)
            if bound >= self.search.cutoff:  # ruled out, in a fraction of the time
                return replace(region, chosen=True), None
        bound, design = self._choose(region.problem, region.bound, aside)
        return replace(region, bound=bound, chosen=True), design

    def _choose(
        self, problem: Problem, known: float, aside: list[Region]
    ) -> tuple[float, Floats | None]:
        """A bound no lower than the `known` one, and a design."""
        search = self.search
        reduced = reduce(problem)
        mip = reduced.problem.relaxed(reduced.problem.switches)
        gaps = {name: gap / 15 for name, gap in search.gaps(self._cost).items()}
        solver = Solver(mip, search.clock, {**LEAN_SEARCH, **gaps, "mip_max_nodes": MAX_LPS})
        floor = min((other.bound for other in aside), default=math.inf)

        def reached(bound: float) -> bool:
            self.frontier.report(min(floor, max(bound, known)))
            return bound >= search.cutoff

        answer = solver.run(stop=reached)
        return max(known, answer.bound), None if answer.x is None else reduced.expand(answer.x)

    def _open(self, region: Region) -> Ints:
        return self.large[region.problem.lower[self.large] < region.problem.upper[self.large]]

    def _solved(self, region: Region) -> Region:
        problem, lp = region.problem, self._lp
        lp.set_bounds(self.large, problem.lower[self.large], problem.upper[self.large])
        if region.basis is not None:
            lp.restart_from(region.basis)
        self._lps += 1
        answer = lp.run()
        bound = max(region.bound, answer.bound)
        if not answer.finished or answer.x is None:
            return replace(region, bound=bound, chosen=True)
        return replace(region, bound=bound, x=answer.x, basis=lp.highs.getBasis())


def _large_purchases(problem: Problem, turnover: float) -> Ints:
    first = twins(problem)
    price = abs(np.bincount(first, problem.cost, first.size)[first])
    dearest = problem.purchases[np.argsort(-price[problem.purchases], stable=True)]
    return dearest[price[dearest] > LARGE_PURCHASE * turnover]
