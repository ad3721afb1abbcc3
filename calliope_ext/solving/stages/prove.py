"""Stage 4: rule out every design that could beat the best schedule by more than the gap.

The designs are split into regions, first by their large purchases and then by ranges of capacity.
In a narrow region the big-Ms are small, and HiGHS's cuts lift the bound as they cannot in the
whole model. The bound of the model is the least of its regions' bounds.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calliope_ext.solving.matrix.highs import NO_HEURISTICS, Solver
from calliope_ext.solving.matrix.hull_lp import strengthened
from calliope_ext.solving.matrix.linking import linked
from calliope_ext.solving.matrix.narrowing import narrowed
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.solving.matrix.reduction import reduce
from calliope_ext.solving.stages.regions import Region
from calliope_ext.solving.stages.relax import Relaxation
from calliope_ext.solving.stages.search import Search

MAX_SPLITS = 8
"""A region that has been split this often is left to the solver's own branching."""

BRANCHING_WORK = 2e5
"""Before it is split, a region gets (this / its matrix entries)² nodes: few for a week's model."""

FEW_NODES = 100
"""With fewer, branching cannot close a region whose cuts have stalled."""

TINY = 1000
"""With no more matrix entries, branching is quicker than hull cuts."""

STALL_ROUNDS, STALL_SHARE = 8, 0.25
"""Cuts have stalled when this many rounds gain less than this share of what is left to prove."""


class Prover:
    """Works on the region with the lowest bound until the gap is met."""

    def __init__(
        self, search: Search, relaxation: Relaxation, on_design: Callable[[Floats], None]
    ) -> None:
        """`on_design` gets each relaxed design with new large purchases that may hold a gain."""
        self.search = search
        self.relaxation = relaxation
        self.frontier = relaxation.frontier
        self.on_design = on_design
        self._entered: list[Region] = []

    def aim_at(self, gap: float) -> None:
        """Change the gap. What was ruled out for the last one has to be looked at again."""
        self.search.gap, entered, self._entered = gap, self._entered, []
        self.frontier.reopen(entered)

    def run(self, splits: int = MAX_SPLITS) -> None:
        """Go on until the gap is met, or the next region has been split more often than this.

        With −1, regions get no more than hull cuts.
        """
        search, frontier, relaxation = self.search, self.frontier, self.relaxation
        while frontier and not search.over:
            if frontier.lowest.hulled and frontier.lowest.cuts > splits + 1:
                return
            if search.stage != "prove":
                search.enter("prove")
            region = frontier.pop()
            if relaxation.branches(region):
                frontier.push(*relaxation.advance(region))
            elif region.cuts and not region.hulled:
                self._hull(region)
            elif region.cuts:
                frontier.push(*self._cut(region))
            else:
                region, design = relaxation.choose_purchases(region, [])
                frontier.push(region)
                if design is not None and region.bound < search.cutoff:
                    self.on_design(design)

    def _hull(self, region: Region) -> None:
        """Lift a region's bound by hull cuts, and try the design that they point to."""
        search, reduced = self.search, reduce(region.problem)
        answer = strengthened(reduced.problem, search.cutoff, search.clock)[1]
        self.frontier.push(replace(region, bound=max(region.bound, answer.bound), hulled=True))
        if answer.x is not None and search.clock.left > 0 and answer.bound < search.objective:
            x = reduced.expand(answer.x)
            x[region.problem.purchases] = np.ceil(x[region.problem.purchases] - TOLERANCE)
            self.on_design(x)

    def _cut(self, region: Region) -> list[Region]:
        """Narrow the region, add hull cuts and let HiGHS add its own; split what is left."""
        search, frontier, cutoff = self.search, self.frontier, self.search.cutoff
        frontier.close(cutoff)
        if region.cuts == 1:
            self._entered.append(region)
        reduced = reduce(region.problem)
        problem = narrowed(reduced.problem, cutoff, search.clock)
        if problem is None:
            return []
        mip = linked(problem)
        if problem.matrix.nnz > TINY:
            mip, relaxed = strengthened(problem, cutoff, search.clock)
            if relaxed.bound >= cutoff:
                return []
            region = replace(region, bound=max(region.bound, relaxed.bound))
        assert search.x is not None
        split = _split(problem, search.x[reduced.kept]) if region.cuts <= MAX_SPLITS else None
        options = {**search.solver_options, "objective_bound": cutoff}
        stop = frontier.stop_at(cutoff, region)
        if split:
            nodes = math.ceil(min((BRANCHING_WORK / max(problem.matrix.nnz, 1)) ** 2, 1e6))
            options |= {**NO_HEURISTICS, "mip_pscost_minreliable": 0, "mip_max_nodes": nodes}
            stop = _or_stalled(stop, cutoff) if nodes < FEW_NODES else stop
        answer = Solver(mip, search.clock, options).run(stop=stop)
        if answer.x is not None and answer.objective < search.objective:
            search.offer_integers(reduced.expand(answer.x))
        bound = max(region.bound, answer.bound)
        if answer.finished or split is None or bound >= cutoff:
            frontier.close(bound)
            return []
        sizes = problem.capacities
        narrow = region.problem.bounded(
            reduced.kept[sizes], problem.lower[sizes], problem.upper[sizes]
        )
        region = replace(region, problem=narrow, bound=bound, cuts=region.cuts + 1)
        column, point = split
        parts = (problem.lower[column], point), (point, problem.upper[column])
        return [region.within(reduced.kept[column], *part) for part in parts]


def _split(problem: Problem, best: Floats) -> tuple[int, float] | None:
    """A capacity's column and where to cut its range, if any range is still wide.

    The designs near the best one are the hardest to rule out and need the narrowest ranges. So the
    cut takes off most of the longest side that a range has beside the best design.
    """
    columns = problem.capacities
    low, high = problem.lower[columns], problem.upper[columns]
    wide = high - low > 0.05 * high
    if not wide.any():
        return None
    near = np.clip(best[columns], low, high)
    side = np.where(high - near > near - low, high, low) - near
    unit = int(np.argmax(np.where(wide, abs(side) / np.where(wide, high, 1), -1)))
    return int(columns[unit]), float(near[unit] + side[unit] / 4)


def _or_stalled(stop: Callable[[float], bool], cutoff: float) -> Callable[[float], bool]:
    bounds = [-math.inf] * (STALL_ROUNDS + 1)

    def stop_or_stalled(bound: float) -> bool:
        if bound > bounds[-1]:
            bounds.append(bound)
        return stop(bound) or bound - bounds[-1 - STALL_ROUNDS] < STALL_SHARE * (cutoff - bound)

    return stop_or_stalled
