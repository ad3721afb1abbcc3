"""A smaller problem with the same optimum, whose remaining columns keep their meaning.

HiGHS presolves too, but not when it restarts from a basis, and it hides which column is which.
The routes solve hundreds of related LPs, so they shrink the problem once, here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calliope_ext.mip.matrix.problem import (
    TOLERANCE,
    Bools,
    Floats,
    Ints,
    Penalty,
    Problem,
    UnitColumns,
)

_EXACT = 1e-9
_LEAST_GAIN = 1e-4
"""Of the entries. A chain through time, as in an outage, may lose only one link in each pass."""


Undo = Callable[[Floats], None]
"""Fills in, in place, the columns that one step of the reduction took out."""


@dataclass(frozen=True)
class Presolved:
    """`problem` has the columns `kept` of its source; `values` holds those that were fixed."""

    problem: Problem
    kept: Ints
    values: Floats
    undo: Sequence[Undo] = ()

    def postsolve(self, x: Floats) -> Floats:
        """The same point in the source's columns."""
        full = self.values.copy()
        full[self.kept] = x
        for step in reversed(self.undo):
            step(full)
        return full


def presolve(problem: Problem) -> Presolved:
    """Remove what is fixed, idle or defined by one other column. Units not ruled out stay whole."""
    undo: list[Undo] = []
    while True:
        size = problem.matrix.nnz
        problem = drop_simple_rows(problem)
        protected = _unit_columns(problem)
        problem = _settle_idle_columns(problem, protected, undo)
        fixed = problem.lower == problem.upper  # a unit that is ruled out must keep its bound of 0
        kept = protected | fixed | problem.integer | problem.penalised
        problem = _substitute_doubletons(problem, kept, undo)
        if size - problem.matrix.nnz <= _LEAST_GAIN * size:
            break
    if problem.matrix.nnz < size:
        problem = drop_simple_rows(problem)
    problem = _drop_implied_limits(problem)
    protected = _unit_columns(problem)
    fixed = problem.lower == problem.upper
    used = np.bincount(problem.matrix.indices, minlength=fixed.size) > 0
    keep = protected | (~fixed & (used | problem.integer | (problem.cost != 0)))
    keep |= problem.lower > problem.upper  # infeasible, which the solver must get to see
    return replace(_select(problem, keep), undo=undo)


def twins(problem: Problem) -> Ints:
    """For each column the first purchase that permits just the same, as a link's two ends do."""
    matrix, by_column = problem.matrix, problem.by_column
    first: dict[object, int] = {}
    found = np.arange(problem.cost.size)
    for column in problem.purchases[problem.cost[problem.purchases] >= 0]:
        rows = by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]]
        signature = set()
        for row in rows:
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            terms = zip(matrix.indices[entries], matrix.data[entries], strict=True)
            unnamed = frozenset((-1 if other == column else other, value) for other, value in terms)
            signature.add((unnamed, problem.row_lower[row], problem.row_upper[row]))
        key = (frozenset(signature), problem.lower[column], problem.upper[column])
        if rows.size:
            found[column] = first.setdefault(key, column)
    return found


def large_purchases(problem: Problem, least: float) -> Ints:
    """The purchases that, with their twins, cost or earn more than `least`; dearest first."""
    first = twins(problem)
    price = abs(np.bincount(first, problem.cost, first.size)[first])
    dearest = problem.purchases[np.argsort(-price[problem.purchases], stable=True)]
    return dearest[price[dearest] > least]


def tie_twins(problem: Problem) -> Problem:
    """The problem with each purchase equal to its twin."""
    first, eye = twins(problem), sparse.eye_array(problem.cost.size, format="csr")
    later = np.flatnonzero(first != np.arange(first.size))
    return problem.with_rows(eye[first[later]] - eye[later], 0.0, 0.0)


def _live_units(problem: Problem) -> list[UnitColumns]:
    return [u for u in problem.units if u.capacity is None or problem.upper[u.capacity] > 0]


def _unit_columns(problem: Problem) -> Bools:
    protected = np.zeros(problem.cost.size, dtype=bool)
    for unit in _live_units(problem):
        protected[unit.on] = protected[unit.active] = True
        if unit.capacity is not None:
            protected[unit.capacity] = True
    return protected


