"""The bound of a long horizon: branch-and-bound on the master's purchases and capacities.

The lowest node gets Benders rounds until its LP is solved, then cutting planes in the blocks while
they gain, and is then split. Where no split would gain enough, the blocks are solved as MILPs for
Lagrangian cuts (Zou, Ahmed and Sun, 2019).
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.mip.benders.loop import BendersLoop, Iterate
from calliope_ext.mip.benders.subproblem import Subproblem
from calliope_ext.mip.branching.node_queue import NodeQueue
from calliope_ext.mip.branching.spatial import halves, split_gains
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True)
class MasterNode:
    bound: float
    box: Problem
    near: Floats
    """Where its rounds start."""
    best: Iterate | None = None
    """The best point since its LPs last changed."""
    rounds: int = 0
    """Since then."""
    before: float = -math.inf
    """Its bound before the last round of cutting planes."""
    depth: int = 0
    lagrangian: bool = False
    """Whether it has had its Lagrangian cuts."""
    offered: Iterate | None = None
    """Its last optimum, which the next one makes out of date."""


class MasterTree:
    def __init__(self, search: Search, loop: BendersLoop, near: Floats) -> None:
        self.search, self.loop, self.settings = search, loop, search.settings
        self.queue: NodeQueue[MasterNode] = NodeQueue(search.update_bound)
        self.queue.push(MasterNode(-math.inf, loop.partition.master, near))
        self.latest: Iterate | None = None
        """The best point of the node last worked on."""
        self.designs: list[Iterate] = []
        """The optima of solved nodes, for the primal side to take."""
        self.at_milps = False
        """Whether the next step solves the blocks as MILPs, which is by far the dearest."""
        self._may_solve_milps = False

    def step(self) -> None:
        """Go on until the blocks have been asked once, or there is a design."""
        queue, search, before = self.queue, self.search, (self.loop.count, len(self.designs))
        self._may_solve_milps, self.at_milps = self.at_milps, False
        while queue and not search.over and (self.loop.count, len(self.designs)) == before:
            if self.at_milps:
                break
            node = queue.pop()
            if not self.loop.count:  # without a cut, the master knows nothing
                queue.push(*self._with(node, self.loop.start(node.box, node.near)))
                break
            answer = self.loop.master.lowest(node.box)
            node = replace(node, bound=max(node.bound, answer.bound))
            if answer.x is None or node.bound >= search.objective:
                queue.push(*self._closed(node))
            elif node.bound > queue.lowest:
                queue.push(node)
            else:
                queue.report(node.bound)
                queue.push(*([node] if search.over else self._children(node, answer.x)))

    def precision(self, node: MasterNode, best: Iterate) -> float:
        """How near its optimum a node's LP is solved: a small part of the gap, allowed or left."""
        search, turnover = self.search, best.turnover
        allowed = search.allowed(abs(best.cost - best.penalty))
        finest = np.clip(allowed / 10, 1e-6 * turnover, self.settings.precision * turnover)
        left = self._gap(node, best) / 25 if search.x is not None else allowed / 10
        return float(max(finest, min(left, self.settings.rough_precision * turnover))) + 1e-9 * abs(
            best.penalty
        )

    def _gap(self, node: MasterNode, best: Iterate) -> float:
        return min(self.search.objective - node.bound, best.turnover)

    def _children(self, node: MasterNode, x: Floats) -> list[MasterNode]:
        """What becomes of the lowest node, whose master has its optimum at `x`."""
        loop, settings, box, best = self.loop, self.settings, node.box, node.best
        scale = best or self.latest
        assert scale
        precision, gap = self.precision(node, scale), self._gap(node, scale)
        # Purchases are branched on once the LP is roughly known, since that asks no block.
        gains = split_gains(box, x, np.zeros(x.size), settings)
        unpriced = box.integer & (box.cost == 0) & (abs(x - np.round(x)) > TOLERANCE)
        gains[unpriced] = settings.large_purchase * scale.turnover
        least = min(settings.split_gain * gap, settings.large_purchase * scale.turnover)
        rough = best is None or best.cost - node.bound <= gains.max(initial=precision)
        if rough and gains.max(initial=0.0) >= max(least, TOLERANCE):
            return self._split(node, int(gains.argmax()), x)
        if best is None:
            is_fresh = node.before == -math.inf and not node.depth  # so `near` is a rough guess
            return self._with(node, loop.start(box, (node.near + x) / 2 if is_fresh else node.near))
        if best.cost - node.bound > precision and node.rounds < settings.stuck_rounds:
            return self._with(node, loop.advance(box, best, x))
        # Where the incumbent costs far more than this node, even a cheap departure may hide that.
        is_far = self.search.x is not None and self.search.objective - node.bound > best.turnover
        if loop.raise_prices(best, 0.0 if is_far else 2 * precision):
            hopeless = self.search.x is None and loop.has_raised_prices(2)
            if hopeless and loop.is_infeasible(box, best.point):
                return []
            return self._with(_afresh(node), loop.evaluate(box, best.point))
        if node.offered is not best:
            if lean := loop.without_traces(box, best, precision / 2):
                needs = loop.nearest(lean.relaxed(), best.needs)
                self.latest = best = best if needs is None else replace(best, needs=needs)
            self.designs[:] = [*(one for one in self.designs if one is not node.offered), best]
            return [replace(node, best=best, offered=best)]
        if not loop.partition.problem.switches.size:
            return self._split_last(node, x)
        return self._strengthened(node, best, x)

    def _strengthened(self, node: MasterNode, best: Iterate, x: Floats) -> list[MasterNode]:
        """A node whose LP is solved, with tighter bounds or more cuts; or else its halves."""
        settings, search, gap = self.settings, self.search, self._gap(node, best)
        if self.loop.kind == "plain":
            LOGGER.info("The relaxation is solved, so the blocks now get cutting planes.")
            self.loop = self.loop.of_kind("tight")
        loop, box = self.loop, node.box
        if search.x is not None and box.capacities.size:
            tight = loop.master.tightened(box, search.objective + search.noise)
            if tight is None:
                return self._closed(replace(node, bound=search.objective))
            narrower = tight.upper - tight.lower < settings.worth_tightening * (
                box.upper - box.lower
            )
            if narrower[box.capacities].any() and node.depth < settings.max_depth:
                self.queue.close(search.objective)
                box = tight
                before = node.before
                if before > -math.inf:  # so that the narrower box gets another round of cuts
                    before = min(before, node.bound - gap)
                node = replace(node, box=box, depth=node.depth + 1, before=before)
        if node.bound - node.before > settings.benders_round_gain * gap:
            rounds = settings.first_separations if node.before == -math.inf else 1
            point = np.clip(best.point, box.lower, box.upper)
            return self._with(
                replace(_afresh(node), before=node.bound), loop.evaluate(box, point, rounds)
            )
        gains = split_gains(box, x, self._sensitivities(node, best), settings)
        column = int(gains.argmax())
        search.blame(box, column)
        if node.depth < settings.max_depth and gains[column] > settings.split_gain * gap:
            return self._split(node, column, x if box.integer[column] else best.point)
        if (widest := self._widest(node, best)) is not None:
            return self._split(node, widest, best.point)
        if settings.lagrangian_nodes and not node.lagrangian:
            self.at_milps = not self._may_solve_milps
            if not self.at_milps:
                self._add_lagrangian_cuts(node, best)
            return [replace(node, lagrangian=not self.at_milps)]
        return self._split_last(node, x)

    def _widest(self, node: MasterNode, best: Iterate) -> int | None:
        """In a wide gap, the unit that may shrink most.

        A cut sees no minimum load in a unit that may be tiny. So there may be no cut, and no dual
        to show what a split would gain.
        """
        settings, box = self.settings, node.box
        if self._gap(node, best) <= settings.far_gap * best.turnover:
            return None
        room = (best.point - box.lower / settings.wide_range)[box.capacities]
        if node.depth >= settings.max_depth or room.max(initial=0.0) <= TOLERANCE:
            return None
        return int(box.capacities[room.argmax()])

    def _split_last(self, node: MasterNode, x: Floats) -> list[MasterNode]:
        """Even a tiny fraction, of a purchase with a big-M, can permit a whole plant."""
        fractions = abs(x - np.round(x)) * node.box.integer
        if fractions.any():
            return self._split(node, int(fractions.argmax()), x)
        if node.best and self.loop.raise_prices(node.best, 0.0):  # a low price may hide much
            return self._with(_afresh(node), self.loop.evaluate(node.box, node.best.point))
        return self._closed(node)

    def _split(self, node: MasterNode, column: int, x: Floats) -> list[MasterNode]:
        near, children = node.near if node.best is None else node.best.point, []
        for box in halves(node.box, column, x[column], self.settings):
            child = replace(
                node, box=box, near=near, best=None, rounds=0, lagrangian=False, offered=None
            )
            if not box.integer[column]:
                child = replace(child, depth=node.depth + 1)
            if node.before > -math.inf:  # so that it gets cutting planes of its own
                child = replace(child, before=-np.finfo(float).max)
            children.append(child)
        return children

    def _with(self, node: MasterNode, best: Iterate | None) -> list[MasterNode]:
        """The node after a round."""
        if best is None:
            infeasible = self.loop.master.lowest(node.box).bound == math.inf
            return [] if infeasible else self._closed(node)
        if best.cost == math.inf:
            if not self.search.conflict and self.loop.kind == "plain":
                self.search.conflict = tuple(self.loop.conflict.tolist())
            return []
        self.latest = best
        return [replace(node, best=best, near=best.point, rounds=node.rounds + 1)]

    def _closed(self, node: MasterNode) -> list[MasterNode]:
        self.queue.close(node.bound)
        return []

    def _sensitivities(self, node: MasterNode, best: Iterate) -> Floats:
        """Of the units' capacities, since only their limits are narrowed in the blocks."""
        blocks, terms = self.loop.partition.blocks, self.loop.terms(node.box, best.point)
        asked = {number: (terms.of(block.shared),) for number, block in enumerate(blocks)}
        total = np.zeros(best.point.size)
        for number, part in self.loop.workers.ask(Subproblem.sensitivities, asked).items():
            total[blocks[number].shared] += 0.0 if part is None else part
        return total * np.isin(np.arange(total.size), node.box.capacities)

    def _add_lagrangian_cuts(self, node: MasterNode, best: Iterate) -> None:
        loop, blocks = self.loop, self.loop.partition.blocks
        if (slopes := loop.master.slopes(node.box)) is None:
            return
        LOGGER.info("Neither cuts nor splits gain enough, so each block is solved as a MILP.")
        terms = loop.terms(node.box, best.point)
        asked = {n: (terms.of(block.shared), slopes[n]) for n, block in enumerate(blocks)}
        bounds = list(loop.workers.ask(Subproblem.lagrangian_bound, asked).values())
        loop.count += 1
        if all(bound is not None and math.isfinite(bound) for bound in bounds):
            loop.master.add(node.box, 0 * best.point, bounds, slopes)


def _afresh(node: MasterNode) -> MasterNode:
    return replace(node, best=None, rounds=0)
