"""Shrinking the big-Ms of a model's own switches to the flows that are really possible.

A solver takes 0.000001 for zero, which times a big-M of 10⁶ lets a whole kW through.
"""

from dataclasses import replace

import numpy as np

from calliope_ext.mip.matrix.presolve import activity_range
from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.matrix.propagation import highest

_BIG = 1e3


def with_small_big_ms(problem: Problem) -> Problem:
    """The same schedules, with a smaller factor wherever a switch only turns a row on and off."""
    matrix = problem.matrix.copy()
    matrix.eliminate_zeros()
    height, columns = matrix.shape[0], matrix.indices
    rows = np.repeat(np.arange(height), np.diff(matrix.indptr))
    binary = problem.integer & ~problem.design & (problem.lower == 0) & (problem.upper == 1)
    alone = np.bincount(rows, problem.integer[columns], height) == 1
    alone &= np.isinf(problem.row_lower) != np.isinf(problem.row_upper)
    entries = np.flatnonzero(binary[columns] & alone[rows] & (abs(matrix.data) > _BIG))
    if not entries.size:
        return problem
    # As `rest + factor × switch <= side`, where the rest is at most `most`.
    row = rows[entries]
    sign = np.where(np.isfinite(problem.row_upper[row]), 1.0, -1.0)
    least, most = activity_range(matrix[row], problem.lower, np.where(binary, 0, highest(problem)))
    most = np.where(sign > 0, most, -least)
    side = np.where(sign > 0, problem.row_upper[row], -problem.row_lower[row])
    factor = sign * matrix.data[entries]
    tight = side - factor.clip(min=0)  # the limit on the rest while the row is in force
    smaller = np.clip(most - tight, 1.0, abs(factor))
    matrix.data[entries] = sign * np.copysign(smaller, factor)
    side = tight + np.where(factor > 0, smaller, 0.0)
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_upper[row[sign > 0]], row_lower[row[sign < 0]] = side[sign > 0], -side[sign < 0]
    return replace(problem, matrix=matrix, row_lower=row_lower, row_upper=row_upper)
