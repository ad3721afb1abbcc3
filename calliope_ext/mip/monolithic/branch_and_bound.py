"""Spatial branch-and-bound: rule out every design that could beat the incumbent by the gap.

The designs are split by their large purchases, and those into boxes by their small purchases and
by ranges of capacity. The work always goes to the lowest bound. Cuts and splits follow the gap that
is left, not the one asked for.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calliope_ext.mip.branching.bound_tightening import with_tight_bounds
from calliope_ext.mip.branching.spatial import halves, split_gains
from calliope_ext.mip.matrix.highs import NO_HEURISTICS, Solver
from calliope_ext.mip.matrix.linking import linked
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.monolithic.boxes import Box
from calliope_ext.mip.monolithic.relaxation import Node, Relaxation
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


class BranchAndBound:
    """Goes on with the node queue of the `relaxation`.

    `on_design` gets each relaxed design with new large purchases that may hold a gain, and `on_box`
    each box whose cuts have stalled.
    """

    def __init__(
        self,
        search: Search,
        relaxation: Relaxation,
        on_design: Callable[[Floats], None],
        on_box: Callable[[Box], None] | None = None,
    ) -> None:
        self.search, self.relaxation, self.queue = search, relaxation, relaxation.queue
        self.on_design, self.on_box, self.settings = on_design, on_box, search.settings
        self._in_hand: Box | None = None

    def first_box(self) -> Box | None:
        """The first design's node, with cuts until they stall, even if the gap is met."""
        node = self.relaxation.first
        if node is None:
            return None
        self.search.enter("prove")
        self.queue.remove(node)
        box = self._box(node)
        while self._gains_by_cuts(box) and self.search.clock.left > 0:
            box = self._lifted(box)
            self.queue.report(box.bound)
        self.queue.push(box)
        return box

    def run(self) -> None:
        while self.queue and not self.search.over:
            self.step()

    def step(self) -> None:
        """Work on the lowest node: branch on a purchase, add a round of cuts, or split it."""
        self.search.stay("prove")
        self.search.check_headway()
        lowest = self.queue.pop()
        if isinstance(lowest, Node):
            self._advance(lowest)
        elif self._gains_by_cuts(lowest):
            self.queue.push(self._lifted(lowest))
        else:
            if self.on_box:
                self.on_box(lowest)
            self.queue.push(*self._children(lowest))

    def _box(self, node: Node) -> Box:
        return Box.of(node.problem, node.bound, self.search.clock, self.settings)

    def _advance(self, node: Node) -> None:
        if self.relaxation.branches(node):
            self.queue.push(*self.relaxation.advance(node))
        elif node.chosen:
            self.queue.push(self._box(node))
        else:
            node, design = self.relaxation.choose_purchases(node, [])
            self.queue.push(node)
            if design is not None and node.bound < self.search.cutoff:
                self.on_design(design)

    def _gains_by_cuts(self, box: Box) -> bool:
        problem, gap = box.problem, self.search.objective - box.bound
        if not problem.switches.size or problem.matrix.nnz <= self.settings.tiny_entries:
            return False
        return gap > self.search.noise and box.gain > self.settings.round_gain * gap

    def _lifted(self, box: Box) -> Box:
        if self._in_hand and self._in_hand.lp is not box.lp:
            self._in_hand.lp.rest()
        self._in_hand = box.lifted()
        return self._in_hand

    def _children(self, box: Box) -> list[Box]:
        """What becomes of a box whose cuts have stalled."""
        search, settings, problem, state = self.search, self.settings, box.problem, box.state
        worth_splitting = (
            box.depth < settings.max_depth and self._nodes(problem) < settings.few_nodes
        )
        if worth_splitting and state and box.solved:
            # A loose limit would otherwise be split off again in every part of the box.
            upper = (
                problem.upper if box.depth else box.lp.ceilings(problem, state, search.objective)
            )
            if (upper < problem.upper).any():
                self.queue.close(search.objective)
                return [box.within(replace(problem, upper=upper))]
            sensitivities = np.zeros(state.x.size)
            sensitivities[problem.design] = state.sensitivities
            gains = split_gains(problem, state.x, sensitivities, settings)
            column = int(gains.argmax())
            search.blame(problem, column)
            if gains[column] > settings.split_gain * (search.objective - box.bound):
                LOGGER.debug(
                    "Cuts have stalled, so the box is split, for a gain of about %s.",
                    search.in_money(gains[column]),
                )
                return [
                    box.within(half) for half in halves(problem, column, state.x[column], settings)
                ]
        return [box] if box.bound >= search.cutoff or search.over else self._sub_mip(box)

    def _nodes(self, problem: Problem) -> int:
        share = self.settings.branching_entries / max(problem.matrix.nnz, 1)
        return math.ceil(min(share**2, 1e6))

    def _sub_mip(self, box: Box) -> list[Box]:
        """Tighten a box's bounds, and let HiGHS branch on its schedule; what is left of it."""
        search, settings, cutoff = self.search, self.settings, self.search.cutoff
        self.queue.close(cutoff)
        problem = with_tight_bounds(box.problem, cutoff, search.clock)
        if problem is None:
            return []
        mip = linked(problem)
        if box.state is not None:
            mip = mip.with_rows(*box.state.cuts.within(problem), np.inf)
        options = {**search.solver_options, "objective_bound": cutoff}
        last, cuts_only = box.turns >= settings.sub_mip_turns, False
        if not last:
            nodes = self._nodes(problem) * settings.node_growth**box.turns
            options["mip_max_nodes"] = nodes
            cuts_only = nodes < settings.hopeless_nodes
            if cuts_only:
                options |= {**NO_HEURISTICS, "mip_pscost_minreliable": 0}
        LOGGER.debug("No split would gain enough, so HiGHS branches on the box's schedule.")
        solver = Solver(mip, search.clock, options)
        bounds = [-math.inf] * (settings.stall_rounds + 1)

        def stop(bound: float) -> bool:
            self.queue.report(max(bound, box.bound))
            if bound > bounds[-1]:
                bounds.append(bound)
            gain = bound - bounds[-1 - settings.stall_rounds]
            cuts_have_stalled = cuts_only and gain < settings.stall_share * (cutoff - bound)
            search.check_headway(solver.running)
            return bound >= cutoff or cuts_have_stalled or search.tailed_off

        answer = solver.run(stop=stop)
        if answer.x is not None and answer.objective < search.objective:
            search.try_integers(box.presolved.postsolve(answer.x))
        bound = max(box.bound, answer.bound)
        if answer.finished or last or bound >= cutoff:
            self.queue.close(bound)
            return []
        return [replace(box.within(problem), bound=bound, turns=box.turns + 1)]
