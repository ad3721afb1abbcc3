"""The open nodes of a branch-and-bound. The problem's bound is the least of theirs."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Protocol


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


class NodeQueue[Node: Bounded]:
    """Lowest bound first, and of equal ones the newest. `on_bound` hears each proven bound."""

    def __init__(self, on_bound: Callable[[float], None]) -> None:
        self._on_bound = on_bound
        self._heap: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._closed = math.inf

    def __bool__(self) -> bool:
        return bool(self._heap)

    @property
    def lowest(self) -> float:
        """The least bound of a node in the queue."""
        return self._heap[0][0] if self else math.inf

    def pop(self) -> Node:
        return heapq.heappop(self._heap)[-1]

    def push(self, *nodes: Node) -> None:
        """Put back what became of the node last taken out."""
        for node in nodes:
            if node.bound < math.inf:
                heapq.heappush(self._heap, (node.bound, -next(self._order), node))
        self.report(math.inf)

    def remove(self, node: Node) -> None:
        self._heap = [entry for entry in self._heap if entry[-1] is not node]
        heapq.heapify(self._heap)

    def close(self, bound: float) -> None:
        """Note that some designs were dropped, which are proven only as far as `bound`."""
        self._closed = min(self._closed, bound)

    def report(self, in_hand: float) -> None:
        """Prove the least bound, given that of the nodes which are taken out."""
        self._on_bound(min(in_hand, self._closed, self.lowest))
