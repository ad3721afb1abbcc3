"""The master problem: the shared columns, and for each block a cost that its cuts hold up."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from calliope_ext.mip.benders.partition import Block
from calliope_ext.mip.branching.bound_tightening import ranges
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import DEVEX, Answer, Solver
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Floats, Ints, Problem

FAR = 1e5
"""Stands in for an endless limit, at first, while the cuts do not yet bound the master."""

_FARTHEST = 1e11

_FLAT = 1e-7
_LOADED = 3  # cuts a column, above which the LP sheds those that do not bind


class Master:
    """A `box` is the master's problem with narrower bounds. `floors` are under the blocks' costs.

    Cuts come a round at a time, one for each block. A round holds within the capacities of the box
    that it was made in, and is used for no other.
    """

    def __init__(
        self, problem: Problem, blocks: Sequence[Block], floors: Floats, clock: Clock
    ) -> None:
        self.problem, self.clock = problem, clock
        self._shared, self._size = [block.shared for block in blocks], problem.cost.size
        costs = sparse.csr_array((problem.matrix.shape[0], len(blocks)))
        self._base = problem.with_columns(costs, 1.0, DESIGN).relaxed()
        self._base = self._base.bounded(self._size + np.arange(len(blocks)), floors, np.inf)
        self._lp = Solver(self._base, clock, DEVEX)
        self._cuts = sparse.csr_array((0, self._base.cost.size))
        self._levels = np.zeros(0)
        self._domains = np.zeros((0, 2 * problem.capacities.size))
        self._reach = FAR
        self._loaded = np.zeros(0, dtype=np.intp)
        """The cuts that the LP holds, in its order. Most others would never bind."""

    def fork(self) -> "Master":
        """Another master, with the cuts so far."""
        other = copy.copy(self)
        other._lp, other._loaded = Solver(self._base, self.clock, DEVEX), self._loaded[:0]
        other._load(self._loaded)
        return other

    def add(
        self, box: Problem, point: Floats, costs: Sequence[float], slopes: Sequence[Floats]
    ) -> None:
        """A round of cuts: each block's cost at the point, and its slope there."""
        rows = np.zeros((len(costs), self._base.cost.size))
        for block, (slope, shared) in enumerate(zip(slopes, self._shared, strict=True)):
            rows[block, shared] = -np.where(abs(slope) > _FLAT, slope, 0.0)
            rows[block, self._size + block] = 1.0
        self._cuts = sparse.vstack([self._cuts, sparse.csr_array(rows)], format="csr")
        self._levels = np.append(self._levels, costs + rows[:, : self._size] @ point)
        self._domains = np.vstack([self._domains, self._limits(box)])
        self._reach = max(self._reach, 4 * abs(point).max(initial=0.0))
        self._load(np.arange(self._levels.size - len(costs), self._levels.size))

    def lowest(self, box: Problem) -> Answer:
        """The LP's optimum in the box. Its bound holds for the blocks' true costs."""
        valid = self._valid(box)
        answer = self._solve(box.lower, box.upper, valid)
        if answer.unbounded and self._reach <= _FARTHEST:
            ends = box.lower.clip(min=-self._reach), box.upper.clip(max=self._reach)
            near = self._solve(*ends, valid)
            answer = self._solve(box.lower, box.upper, valid)  # with the cuts that that has loaded
            answer = replace(near, bound=-np.inf) if answer.unbounded else answer
        if answer.x is None:
            return answer
        return replace(answer, x=np.clip(answer.x[: self._size], box.lower, box.upper))

    def slopes(self, box: Problem) -> list[Floats] | None:
        """For each block, the mix of its cuts' slopes that holds the box's optimum in place."""
        if not np.isfinite(self.lowest(box).bound):
            return None
        duals, count = self._lp.duals()[self._base.row_lower.size :], self._loaded.size
        index = self._loaded % len(self._shared), np.arange(count)
        weights = sparse.csr_array((duals, index), shape=(len(self._shared), count))
        mixed = -(weights @ self._cuts[self._loaded]).toarray()
        return [row[shared] for row, shared in zip(mixed, self._shared, strict=True)]

    def tightened(self, box: Problem, cutoff: float) -> Problem | None:
        """The box with only the capacities that could beat `cutoff`; None if none could."""
        valid = np.flatnonzero(self._valid(box))
        lp = self._base.bounded(np.arange(self._size), box.lower, box.upper)
        lp = lp.with_rows(self._cuts[valid], self._levels[valid], np.inf)
        found = ranges(lp, box.capacities, cutoff, self.clock)
        return found and box.bounded(box.capacities, *found)

    def _limits(self, box: Problem) -> Floats:
        return np.append(-box.lower[box.capacities], box.upper[box.capacities])

    def _valid(self, box: Problem) -> Bools:
        return np.repeat((self._limits(box) <= self._domains).all(axis=1), len(self._shared))

    def _solve(self, lower: Floats, upper: Floats, valid: Bools) -> Answer:
        self._lp.set_bounds(np.arange(self._size), lower, upper)
        self._unload(~valid[self._loaded])
        blocks, shed = len(self._shared), False
        while True:
            answer = self._lp.run()
            if answer.unbounded and valid.sum() > self._loaded.size:
                self._load(np.setdiff1d(np.flatnonzero(valid), self._loaded))
                continue
            if answer.optimum is None or not valid.any():
                return answer
            missed = np.where(valid, self._levels - self._cuts @ answer.optimum, 0.0)
            noise = np.tile(_FLAT * (1 + abs(answer.optimum[self._size :])), missed.size // blocks)
            idle = missed[self._loaded] < -1e3 * noise[self._loaded]
            missed[self._loaded] = 0
            worst = missed.reshape(-1, blocks).argmax(axis=0) * blocks + np.arange(blocks)
            worst = worst[missed[worst] > noise[worst]]
            if not shed and self._loaded.size > _LOADED * (blocks + self._size):
                self._unload(idle)
                shed = True
            elif not worst.size:
                return answer
            self._load(worst)

    def _load(self, cuts: Ints) -> None:
        self._lp.add_rows(self._cuts[cuts], self._levels[cuts], np.inf)
        self._loaded = np.append(self._loaded, cuts)

    def _unload(self, which: Bools) -> None:
        self._lp.delete_rows(self._base.row_lower.size + np.flatnonzero(which))
        self._loaded = self._loaded[~which]
