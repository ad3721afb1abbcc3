"""Adding columns and rows to a problem, many at a time."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from calliope_ext.mip.matrix.problem import DESIGN, Floats, Ints, Problem

type Term = tuple[ArrayLike, ArrayLike] | sparse.csr_array
"""Columns and their factors, whose first axis is the rows and whose others are summed."""

_NEGLIGIBLE = 1e-12  # of a term's largest factor


class Extension:
    """A problem that is being extended, and a `point` of it that gains each new column's value."""

    def __init__(self, problem: Problem, point: Floats | None = None) -> None:
        self.base, self.width, self.height = problem, problem.cost.size, 0
        self._point = [np.full(self.width, np.nan) if point is None else point]
        self._steps, self._binary = [np.empty(0, int)], [np.empty(0, bool)]
        self._entries, self._sides = [np.empty((3, 0))], [np.empty((2, 0))]

    def columns(self, values: ArrayLike, steps: Ints | None = None, binary: bool = False) -> Ints:
        """Add columns from 0 up, in the shape of their `values`, whose first axis is `steps`."""
        values = np.asarray(values, dtype=float)
        self._point.append(values.ravel())
        self._binary.append(np.full(values.size, binary))
        each = np.array([DESIGN]) if steps is None else steps
        self._steps.append(np.repeat(each, values.size // each.size))
        self.width += values.size
        return np.arange(self.width - values.size, self.width).reshape(values.shape)

    def rows(self, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Add `lower <= sum of the terms <= upper`, and give the rows' numbers among the new."""
        for term in terms:
            if isinstance(term, tuple):
                columns, factors = np.broadcast_arrays(*term)
                count = len(columns)
                row = np.repeat(np.arange(count), columns.size // max(count, 1))
                entries = row, columns.ravel(), factors.ravel()
            else:
                listed, count = term.tocoo(), term.shape[0]
                entries = listed.row, listed.col, listed.data
            own = np.array([self.height + entries[0], *entries[1:]], dtype=float)
            self._entries.append(own[:, abs(own[2]) > _NEGLIGIBLE * abs(own[2]).max(initial=0.0)])
        self._sides.append(np.array([np.broadcast_to(side, count) for side in (lower, upper)]))
        self.height += count
        return np.arange(self.height - count, self.height)

    def equations(self, *terms: Term, to: ArrayLike = 0.0) -> Ints:
        return self.rows(*terms, lower=to, upper=to)

    @property
    def point(self) -> Floats:
        return np.concatenate(self._point)

    def new_rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """The rows that were added, with their lower and upper sides."""
        row, column, value = np.hstack(self._entries)
        index = row.astype(int), column.astype(int)
        matrix = sparse.csr_array((value, index), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        lower, upper = np.hstack(self._sides)
        return matrix, lower, upper

    def problem(self) -> Problem:
        steps, binary = np.concatenate(self._steps), np.concatenate(self._binary)
        empty = sparse.csr_array((self.base.row_lower.size, steps.size))
        wider = self.base.with_columns(empty, 0.0, steps)
        wider = wider.bounded(self.base.cost.size + np.flatnonzero(binary), 0.0, 1.0)
        return replace(wider, integer=np.r_[self.base.integer, binary]).with_rows(*self.new_rows())
