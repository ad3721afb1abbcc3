"""The designs that are not yet ruled out, in regions. The model's bound is the least of theirs."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from numpy.typing import ArrayLike

from calliope_ext.solving.matrix.problem import Floats, Problem
from calliope_ext.solving.stages.search import Search


@dataclass(frozen=True)
class Region:
    """The search's problem, with narrower bounds on its design."""

    problem: Problem
    bound: float
    x: Floats | None = None
    """The optimum of its LP, once that is solved."""
    basis: Any = None
    """Where that LP, or its parent's, ended."""
    cuts: int = 0
    """How often HiGHS has worked on it or on the regions that it was split from."""
    hulled: bool = False
    """Whether its bound has had the benefit of hull cuts."""

    def within(self, column: int, lower: ArrayLike, upper: ArrayLike, **changes: Any) -> Self:
        return replace(self, problem=self.problem.bounded([column], lower, upper), **changes)


class Frontier:
    """The open regions, lowest bound first. It keeps the search's bound up to date."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._heap: list[tuple[float, int, Region]] = []
        self._order = itertools.count()
        self._closed = math.inf

    def __bool__(self) -> bool:
        return bool(self._heap)

    @property
    def lowest(self) -> Region:
        return self._heap[0][-1]

    def pop(self) -> Region:
        return heapq.heappop(self._heap)[-1]

    def push(self, *regions: Region) -> None:
        """Put back what became of the region last taken out."""
        for region in regions:
            if region.bound < math.inf:
                heapq.heappush(self._heap, (region.bound, -next(self._order), region))
        self.report(math.inf)

    def reopen(self, regions: list[Region]) -> None:
        """Put these back in place of all that they were split into, or dropped as."""
        self._heap = [entry for entry in self._heap if entry[-1].cuts <= 1]
        heapq.heapify(self._heap)
        self._closed = math.inf
        self.push(*regions)

    def close(self, bound: float) -> None:
        """Note that some designs were dropped, which are proven only as far as `bound`."""
        self._closed = min(self._closed, bound)

    def report(self, in_hand: float) -> None:
        """Prove the least bound, given that of the regions which are taken out."""
        self.search.prove(min(in_hand, self._closed, self.lowest.bound if self else math.inf))

    def stop_at(self, cutoff: float, region: Region) -> Callable[[float], bool]:
        """For `Solver.run` on a region that is taken out."""

        def reached(bound: float) -> bool:
            self.report(max(bound, region.bound))
            return bound >= cutoff

        return reached
