"""Stage 4: rule out every design that could beat the best schedule by more than the gap.

The designs are split into regions, first by their large purchases and then by ranges of capacity.
In a narrow region the big-Ms are small, and HiGHS's cuts lift the bound as they cannot in the
whole model. The bound of the model is the least of its regions' bounds.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calliope_ext.solving.engine import NO_HEURISTICS, Solver
from calliope_ext.solving.linking import linked
from calliope_ext.solving.problem import Floats, Problem
from calliope_ext.solving.reduction import reduce
from calliope_ext.solving.regions import Region
from calliope_ext.solving.relaxing import Relaxation
from calliope_ext.solving.search import Search
from calliope_ext.solving.tightening import tighten

MAX_SPLITS = 6
"""A region that has been halved this often is left to the solver's own branching."""

BRANCHING_WORK = 2e5
"""Before it is halved, a region gets (this / its matrix entries)² nodes: few for a week's model."""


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

    def run(self, splits: int = MAX_SPLITS) -> None:
        """Go on until the gap is met, or the next region has been halved more often than this."""
        search, frontier, relaxation = self.search, self.frontier, self.relaxation
        while frontier and not search.over and frontier.lowest.cuts <= splits + 1:
            if search.stage != "prove":
                search.enter("prove")
            region = frontier.pop()
            if relaxation.branches(region):
                frontier.push(*relaxation.advance(region))
            elif region.cuts:
                frontier.push(*self._cut(region))
            else:
                region, design = relaxation.choose_purchases(region, [])
                frontier.push(region)
                if design is not None and region.bound < search.cutoff:
                    self.on_design(design)

    def _cut(self, region: Region) -> list[Region]:
        """Narrow the region and let HiGHS cut; halve what is left."""
        search, frontier, cutoff = self.search, self.frontier, self.search.cutoff
        frontier.close(cutoff)
        reduced = reduce(region.problem)
        problem = tighten(reduced.problem, cutoff, search.clock)
        if problem is None:
            return []
        column = self._widest(problem) if region.cuts <= MAX_SPLITS else None
        options = {**search.solver_options, "objective_bound": cutoff}
        if column is not None:
            nodes = math.ceil(min((BRANCHING_WORK / max(problem.matrix.nnz, 1)) ** 2, 1e6))
            options |= {**NO_HEURISTICS, "mip_pscost_minreliable": 0, "mip_max_nodes": nodes}
        solver = Solver(linked(problem), search.clock, options)
        answer = solver.run(stop=frontier.stop_at(cutoff, region))
        if answer.x is not None and answer.objective < search.objective:
            search.offer_integers(reduced.expand(answer.x))
        bound = max(region.bound, answer.bound)
        if answer.finished or column is None or bound >= cutoff:
            frontier.close(bound)
            return []
        sizes = problem.capacities
        narrow = region.problem.bounded(
            reduced.kept[sizes], problem.lower[sizes], problem.upper[sizes]
        )
        region = replace(region, problem=narrow, bound=bound, cuts=region.cuts + 1)
        low, high = problem.lower[column], problem.upper[column]
        middle = (low + high) / 2
        return [
            region.within(reduced.kept[column], *half) for half in ((low, middle), (middle, high))
        ]

    def _widest(self, problem: Problem) -> int | None:
        """The capacity whose range is worth the most money, if any range is still wide."""
        columns = problem.capacities
        width = (problem.upper - problem.lower)[columns]
        wide = width > 0.05 * problem.upper[columns]
        if not wide.any():
            return None
        worth = width * (np.abs(problem.cost[columns]) + 1e-12)
        return int(columns[np.argmax(np.where(wide, worth, -1))])
