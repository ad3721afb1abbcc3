"""The root relaxation: let units run on any part of their capacity, and choose the purchases.

The few large purchases are branched on here, dearest first, on one warm LP. The branches that
lose stay on the queue with their bounds, so the proof takes up where this ends.
"""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from calliope_ext.mip.branching.node_queue import NodeQueue
from calliope_ext.mip.heuristics.slope_scaling import slope_scaled
from calliope_ext.mip.matrix.cheap_limits import (
    negligible_limits,
    slack_limits,
    without_cost,
    without_rows,
)
from calliope_ext.mip.matrix.estimate import estimate
from calliope_ext.mip.matrix.highs import DEVEX, LEAN_SEARCH, Solver
from calliope_ext.mip.matrix.presolve import large_purchases, presolve, tie_twins
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.mip.monolithic.boxes import Box
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True)
class Node:
    """The search's problem, with narrower bounds on its large purchases."""

    problem: Problem
    bound: float
    x: Floats | None = None
    """The optimum of its LP, once that is solved."""
    basis: Any = None
    """Where that LP, or its parent's, ended."""
    chosen: bool = False
    """Whether its purchases have been made whole."""

    def within(self, column: int, lower: float, upper: float, **changes: Any) -> Self:
        return replace(self, problem=self.problem.bounded([column], lower, upper), **changes)


