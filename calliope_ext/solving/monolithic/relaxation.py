"""Stage 1: let units run on any part of their capacity, and choose the purchases.

The few large purchases are branched on here, dearest first, on one warm LP. The branches that
lose stay on the queue with their bounds, so the proof takes up where this stage ends.
"""

import math
from dataclasses import replace

import numpy as np

from calliope_ext.solving.matrix.cheap_limits import (
    negligible_limits,
    slack_limits,
    without_cost,
    without_rows,
)
from calliope_ext.solving.matrix.highs import DEVEX, LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.presolve import presolve, tie_twins, twins
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.solving.monolithic.node_queue import Node, NodeQueue
from calliope_ext.solving.search import Search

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
        self.queue = NodeQueue(search)
        problem = tie_twins(search.problem)
        self.large: Ints = problem.purchases[:0]
        """The purchases that cost enough to shape the design, dearest first."""
        self._lp = Solver(problem.relaxed(), search.clock, DEVEX)
        self._lps = 0
        root = self._solved(Node(problem, search.bound))
        self.turnover = 0.0 if root.x is None else problem.turnover(root.x)
        self._cost = 0.0 if root.x is None else search.cost_of(root.x)
        self.large = _large_purchases(search.problem, self.turnover)
        self.first: Node | None = None
        """The region of the first design."""
        self.negligible = np.zeros(problem.cost.size, dtype=bool)
        """Those whose cost the regions leave out."""
        if root.x is not None and problem.switches.size:
            largest = root.x[~problem.design].max()
            self.negligible = negligible_limits(problem, largest, self.turnover, search.options.gap)
            problem = without_cost(problem, self.negligible)
            self._lp.set_cost(problem.cost, problem.offset)
            root = self._solved(Node(problem, search.bound))
        self._slack = np.zeros(problem.cost.size, dtype=bool)
        if problem.is_large and root.x is not None:
            self._slack = slack_limits(problem, root.x, self.large)
            self._lp = Solver(without_rows(problem, self._slack).relaxed(), search.clock, DEVEX)
            root = self._solved(replace(root, x=None, basis=None))
        self._usable = root.x is not None
        self.queue.push(root)

    def first_design(self, time_share: float = TIME_SHARE) -> Floats | None:
        """The relaxed optimum with whole purchases, or a good design if time runs short."""
        queue, clock = self.queue, self.search.clock
        deadline = clock.elapsed + time_share * clock.left
        while self._usable and queue and clock.left > 0:
            region = queue.pop()
            assert isinstance(region, Node)
            aside: list[Node] = []
            while self.branches(region):
                region, *others = sorted(self.advance(region), key=lambda child: child.bound)
                aside += others
                if clock.elapsed < deadline or region.bound == math.inf:
                    break  # back to the lowest bound; past the deadline, dive instead
            else:
                region, design = self.choose_purchases(region, aside)
                queue.push(region, *aside)
                if region.bound < math.inf:
                    self.first = region
                    return design
                continue
            queue.push(region, *aside)
        return None

    def branches(self, region: Node) -> bool:
        """Whether `advance` has work to do on the region."""
        unfinished = region.x is None or self._open(region).size > 0
        return (
            unfinished and not region.chosen and self._lps < MAX_LPS and self.search.clock.left > 0
        )

    def advance(self, region: Node) -> list[Node]:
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

    def choose_purchases(self, region: Node, aside: list[Node]) -> tuple[Node, Floats | None]:
        """Let HiGHS make the remaining purchases whole, which lifts the region's bound."""
        if self._slack.any() and self.search.x is not None:
            bound, _ = self._choose(without_rows(region.problem, self._slack), region.bound, aside)
            region = replace(region, bound=bound)
            if bound >= self.search.cutoff:  # ruled out, in a fraction of the time
                return replace(region, chosen=True), None
        bound, design = self._choose(region.problem, region.bound, aside)
        return replace(region, bound=bound, chosen=True), design

    def _choose(
        self, problem: Problem, known: float, aside: list[Node]
    ) -> tuple[float, Floats | None]:
        """A bound no lower than the `known` one, and a design."""
        search = self.search
        reduced = presolve(problem)
        mip = reduced.problem.relaxed(reduced.problem.switches)
        gaps = {name: gap / 15 for name, gap in search.gaps(self._cost).items()}
        solver = Solver(mip, search.clock, {**LEAN_SEARCH, **gaps, "mip_max_nodes": MAX_LPS})
        floor = min((other.bound for other in aside), default=math.inf)

        def reached(bound: float) -> bool:
            self.queue.report(min(floor, max(bound, known)))
            return bound >= search.cutoff

        answer = solver.run(stop=reached)
        return max(known, answer.bound), None if answer.x is None else reduced.postsolve(answer.x)

    def _open(self, region: Node) -> Ints:
        return self.large[region.problem.lower[self.large] < region.problem.upper[self.large]]

    def _solved(self, region: Node) -> Node:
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
