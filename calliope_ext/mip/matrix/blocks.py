"""Cuts a long problem into runs of timesteps, each at a cost that the horizon does not affect."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from calliope_ext.mip.matrix.problem import DESIGN, Floats, Ints, Problem

BLOCK_STEPS = 336
"""A longer horizon is treated in blocks, between which stores keep their scheduled levels."""

OnBlock = Callable[[int, int], None]
"""Is told the number of the block that begins, from 1, and how many there are."""


def spans(steps: int) -> list[tuple[int, int]]:
    """Blocks of about equal length, as their first timestep and the one after their last."""
    return list(pairwise(np.linspace(0, steps, math.ceil(steps / BLOCK_STEPS) + 1).astype(int)))


def counted(parts: list[tuple[int, int]], on_block: OnBlock | None) -> Iterator[tuple[int, int]]:
    for number, part in enumerate(parts, 1):
        if on_block:
            on_block(number, len(parts))
        yield part


class Blocks:
    """Works through a problem block by block. `x` holds every column outside the block at hand."""

    def __init__(self, problem: Problem, x: Floats) -> None:
        self.problem = problem
        self.x = np.clip(x, problem.lower, problem.upper)
        self.rows: Ints = np.zeros(0, dtype=np.intp)
        """Those of the block last cut."""
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        self._by_column = problem.by_column
        self._last = problem.row_steps[1]
        self._limits = problem.pure_limits
        self._design = np.flatnonzero(problem.design)
        self._design_rows = np.flatnonzero(self._last == DESIGN)
        self._order = np.argsort(problem.step, kind="stable")
        self._starts = np.searchsorted(problem.step[self._order], np.arange(problem.hours.size + 1))

    def cut(self, first: int, stop: int, *, open_end: bool = False) -> tuple[Problem, Ints]:
        """The problem of the steps from `first` up to `stop`, and its columns in ascending order.

        With `open_end` later steps do not exist yet. Otherwise the block must join up with them.
        """
        whole = self.problem
        timed = self._order[self._starts[first] : self._starts[stop]]
        undecided = self._design[self._lower[self._design] < self._upper[self._design]]
        columns = np.union1d(timed, undecided)
        rows = np.union1d(self._by_column[:, timed].indices, self._design_rows)
        if open_end:
            rows = rows[self._last[rows] < stop]
        wide = whole.matrix[rows]
        matrix = sparse.csr_array(wide[:, columns])
        now = wide @ self.x
        outside = now - matrix @ self.x[columns]
        # What was within a solver's tolerance at the boundary must stay possible.
        crossing = np.where(self._last[rows] >= stop, now, np.nan)
        step = whole.step[columns]
        block = Problem(
            matrix=matrix,
            row_lower=np.fmin(whole.row_lower[rows], crossing) - outside,
            row_upper=np.fmax(whole.row_upper[rows], crossing) - outside,
            cost=whole.cost[columns],
            offset=0.0,
            lower=self._lower[columns],
            upper=self._upper[columns],
            integer=whole.integer[columns],
            step=np.where(step == DESIGN, DESIGN, step - first),
            hours=whole.hours[first:stop],
        )
        filled = np.diff(matrix.indptr) > 0
        self.rows = rows[filled]
        return block.only_rows(filled), columns

    def keep(self, columns: Ints, values: Floats) -> None:
        """Take a block's solution. From now on its design columns stay, though limits may grow."""
        self.x[columns] = np.clip(values, self._lower[columns], self._upper[columns])
        self.settle_design()

    def settle_design(self) -> None:
        design = self._design
        self._lower[design] = self.x[design]
        self._upper[design] = np.where(self._limits[design], self._upper[design], self.x[design])
