"""A smaller problem with the same optimum, whose remaining columns keep their meaning.

HiGHS presolves too, but not when it restarts from a basis, and it hides which column is which.
The stages solve hundreds of related LPs, so they shrink the problem once, here.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calliope_ext.solving.matrix.problem import TOLERANCE, Bools, Floats, Ints, Problem, UnitColumns

_EXACT = 1e-9


@dataclass(frozen=True)
class Reduced:
    """`problem` has the columns `kept` of its source; `values` holds those that were fixed."""

    problem: Problem
    kept: Ints
    values: Floats

    def expand(self, x: Floats) -> Floats:
        """A vector over the source's columns. Integers are known; other columns may be NaN."""
        full = self.values.copy()
        full[self.kept] = x
        return full


def reduce(problem: Problem) -> Reduced:
    """Remove what is fixed, idle or defined by one other column. Units not ruled out stay whole."""
    while True:
        size = problem.matrix.nnz
        problem = drop_simple_rows(problem)
        protected = _unit_columns(problem)
        problem = _settle_idle_columns(problem, protected)
        problem = _substitute_doubletons(problem, protected | problem.integer)
        if problem.matrix.nnz == size:
            break
    protected = _unit_columns(problem)
    fixed = problem.lower == problem.upper
    used = np.bincount(problem.matrix.indices, minlength=fixed.size) > 0
    keep = protected | (~fixed & (used | problem.integer | (problem.cost != 0)))
    keep |= problem.lower > problem.upper  # infeasible, which the solver must get to see
    return _select(problem, keep)


def tie_twins(problem: Problem) -> Problem:
    """Make equal any purchases that permit just the same, as those at the two ends of a link do."""
    matrix, by_column = problem.matrix, problem.by_column
    first: dict[object, int] = {}
    pairs = []
    for column in problem.purchases[problem.cost[problem.purchases] >= 0]:
        rows = by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]]
        signature = set()
        for row in rows:
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            terms = zip(matrix.indices[entries], matrix.data[entries], strict=True)
            unnamed = frozenset((-1 if other == column else other, value) for other, value in terms)
            signature.add((unnamed, problem.row_lower[row], problem.row_upper[row]))
        key = (frozenset(signature), problem.lower[column], problem.upper[column])
        if rows.size and first.setdefault(key, column) != column:
            pairs.append((first[key], column))
    ties = sparse.csr_array(
        ([1.0, -1.0] * len(pairs), np.ravel(pairs).astype(int), 2 * np.arange(len(pairs) + 1)),
        shape=(len(pairs), problem.cost.size),
    )
    return problem.with_rows(ties, 0.0, 0.0)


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
    matrix = sparse.csr_array(problem.matrix @ sparse.diags_array((~fixed).astype(float)))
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

    positive, negative = matrix.maximum(0), matrix.minimum(0)
    least, most = positive @ lower + negative @ upper, positive @ upper + negative @ lower
    idle = (least >= row_lower - _EXACT) & (most <= row_upper + _EXACT)
    idle |= (np.diff(matrix.indptr) == 0) & (row_lower <= TOLERANCE) & (row_upper >= -TOLERANCE)
    changed = replace(
        problem, matrix=matrix, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper
    )
    return changed.only_rows(~(single | idle))


def _settle_idle_columns(problem: Problem, protected: Bools) -> Problem:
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
    return settled.only_rows(abs(problem.matrix) @ endless == 0)


def _substitute_doubletons(problem: Problem, protected: Bools) -> Problem:
    """Where a row says `a x + b y = c`, write x in terms of y everywhere."""
    matrix = problem.matrix
    size = problem.cost.size
    lower, upper = problem.lower.copy(), problem.upper.copy()
    target, factor, constant = np.arange(size), np.ones(size), np.zeros(size)
    touched = np.zeros(size, dtype=bool)
    keep = np.ones(matrix.shape[0], dtype=bool)
    pairs = (np.diff(matrix.indptr) == 2) & (problem.row_lower == problem.row_upper)
    for row in np.flatnonzero(pairs):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        (x, y), (a, b) = matrix.indices[entries], matrix.data[entries]
        if protected[x] or (problem.design[x] and not problem.design[y]):
            x, y, a, b = y, x, b, a
        unfit = protected[x] or problem.step[x] != problem.step[y] or not 1e-3 < abs(a / b) < 1e3
        if unfit or touched[x] or touched[y]:
            continue
        touched[x] = touched[y] = True
        keep[row] = False
        target[x], factor[x], constant[x] = y, -b / a, problem.row_lower[row] / a
        ends = (np.array([lower[x], upper[x]]) - constant[x]) / factor[x]
        lower[y], upper[y] = max(lower[y], ends.min()), min(upper[y], ends.max())
        lower[x], upper[x] = -np.inf, np.inf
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


def _select(problem: Problem, keep: Bools) -> Reduced:
    values = np.where(problem.lower == problem.upper, problem.lower, np.nan)
    dropped = np.nan_to_num(np.where(keep, 0.0, values))
    shift = problem.matrix @ dropped
    position = np.cumsum(keep) - 1
    units = tuple(
        replace(
            unit,
            on=position[unit.on],
            active=position[unit.active],
            capacity=None if unit.capacity is None else int(position[unit.capacity]),
        )
        for unit in _live_units(problem)
    )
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
        units=units,
    )
    return Reduced(smaller, np.flatnonzero(keep), values)
