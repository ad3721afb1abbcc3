"""Upper limits on a problem's columns that follow from its rows, one row at a time."""

import numpy as np

from calliope_ext.mip.matrix.problem import Floats, Problem

_ROUNDS = 60
_GAIN = 1e-3  # a round in which no limit falls by this share is the last


def highest(problem: Problem) -> Floats:
    """No feasible point has a column above these. They are infinite where nothing follows."""
    entries = problem.matrix.tocoo()
    used = entries.data != 0
    row, column, value = entries.row[used], entries.col[used], entries.data[used]
    # Each row as one or two of the form `terms <= side`.
    height = problem.row_lower.size
    row, column, value = np.r_[row, row + height], np.tile(column, 2), np.r_[value, -value]
    side = np.r_[problem.row_upper, -problem.row_lower]
    limited = np.isfinite(side[row])
    row, column, value = row[limited], column[limited], value[limited]

    rising, upper = value > 0, problem.upper.copy()
    for _ in range(_ROUNDS):
        least = value * np.where(rising, problem.lower[column], upper[column])
        endless = np.isinf(least)
        finite = np.where(endless, 0.0, least)
        others = np.bincount(row, finite, side.size)[row] - finite
        known = rising & (np.bincount(row, endless, side.size)[row] == endless)
        before = upper.copy()
        np.minimum.at(upper, column[known], ((side[row] - others) / value)[known])
        upper = np.maximum(upper, problem.lower)
        fell = upper < before
        if not (before[fell] - upper[fell] > _GAIN * np.abs(upper[fell])).any():
            break
    return upper
