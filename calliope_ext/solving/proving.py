"""Stage 4: rule out every design that could beat the best schedule by more than the gap.

The designs are split into regions, first by their large purchases and then by ranges of capacity.
In a narrow region the big-Ms are small, and HiGHS's cuts lift the bound as they cannot in the
whole model. The bound of the model is the least of its regions' bounds.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from calliope_ext.solving.engine import NO_HEURISTICS, Solver
from calliope_ext.solving.linking import linked
from calliope_ext.solving.problem import Floats, Ints, Problem
from calliope_ext.solving.relaxing import Relaxation, relaxed_solver
from calliope_ext.solving.search import Search
from calliope_ext.solving.tightening import tighten

MAX_PURCHASE_SETS = 12
"""After this many sets of large purchases, leave the rest to the solver as one region."""

MAX_SPLITS = 6
"""A region that has been halved this often is left to the solver's own branching."""

BRANCHING_WORK = 2e5
"""Before it is halved, a region gets (this / its matrix entries)² nodes: few for a week's model."""


@dataclass(order=True)
class Region:
    """A set of designs. Those that it has shed cannot beat the cutoff."""

    bound: float
    order: int
    problem: Problem = field(compare=False)
    undecided: bool = field(default=False, compare=False)
    """Whether it holds several sets of large purchases."""
    splits: int = field(default=0, compare=False)


class Prover:
    """Works on the region with the lowest bound until the gap is met."""

    def __init__(
        self, search: Search, relaxation: Relaxation, on_design: Callable[[Floats], None]
    ) -> None:
        """`on_design` gets each relaxed design with new large purchases that may hold a gain."""
        self.search = search
        self.on_design = on_design
        problem, large = search.problem, relaxation.large
        self.binary: Ints = large[problem.upper[large] - problem.lower[large] == 1]
        self.order = itertools.count()
        self.sets_listed = 0
        self.shed = math.inf
        """The lowest cutoff under which designs were ruled out: they are proven only that far."""
        self.regions: list[Region] = []
        whole = Region(search.bound, next(self.order), problem, undecided=bool(self.binary.size))
        self._push(*self._part_by_purchases(whole, relaxation.x) if whole.undecided else [whole])

    def run(self, splits: int = MAX_SPLITS) -> None:
        """Go on until the gap is met, or the next region has been halved more often than this."""
        search = self.search
        search.enter("prove")
        while self.regions and not search.over and self.regions[0].splits <= splits:
            region = heapq.heappop(self.regions)
            cutoff = search.cutoff
            self.shed = min(self.shed, cutoff)
            work = self._list_purchases if region.undecided else self._cut
            self._push(*work(region, cutoff))
            self._report(math.inf)

    def _push(self, *regions: Region) -> None:
        for region in regions:
            heapq.heappush(self.regions, region)

    def _report(self, working_on: float) -> None:
        waiting = self.regions[0].bound if self.regions else math.inf
        self.search.prove(min(working_on, waiting, self.shed))

    def _reached(self, region: Region, cutoff: float) -> Callable[[float], bool]:
        def reached(bound: float) -> bool:
            self._report(max(bound, region.bound))
            return bound >= cutoff

        return reached

    def _list_purchases(self, region: Region, cutoff: float) -> Iterator[Region]:
        """Take the region's best set of large purchases out into a region of its own."""
        solver = relaxed_solver(region.problem, self.search)
        solver.configure({"objective_bound": cutoff})
        answer = solver.run(stop=self._reached(region, cutoff))
        region.bound = max(region.bound, answer.bound)
        if region.bound >= cutoff:
            return
        self.sets_listed += 1
        if answer.x is None or self.sets_listed > MAX_PURCHASE_SETS:
            region.undecided = False
            yield region
            return
        self.on_design(answer.x)
        yield from self._part_by_purchases(region, answer.x)

    def _part_by_purchases(self, region: Region, x: Floats) -> Iterator[Region]:
        problem, binary = region.problem, self.binary
        yield Region(region.bound, next(self.order), problem.fixed(binary, x))
        bought = np.round(x[binary])
        away = np.where(bought > problem.lower[binary], -1.0, 1.0)
        row = sparse.csr_array((away, binary, [0, binary.size]), shape=(1, x.size))
        others = problem.with_rows(row, 1 + away @ bought, np.inf)
        yield Region(region.bound, next(self.order), others, undecided=True)

    def _cut(self, region: Region, cutoff: float) -> Iterator[Region]:
        """Narrow the region and let HiGHS cut; halve what is left."""
        search = self.search
        problem = tighten(region.problem, cutoff, search.clock)
        if problem is None:
            return
        column = self._widest(problem) if region.splits < MAX_SPLITS else None
        options = {**search.solver_options, "objective_bound": cutoff}
        if column is not None:
            nodes = math.ceil(min((BRANCHING_WORK / max(problem.matrix.nnz, 1)) ** 2, 1e6))
            options |= {**NO_HEURISTICS, "mip_pscost_minreliable": 0, "mip_max_nodes": nodes}
        solver = Solver(linked(problem), search.clock, options)
        answer = solver.run(stop=self._reached(region, cutoff))
        if answer.x is not None and answer.objective < search.objective:
            search.offer_integers(answer.x)
        bound = max(region.bound, answer.bound)
        if answer.finished or column is None:
            self.shed = min(self.shed, bound)
        elif bound < cutoff:
            low, high = problem.lower[column], problem.upper[column]
            for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
                yield Region(
                    bound,
                    next(self.order),
                    problem.bounded([column], *half),
                    splits=region.splits + 1,
                )

    def _widest(self, problem: Problem) -> int | None:
        """The capacity whose range is worth the most money, if any range is still wide."""
        columns = problem.capacities
        width = (problem.upper - problem.lower)[columns]
        wide = width > 0.05 * problem.upper[columns]
        if not wide.any():
            return None
        worth = width * (np.abs(problem.cost[columns]) + 1e-12)
        return int(columns[np.argmax(np.where(wide, worth, -1))])