class Relaxation:
    """The search's problem with its schedule relaxed, split by large purchases."""

    def __init__(self, search: Search) -> None:
        search.enter("relax")
        self.search, settings = search, search.settings
        self.queue: NodeQueue[Node | Box] = NodeQueue(search.update_bound)
        problem = tie_twins(search.problem)
        self.large: Ints = problem.purchases[:0]
        """The purchases that cost enough to shape the design, dearest first."""
        self.first: Node | None = None
        """The node of the first design."""
        self.negligible = np.zeros(problem.cost.size, dtype=bool)
        """The limits whose cost the nodes leave out."""
        self._slack = np.zeros(problem.cost.size, dtype=bool)
        """The limits whose rows the nodes' LP leaves out."""
        self._lps, began = 0, search.clock.work
        is_large = problem.matrix.nnz > settings.large_entries
        root = self._root_without_slack_limits(problem) if is_large else None
        if root is None:
            self._lp = Solver(problem.relaxed(), search.clock, DEVEX)
            root = self._solved(Node(problem, search.bound))
        self.turnover = 0.0 if root.x is None else problem.turnover(root.x)
        self._cost = 0.0 if root.x is None else search.cost_of(root.x)
        self.large = large_purchases(search.problem, settings.large_purchase * self.turnover)
        if root.x is not None and problem.switches.size:
            largest = root.x[~problem.design].max()
            self.negligible = negligible_limits(problem, largest, self.turnover, search.options)
            problem = without_cost(problem, self.negligible)
            self._lp.set_cost(problem.cost, problem.offset)
            root = self._solved(Node(problem, search.bound))
        self._root = root
        self.is_slow = (search.clock.work - began) * self.large.size > settings.slow_branching
        """Whether branching on the purchases would keep a first schedule waiting."""
        if self.large.size:
            LOGGER.info(
                "%d purchases cost enough to be branched on before any cut.", self.large.size
            )
        self.queue.push(root)

    def _root_without_slack_limits(self, problem: Problem) -> Node | None:
        """They slow a large problem's first LP several times over, so a sample finds them."""
        search, settings = self.search, self.search.settings
        guess = estimate(problem, min(settings.dive_steps, problem.hours.size), search.clock)
        large = large_purchases(search.problem, settings.large_purchase * guess.turnover)
        slack = slack_limits(problem, guess, large, settings.cheap_share)
        if not (slack.any() and guess.largest_flow):
            return None
        lp = without_rows(problem, slack).relaxed()
        if problem.switches.size:
            scale = guess.largest_flow, guess.turnover
            lp = without_cost(lp, negligible_limits(problem, *scale, search.options))
        self._lp = Solver(lp, search.clock, DEVEX)
        root = self._solved(Node(problem, search.bound))
        if root.x is None and root.bound == search.bound and search.clock.left > 0:
            return None  # some flow that the sample did not see is endless without its limit
        self._slack = slack
        return root

    def rough_design(self) -> tuple[Node, Floats] | None:
        """A design to go on with where branching would be slow, and a node with its purchases."""
        root, settings = self._root, self.search.settings
        if root.x is None or not self.is_slow:
            return None
        design = slope_scaled(self._lp, root.problem, root.x, settings.slope_rounds)
        return Node(root.problem.fixed(self.large, design), root.bound), design

    def first_design(self, time_share: float | None = None) -> Floats | None:
        """The relaxed optimum with whole purchases, or a good design if time runs short."""
        queue, clock = self.queue, self.search.clock
        deadline = clock.elapsed + (time_share or self.search.settings.design_time) * clock.left
        while self._root.x is not None and queue and not self.search.over:
            node = queue.pop()
            assert isinstance(node, Node)
            aside: list[Node] = []
            while self.branches(node):
                node, *others = sorted(self.advance(node), key=lambda child: child.bound)
                aside += others
                if clock.elapsed < deadline or node.bound == math.inf:
                    break  # back to the lowest bound; past the deadline, dive instead
            else:
                node, design = self.choose_purchases(node, aside)
                queue.push(node, *aside)
                if node.bound < math.inf:
                    self.first = node
                    return design
                continue
            queue.push(node, *aside)
        return None

    def branches(self, node: Node) -> bool:
        """Whether `advance` has work to do on the node."""
        unfinished = node.x is None or self._open(node).size > 0
        return (
            unfinished
            and not node.chosen
            and self._lps < self.search.settings.purchase_lps
            and self.search.clock.left > 0
        )

    def advance(self, node: Node) -> list[Node]:
        """Solve the node's LP or, if that is done, split it on a large purchase."""
        if node.x is None:
            return [self._solved(node)]
        problem, x, candidates = node.problem, node.x, self._open(node)
        fractional = candidates[abs(x - np.round(x))[candidates] > TOLERANCE]
        column = int((fractional if fractional.size else candidates)[0])
        low, high, value = problem.lower[column], problem.upper[column], x[column]
        if fractional.size:
            same, ranges = [], [(math.ceil(value), high), (low, math.floor(value))]
        else:
            value = round(value)
            same = [node.within(column, value, value)]
            ranges = [(low, value - 1), (value + 1, high)]
        return same + [node.within(column, *ends, x=None) for ends in ranges if ends[0] <= ends[1]]

    def choose_purchases(self, node: Node, aside: list[Node]) -> tuple[Node, Floats | None]:
        """Let HiGHS make the remaining purchases whole, which lifts the node's bound."""
        if self._slack.any() and self.first and self.search.x is not None:
            bound, _ = self._choose(without_rows(node.problem, self._slack), node.bound, aside)
            node = replace(node, bound=bound)
            if bound >= self.search.cutoff:  # ruled out, in a fraction of the time
                return replace(node, chosen=True), None
        bound, design = self._choose(node.problem, node.bound, aside)
        return replace(node, bound=bound, chosen=True), design

    def _choose(
        self, problem: Problem, known: float, aside: list[Node]
    ) -> tuple[float, Floats | None]:
        """A bound no lower than the `known` one, and a design."""
        search = self.search
        presolved = presolve(problem)
        mip = presolved.problem.relaxed(presolved.problem.switches)
        gaps = {name: gap / 15 for name, gap in search.gaps(self._cost).items()}
        solver = Solver(
            mip,
            search.clock,
            {**LEAN_SEARCH, **gaps, "mip_max_nodes": self.search.settings.purchase_lps},
        )
        floor = min((other.bound for other in aside), default=math.inf)

        def reached(bound: float) -> bool:
            self.queue.report(min(floor, max(bound, known)))
            return bound >= search.cutoff

        answer = solver.run(stop=reached)
        return max(known, answer.bound), None if answer.x is None else presolved.postsolve(answer.x)

    def _open(self, node: Node) -> Ints:
        return self.large[node.problem.lower[self.large] < node.problem.upper[self.large]]

    def _solved(self, node: Node) -> Node:
        problem, lp = node.problem, self._lp
        lp.set_bounds(self.large, problem.lower[self.large], problem.upper[self.large])
        if node.basis is not None:
            lp.restart_from(node.basis)
        self._lps += 1
        if self.search.x is not None:
            # On an infeasible node the dual simplex can stall, far above any objective that counts.
            far = self.search.objective + self.search.turnover + self.search.penalty + 1
            lp.configure({"objective_bound": far})
        answer = lp.run()
        bound = max(node.bound, answer.bound)
        if not answer.finished or answer.x is None:
            return replace(node, bound=bound, chosen=True)
        return replace(node, bound=bound, x=answer.x, basis=lp.basis())