def drop_simple_rows(problem: Problem) -> Problem:
    """Move fixed columns into the row bounds; drop rows that only bound a column, or nothing."""
    fixed = problem.lower == problem.upper
    shift = problem.matrix @ np.where(fixed, problem.lower, 0.0)
    matrix = problem.matrix.astype(float)
    matrix.data[fixed[matrix.indices]] = 0
    matrix.eliminate_zeros()
    row_lower, row_upper = problem.row_lower - shift, problem.row_upper - shift
    lower, upper = problem.lower.copy(), problem.upper.copy()

    single = np.diff(matrix.indptr) == 1
    entry = matrix.indptr[:-1][single]
    column, value = matrix.indices[entry], matrix.data[entry]
    ends = np.stack([row_lower[single], row_upper[single]]) / value
    np.maximum.at(lower, column, ends.min(axis=0))
    np.minimum.at(upper, column, ends.max(axis=0))
    lower = np.where(problem.integer, np.ceil(lower - _EXACT), lower)
    upper = np.where(problem.integer, np.floor(upper + _EXACT), upper)
    upper = np.where((lower > upper) & (lower < upper + TOLERANCE), lower, upper)

    least, most = activity_range(matrix, lower, upper)
    idle = (least >= row_lower - _EXACT) & (most <= row_upper + _EXACT)
    idle |= (np.diff(matrix.indptr) == 0) & (row_lower <= TOLERANCE) & (row_upper >= -TOLERANCE)
    changed = replace(
        problem, matrix=matrix, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper
    )
    return changed.only_rows(~(single | idle))


