"""The master problem: the shared columns, and for each block a cost that its cuts hold up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from calliope_ext.solving.benders.elastic import BendersCut
from calliope_ext.solving.benders.partition import Block
from calliope_ext.solving.branching.bound_tightening import ranges
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import DEVEX, LEAN_SEARCH, Answer, Solver
from calliope_ext.solving.matrix.problem import DESIGN, Floats, Ints, Problem

FAR = 1e5
"""Stands in for an endless limit, at first, while the cuts do not yet bound the master."""

_FARTHEST = 1e11

_FLAT = 1e-7
_LOADED = 3  # cuts a column, above which the LP sheds those that do not bind
_STRICT = {**LEAN_SEARCH, "mip_feasibility_tolerance": 1e-8, "mip_rel_gap": 0.0}


class Master:
    """A `box` is the master's problem with narrower bounds."""

    def __init__(self, problem: Problem, blocks: Sequence[Block], clock: Clock) -> None:
        shared = [block.shared for block in blocks]
        self.problem, self.clock = problem, clock
        self._shared, self._size = shared, problem.cost.size
        costs = sparse.csr_array((problem.matrix.shape[0], len(shared)))
        self._base = problem.with_columns(costs, 1.0, DESIGN).bounded(
            self._size + np.arange(len(shared)), [_least(block.problem) for block in blocks], np.inf
        )
        self._lp = Solver(self._base.relaxed(), clock, DEVEX)
        self._cuts = sparse.csr_array((0, self._base.cost.size))
        """Each round's, block by block."""
        self._levels = np.zeros(0)
        self._reach = FAR
        self._loaded = np.zeros(0, dtype=np.intp)
        """The cuts that the LP holds, in its order. Most others would never bind."""

    def add(self, point: Floats, cuts: Sequence[BendersCut]) -> None:
        rows, levels = np.zeros((len(cuts), self._base.cost.size)), np.zeros(len(cuts))
        for block, (cut, shared) in enumerate(zip(cuts, self._shared, strict=True)):
            slope = np.where(abs(cut.slope) > _FLAT, cut.slope, 0.0)
            rows[block, shared], rows[block, self._size + block] = -slope, 1.0
            levels[block] = cut.cost - slope @ point[shared]
        self._cuts = sparse.vstack([self._cuts, sparse.csr_array(rows)], format="csr")
        self._reach = max(self._reach, 4 * abs(point).max(initial=0.0))
        self._levels = np.append(self._levels, levels)
        self._load(np.arange(self._levels.size - len(cuts), self._levels.size))

    def inherit(self, other: "Master") -> None:
        """Start with the cuts of a master whose problem holds this one's."""
        self._cuts, self._levels, self._reach = other._cuts, other._levels, other._reach
        self._load(other._loaded)

    def lowest(self, box: Problem) -> Answer:
        """The LP's optimum in the box. Its bound holds for the blocks' true costs."""
        answer = self._solve(box.lower, box.upper)
        if answer.unbounded:
            if self._reach > _FARTHEST:
                return answer
            near = self._solve(box.lower.clip(min=-self._reach), box.upper.clip(max=self._reach))
            answer = self._solve(box.lower, box.upper)  # with the cuts that that has loaded
            answer = replace(near, bound=-np.inf) if answer.unbounded else answer
        return self._own(answer, box)

    def highest(self, columns: Ints, cutoff: float) -> Floats:
        """The most that each column can be in a design that beats `cutoff`."""
        lp = self._base.with_rows(self._cuts, self._levels, np.inf).relaxed()
        found = ranges(lp, columns, cutoff, self.clock) if cutoff < np.inf else None
        return self.problem.upper[columns] if found is None else found[1]

    def _solve(self, lower: Floats, upper: Floats) -> Answer:
        self._lp.set_bounds(np.arange(self._size), lower, upper)
        blocks = len(self._shared)
        while True:
            answer = self._lp.run_surely()
            if answer.x is None or not answer.finished:
                return answer
            missed = self._levels - self._cuts @ answer.x
            noise = np.tile(_FLAT * (1 + abs(answer.x[self._size :])), missed.size // blocks)
            if self._loaded.size > _LOADED * (blocks + self._size):
                idle = missed[self._loaded] < -1e3 * noise[self._loaded]
                self._lp.delete_rows(self._base.row_lower.size + np.flatnonzero(idle))
                self._loaded = self._loaded[~idle]
            missed[self._loaded] = 0
            worst = missed.reshape(-1, blocks).argmax(axis=0) * blocks + np.arange(blocks)
            worst = worst[missed[worst] > noise[worst]]
            if not worst.size:
                return answer
            self._load(worst)

    def _load(self, cuts: Ints) -> None:
        self._lp.add_rows(self._cuts[cuts], self._levels[cuts], np.inf)
        self._loaded = np.append(self._loaded, cuts)

    def nearest(self, box: Problem, point: Floats) -> Floats | None:
        """The point of the box that meets its rows and is nearest; integers stay whole if asked."""
        size = self._size
        moves = sparse.csr_array((box.matrix.shape[0], 2 * size))
        weights = np.where(box.integer, FAR, 1.0)
        problem = replace(box, cost=np.zeros(size), offset=0.0)
        problem = problem.with_columns(moves, np.tile(weights, 2), DESIGN)
        eye = sparse.eye_array(size)
        problem = problem.with_rows(sparse.hstack([eye, eye, -eye]), point, point)
        return self._own(Solver(problem, self.clock, _STRICT).run(), box).x

    def _own(self, answer: Answer, box: Problem) -> Answer:
        if answer.x is None:
            return answer
        return replace(answer, x=np.clip(answer.x[: self._size], box.lower, box.upper))


def _least(block: Problem) -> float:
    """What a block costs at the least, by its columns' bounds alone."""
    priced = block.cost != 0
    return float(block.cost[priced] @ np.where(block.cost > 0, block.lower, block.upper)[priced])
