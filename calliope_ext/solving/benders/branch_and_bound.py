"""The bound of a long horizon: a search tree over the master's purchases.

Nodes are bounded by the master's LP alone. The blocks are asked only where purchases are whole,
and the cuts that they give there hold in every node.
"""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem

MAX_NODES = 10_000
"""After this many, the tree makes do with the best design that a dive finds."""

_ROOT_LOOSENESS = 10
"""The LP with purchases in fractions is only a start, so it may be this much less precise."""


class BranchAndBound:
    """Finds the relaxation's best design, and proves its bound on the way."""

    def __init__(
        self,
        rounds: BendersLoop,
        precision: Callable[[Iterate], float],
        on_bound: Callable[[float], None],
    ) -> None:
        self.rounds, self.precision, self.on_bound = rounds, precision, on_bound
        self.best: Iterate | None = None
        self._box = rounds.split.master
        self._root: Iterate
        self._heap: list[tuple[float, int, Problem]] = []
        self._order = itertools.count()
        self._closed = math.inf
        self._near: dict[bytes, Floats] = {}
        """For each set of purchases that was looked at, where to go on from."""
        self._tried: set[bytes] = set()
        self._nodes = 0

    @property
    def bound(self) -> float:
        return min(self._closed, self._heap[0][0] if self._heap else math.inf)

    def solve_root(self, near: Floats) -> bool:
        """Solve the root, starting `near` a point. False if it has no optimum."""
        looseness = _ROOT_LOOSENESS if self._box.purchases.size else 1
        root = self.rounds.converge(
            self._box,
            near,
            lambda trial: looseness * self.precision(trial),
            on_bound=self.on_bound,
        )
        if root is None or self.rounds.master.lowest(self._box).unbounded:
            return False
        self._root = root
        self._push(-math.inf, self._box)
        return True

    def start_at(self, best: Iterate) -> None:
        """Start from a design with whole purchases, on a master that has its cuts."""
        self.best = self._root = best
        self._push(-math.inf, self._box)

    def grow(self, deadline: float = math.inf, cutoff: float = math.inf) -> None:
        """Go on until `cutoff` or the best design is proven, or there is one at the deadline."""
        clock = self.rounds.workers.clock
        while self._heap and self._heap[0][0] < min(self._enough(), cutoff) and clock.left > 0:
            late = clock.elapsed > deadline or self._nodes > MAX_NODES
            if late and self.best:
                return
            bound, _, box = heapq.heappop(self._heap)
            node: tuple[float, Problem] | None = (bound, box)
            while node:
                node = self._visit(*node, dive=late)
            self.on_bound(self.bound)

    def _enough(self) -> float:
        best = self.best
        return math.inf if best is None else best.cost - self.precision(best)

    def _push(self, bound: float, box: Problem) -> None:
        if bound < math.inf:
            heapq.heappush(self._heap, (bound, -next(self._order), box))

    def _visit(self, bound: float, box: Problem, dive: bool) -> tuple[float, Problem] | None:
        """Deal with a node. In a `dive`, return the child to go on with."""
        self._nodes += 1
        answer = self.rounds.master.lowest(box)
        bound = max(bound, answer.bound)
        if answer.x is None:
            self._closed = min(self._closed, bound)
            return None
        if bound >= self._enough() or (not dive and self._heap and bound > self._heap[0][0]):
            self._push(bound, box)
            return None
        x, open_ = answer.x, box.purchases[(box.lower < box.upper)[box.purchases]]
        fractions = abs(x - np.round(x))[open_]
        if fractions.max(initial=0.0) <= TOLERANCE and self._try(
            box.fixed(box.purchases, x), x, dive
        ):
            if dive and not self.best:
                return bound, box
            self._push(bound, box)
            return None
        if not open_.size:
            self._closed = min(self._closed, bound)
            return None
        # Even a tiny fraction, of a purchase with a big-M, can permit a whole plant.
        sensitivities = (1 + abs(box.cost[open_])) * (1e-9 + (fractions > 0) * (0.1 + fractions))
        column = int(open_[sensitivities.argmax()])
        low, high = box.lower[column], box.upper[column]
        edge = min(math.floor(x[column]), high - 1)
        sides = [box.bounded([column], low, edge), box.bounded([column], edge + 1, high)]
        if dive:
            sides.sort(key=lambda side: -self.rounds.master.lowest(side).bound)
        for side in sides[: 1 if dive else 2]:
            self._push(bound, side)
        return (bound, sides[1]) if dive else None

    def _try(self, box: Problem, x: Floats, to_the_end: bool) -> bool:
        """Learn more of the box's purchases, where the master has `x`. False if all is known."""
        purchases = box.lower[box.purchases].astype(int).tobytes()
        if purchases in self._tried or self.rounds.workers.clock.left <= 0:
            return False
        centre = self._root if self.best is None else self.best
        if purchases not in self._near:
            self._near[purchases] = centre.point
            if purchases:  # halfway there, one round rules out most
                self.rounds.evaluate(
                    self.rounds.opened(self._box.relaxed(), (x + centre.point) / 2)
                )
                return True
        cutoff = self._enough()
        if self._heap and not to_the_end:  # leave it once other purchases look much better
            cutoff = min(cutoff, self._heap[0][0] + _ROOT_LOOSENESS * self.precision(centre))
        trial = self.rounds.converge(box, self._near[purchases], self._finer, cutoff=cutoff)
        if cutoff <= self.rounds.master.lowest(box).bound < self._enough():
            self._near[purchases] = self._near[purchases] if trial is None else trial.point
            return True
        if trial and trial.cost < (math.inf if self.best is None else self.best.cost):
            if self.rounds.raise_prices(trial, 2 * self.precision(trial)):
                self._near[purchases] = trial.point
                return True
            self.best = trial
        self._tried.add(purchases)
        return True

    def _finer(self, trial: Iterate) -> float:
        return self.precision(trial) / 2