def activity_range(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can be. The matrix must store no zeros."""
    height = matrix.shape[0]
    row = np.repeat(np.arange(height), np.diff(matrix.indptr))
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    return np.bincount(row, np.minimum(*ends), height), np.bincount(row, np.maximum(*ends), height)


def _settle_idle_columns(problem: Problem, protected: Bools, undo: list[Undo]) -> Problem:
    """Send a column to a bound if no row and no cost objects. At infinity, its rows always hold."""
    blocked_up, blocked_down = problem.blocked()
    free = ~protected & (problem.lower < problem.upper)
    down = free & ~blocked_down & (problem.cost >= 0) & np.isfinite(problem.lower)
    up = free & ~blocked_up & (problem.cost <= 0) & ~down
    endless = up & np.isinf(problem.upper) & (problem.cost == 0) & ~problem.integer
    up &= np.isfinite(problem.upper)
    settled = replace(
        problem,
        lower=np.where(up, problem.upper, problem.lower),
        upper=np.where(down, problem.lower, problem.upper),
    )
    if not endless.any():
        return settled
    spare = abs(problem.matrix) @ endless > 0
    rows, lower, upper = problem.matrix[spare], problem.row_lower[spare], problem.row_upper[spare]

    def raise_endless(x: Floats) -> None:
        activity, entries = rows @ x, rows.tocoo()
        missing = np.maximum(lower - activity, activity - upper)[entries.row]
        own, rise = endless[entries.col] & (missing > 0), np.zeros(x.size)
        np.maximum.at(rise, entries.col[own], missing[own] / np.abs(entries.data[own]))
        x += rise

    undo.append(raise_endless)
    return settled.only_rows(~spare)


def _drop_implied_limits(problem: Problem) -> Problem:
    """Drop `flow <= capacity` where `flow <= active capacity <= capacity` says as much."""
    matrix, size = problem.matrix, problem.cost.size
    below = (problem.row_upper == 0) & np.isinf(problem.row_lower)
    above = (problem.row_lower == 0) & np.isinf(problem.row_upper)
    row = np.flatnonzero((np.diff(matrix.indptr) == 2) & (below | above))
    row = row[matrix.data[matrix.indptr[row]] * matrix.data[matrix.indptr[row] + 1] < 0]
    # Each as `small <= factor × large`.
    swap = (matrix.data[matrix.indptr[row]] > 0) != below[row]
    ends = matrix.indptr[row] + swap, matrix.indptr[row] + ~swap
    small, large = matrix.indices[ends[0]], matrix.indices[ends[1]]
    factor = -matrix.data[ends[1]] / matrix.data[ends[0]]

    def limits(where: Bools) -> sparse.csr_array:
        return sparse.csr_array((factor[where], (small[where], large[where])), shape=(size, size))

    # Several paths add up, which can only keep a row that might have gone.
    paths = limits(problem.switching[large]) @ limits(problem.switching[small])
    direct = ~problem.switching[small] & ~problem.switching[large] & (problem.lower[large] >= 0)
    if not direct.any():
        return problem
    implied = paths[small[direct], large[direct]]
    keep = np.ones(matrix.shape[0], dtype=bool)
    keep[row[direct]] = (implied == 0) | (implied > factor[direct] * (1 + 1e-12))
    return problem.only_rows(keep)


def _substitute_doubletons(problem: Problem, protected: Bools, undo: list[Undo]) -> Problem:
    """Where a row says `a x + b y = c`, write x in terms of y everywhere."""
    matrix, size = problem.matrix, problem.cost.size
    row = np.flatnonzero((np.diff(matrix.indptr) == 2) & (problem.row_lower == problem.row_upper))
    first = matrix.indptr[row]
    swap = protected[matrix.indices[first]]
    x, y = matrix.indices[first + swap], matrix.indices[first + ~swap]
    a, b = matrix.data[first + swap], matrix.data[first + ~swap]
    fit = ~protected[x] & ~problem.penalised[y] & (problem.step[x] == problem.step[y])
    chosen = np.flatnonzero(fit & (1e-3 * abs(b) < abs(a)) & (abs(a) < 1e3 * abs(b)))
    chosen = chosen[np.unique(x[chosen], return_index=True)[1]]
    chosen = chosen[~np.isin(y[chosen], x[chosen])]  # a chain takes several passes
    row, x, y, a, b = (values[chosen] for values in (row, x, y, a, b))

    target, factor, constant = np.arange(size), np.ones(size), np.zeros(size)
    target[x], factor[x], constant[x] = y, -b / a, problem.row_lower[row] / a
    lower, upper = problem.lower.copy(), problem.upper.copy()
    ends = (np.array([lower[x], upper[x]]) - constant[x]) / factor[x]
    crossed = lower[x] > upper[x]
    np.maximum.at(lower, y, np.where(crossed, ends.max(axis=0), ends.min(axis=0)))
    np.minimum.at(upper, y, np.where(crossed, ends.min(axis=0), ends.max(axis=0)))
    lower[x], upper[x] = -np.inf, np.inf
    keep = np.ones(matrix.shape[0], dtype=bool)
    keep[row] = False
    slopes, constants = factor[x], constant[x]
    undo.append(lambda point: np.put(point, x, slopes * point[y] + constants))
    mapping = sparse.csr_array((factor, (np.arange(size), target)), shape=(size, size))
    substituted = sparse.csr_array(matrix @ mapping)
    substituted.data[np.abs(substituted.data) < 1e-12] = 0
    substituted.eliminate_zeros()
    shift = matrix @ constant
    return replace(
        problem,
        matrix=substituted,
        row_lower=problem.row_lower - shift,
        row_upper=problem.row_upper - shift,
        cost=problem.cost @ mapping,
        offset=problem.objective(constant),
        lower=lower,
        upper=upper,
    ).only_rows(keep)


def _select(problem: Problem, keep: Bools) -> Presolved:
    dropped = np.where(keep, 0.0, np.clip(0.0, problem.lower, problem.upper))
    shift = problem.matrix @ dropped
    position = np.cumsum(keep) - 1
    units = tuple(unit.moved(position) for unit in _live_units(problem))
    penalty = problem.penalty
    smaller = replace(
        problem,
        matrix=problem.matrix[:, keep],
        row_lower=problem.row_lower - shift,
        row_upper=problem.row_upper - shift,
        cost=problem.cost[keep],
        offset=problem.objective(dropped),
        lower=problem.lower[keep],
        upper=problem.upper[keep],
        integer=problem.integer[keep],
        step=problem.step[keep],
        penalty=Penalty(penalty.cost[keep], penalty.at(dropped)) if penalty else None,
        units=units,
    )
    return Presolved(smaller, np.flatnonzero(keep), dropped)
