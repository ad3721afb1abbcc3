"""The designs that are not yet ruled out, in regions. The model's bound is the least of theirs."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from numpy.typing import ArrayLike

from calliope_ext.solving.branching.spatial import Box
from calliope_ext.solving.matrix.problem import Floats, Problem
from calliope_ext.solving.search import Search


@dataclass(frozen=True)
class Node:
    """The search's problem, with narrower bounds on its design."""

    problem: Problem
    bound: float
    x: Floats | None = None
    """The optimum of its LP, once that is solved."""
    basis: Any = None
    """Where that LP, or its parent's, ended."""
    chosen: bool = False
    """Whether stage 1 is done with it."""

    def within(self, column: int, lower: ArrayLike, upper: ArrayLike, **changes: Any) -> Self:
        return replace(self, problem=self.problem.bounded([column], lower, upper), **changes)


class NodeQueue:
    """The open regions and boxes, lowest bound first. It keeps the search's bound up to date."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._heap: list[tuple[float, int, Node | Box]] = []
        self._order = itertools.count()
        self._closed = math.inf

    def __bool__(self) -> bool:
        return bool(self._heap)

    def pop(self) -> Node | Box:
        return heapq.heappop(self._heap)[-1]

    def push(self, *regions: Node | Box) -> None:
        """Put back what became of the region last taken out."""
        for region in regions:
            if region.bound < math.inf:
                heapq.heappush(self._heap, (region.bound, -next(self._order), region))
        self.report(math.inf)

    def remove(self, region: Node) -> None:
        self._heap = [entry for entry in self._heap if entry[-1] is not region]
        heapq.heapify(self._heap)

    def close(self, bound: float) -> None:
        """Note that some designs were dropped, which are proven only as far as `bound`."""
        self._closed = min(self._closed, bound)

    def report(self, in_hand: float) -> None:
        """Prove the least bound, given that of the regions which are taken out."""
        self.search.update_bound(min(in_hand, self._closed, self._heap[0][0] if self else math.inf))

    def stop_at(self, cutoff: float, known: float) -> Callable[[float], bool]:
        """For `Solver.run` on a box that is taken out, and has a `known` bound."""

        def reached(bound: float) -> bool:
            self.report(max(bound, known))
            return bound >= cutoff

        return reached
