"""Stage 5: rule out every design that could beat the best schedule by more than the gap.

The designs are split into regions by their large purchases, and those into boxes by their small
purchases and by ranges of capacity. The model's bound is the least of theirs, so the work always
goes to the lowest. Cuts and splits follow the gap that is left, not the one asked for.
"""

from collections.abc import Callable

from calliope_ext.solving.branching.spatial import Box
from calliope_ext.solving.matrix.problem import Floats
from calliope_ext.solving.monolithic.node_queue import Node
from calliope_ext.solving.monolithic.relaxation import Relaxation
from calliope_ext.solving.monolithic.sub_mip import branch, nodes_for
from calliope_ext.solving.search import Search

ROUND_GAIN, SPLIT_GAIN = 0.02, 0.015
"""Of a box's gap, the least that a round of cuts must gain, and that a split must promise."""

MAX_DEPTH = 20

MANY_NODES = 1000
"""Where HiGHS can afford as many, its branching is quicker than splitting boxes."""

MANY_REGIONS = 10
"""A step that has gone through as many without reaching a box to split is part of a long proof."""

TINY = 1000
"""With no more matrix entries, its branching is quicker than hull cuts too."""


class BranchAndBound:
    """Works on the lowest bound until the gap is met."""

    def __init__(
        self,
        search: Search,
        relaxation: Relaxation,
        on_design: Callable[[Floats], None],
        on_box: Callable[[Box], None] | None = None,
    ) -> None:
        """`on_design` gets each relaxed design with new large purchases that may hold a gain.

        `on_box` gets each box whose cuts have stalled.
        """
        self.search, self.relaxation, self.queue = search, relaxation, relaxation.queue
        self.on_design, self.on_box = on_design, on_box
        self._in_hand: Box | None = None

    def first_box(self) -> Box | None:
        """The first design's region, cut until that stalls, even if the gap is met."""
        region = self.relaxation.first
        if region is None:
            return None
        self.search.enter("prove")
        self.queue.remove(region)
        box = Box.of(region.problem, region.bound, self.search.clock)
        while self._gains_by_cuts(box) and self.search.clock.left > 0:
            box = self._lifted(box)
            self.queue.report(box.bound)
        self.queue.push(box)
        return box

    def run(self) -> None:
        while self.queue and not self.search.over:
            self.step()

    def step(self) -> bool:
        """Go on until a box has been split, or the gap is met. False if that is far off."""
        search, queue, regions = self.search, self.queue, 0
        while queue and not search.over:
            if regions == MANY_REGIONS:
                return False
            if search.stage != "prove":
                search.enter("prove")
            lowest = queue.pop()
            if isinstance(lowest, Node):
                self._advance(lowest)
                regions += 1
            elif self._gains_by_cuts(lowest):
                queue.push(self._lifted(lowest))
            else:
                self._split(lowest)
                break
        return True

    def _advance(self, region: Node) -> None:
        if self.relaxation.branches(region):
            self.queue.push(*self.relaxation.advance(region))
        elif region.chosen:
            self.queue.push(Box.of(region.problem, region.bound, self.search.clock))
        else:
            region, design = self.relaxation.choose_purchases(region, [])
            self.queue.push(region)
            if design is not None and region.bound < self.search.cutoff:
                self.on_design(design)

    def _gains_by_cuts(self, box: Box) -> bool:
        problem, gap = box.lp.problem, self.search.objective - box.bound
        if not problem.switches.size or problem.matrix.nnz <= TINY or gap <= self.search.noise:
            return False
        return box.gain > ROUND_GAIN * gap

    def _lifted(self, box: Box) -> Box:
        if self._in_hand and self._in_hand.lp is not box.lp:
            self._in_hand.lp.rest()
        self._in_hand = box.lifted()
        return self._in_hand

    def _split(self, box: Box) -> None:
        search = self.search
        if self.on_box:
            self.on_box(box)
        halves = []
        if box.depth < MAX_DEPTH and nodes_for(box.lp.problem) < MANY_NODES:
            # A loose limit would otherwise be split off again in every part of the box.
            if not box.depth and (capped := box.capped(search.objective)):
                self.queue.close(search.objective)
                self.queue.push(capped)
                return
            halves = box.halves(SPLIT_GAIN * (search.objective - box.bound))
        if not halves and (box.bound >= search.cutoff or search.over):
            halves = [box]
        self.queue.push(*(halves or branch(box, self.queue)))
