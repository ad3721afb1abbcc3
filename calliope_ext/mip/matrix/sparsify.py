"""The same LP with far fewer entries, where each of a run of rows is much like the one before.

A minimum time of two days in quarter hours sums 192 starts in every timestep. With its slack as a
column, each such row is an equation, and its difference from the one before has a few entries.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from calliope_ext.mip.matrix.problem import DESIGN, Problem

_LONG = 12  # a shorter row has nothing to gain


def sparsified(problem: Problem) -> tuple[Problem, sparse.csr_array | None]:
    """The problem with more columns after its own, and the matrix that combined its rows."""
    matrix, lengths = problem.matrix, np.diff(problem.matrix.indptr)
    later = 1 + np.flatnonzero((lengths[1:] > _LONG) & (lengths[:-1] > _LONG))
    if later.size:
        later = later[3 * np.diff((matrix[later] - matrix[later - 1]).indptr) < lengths[later]]
    if not later.size:
        return problem, None
    rows, eye = np.union1d(later, later - 1), sparse.eye_array(lengths.size, format="csc")
    wide = problem.with_columns(-eye[:, rows], 0.0, DESIGN)
    slacks = problem.cost.size + np.arange(rows.size)
    wide = wide.bounded(slacks, problem.row_lower[rows], problem.row_upper[rows])
    before = sparse.csr_array((np.ones(later.size), (later, later - 1)), shape=eye.shape)
    combined = sparse.csr_array(eye - before)
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[rows] = row_upper[rows] = 0.0
    matrix = sparse.csr_array(combined @ wide.matrix)
    matrix.eliminate_zeros()
    return replace(wide, matrix=matrix, row_lower=row_lower, row_upper=row_upper), combined
