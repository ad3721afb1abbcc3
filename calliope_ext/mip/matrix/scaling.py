"""A problem in units of its own, so that a solver's absolute tolerances mean the same for all.

Columns and rows are scaled by powers of two, which loses no digit. Integers keep their scale.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from calliope_ext.mip.matrix.problem import Bools, Floats, Ints, Penalty, Problem

TYPICAL_FLOW = 128.0
"""The size that a model's large demands are brought to."""

_NEAR = 7  # a scale within this many doublings of the usual one is not worth telling from it
_FAINTEST = 20  # doublings below the largest demands, at which a demand is only rounding
_SWEEPS = 60
_DEAREST = 1e13  # the most that a scaled cost may be


@dataclass(frozen=True)
class Scaled:
    """The source's columns, rows and objective are `problem`'s times these factors."""

    problem: Problem
    columns: Floats
    rows: Floats
    money: float


def scale(problem: Problem) -> Scaled:
    size = abs(problem.matrix)
    size.eliminate_zeros()
    exponents, usual = _column_exponents(problem, size)
    for unit in problem.sized_units:  # so that active = on × capacity still holds
        exponents[unit.active] = exponents[unit.capacity]
    columns = 2.0**exponents
    # A row is measured by its continuous terms, since those of its integers may be big-Ms.
    continuous, whole = (
        _row_maxima(size, np.where(chosen, columns, 0.0))
        for chosen in (~problem.integer, problem.integer)
    )
    sides = np.abs(np.nan_to_num([problem.row_lower, problem.row_upper], posinf=0, neginf=0))
    constant = np.where(whole > 0, whole, sides.max(axis=0))
    rows = 2.0 ** np.where(
        continuous > 0, _snapped(_log(continuous), usual), _snapped(_log(constant), 0.0)
    )
    money = _money(problem, columns)
    matrix = problem.matrix.astype(float)
    matrix.data *= columns[matrix.indices] / np.repeat(rows, np.diff(matrix.indptr))
    penalty = problem.penalty
    scaled = replace(
        problem,
        matrix=matrix,
        row_lower=problem.row_lower / rows,
        row_upper=problem.row_upper / rows,
        cost=problem.cost * columns / money,
        offset=problem.offset / money,
        lower=problem.lower / columns,
        upper=problem.upper / columns,
        penalty=Penalty(penalty.cost * columns / money, penalty.offset / money)
        if penalty
        else None,
    )
    return Scaled(scaled, columns, rows, money)


def _column_exponents(problem: Problem, size: sparse.csr_array) -> tuple[Floats, float]:
    """Each column's power of two, and that of most flows.

    The rows tell the columns' sizes relative to each other, and the demands tell the rest.
    """
    entries = size.tocoo()
    whole = problem.integer[entries.col]
    row, column, logs = entries.row[~whole], entries.col[~whole], np.log2(entries.data[~whole])
    of_rows, of_columns = _balanced(row, column, logs, size.shape)
    height, width = size.shape
    graph = sparse.coo_array((logs * 0 + 1, (row, height + column)), shape=(height + width,) * 2)
    count, part = connected_components(graph, directed=False)
    row_part, column_part = part[:height], part[height:]

    has_flows = np.bincount(row, minlength=height) > 0
    plain = has_flows & (np.bincount(entries.row[whole], minlength=height) == 0)
    continuous = ~problem.integer

    def known(values: Floats, of_a_row: bool, where: Bools) -> tuple[Ints, Floats]:
        where = where & np.isfinite(values) & (values != 0)
        parts, own = (row_part, of_rows) if of_a_row else (column_part, of_columns)
        return parts[where], _log(np.abs(values[where])) - own[where]

    demands = [
        known(problem.row_lower, True, plain & (problem.row_lower > 0)),
        known(problem.row_upper, True, plain & (problem.row_upper < 0)),
        known(problem.lower, False, continuous & ~problem.design & (problem.lower > 0)),
    ]
    limits = [
        known(problem.row_lower, True, plain),
        known(problem.row_upper, True, plain),
        known(problem.upper, False, continuous),
    ]
    big_ms = [known(_row_maxima(size, problem.integer.astype(float)), True, has_flows)]
    level = _quantiles(demands, count, 0.9)
    level = np.maximum(level, np.nanmax(level, initial=-np.inf) - _FAINTEST)
    for others in (limits, big_ms):
        level = np.where(np.isnan(level), _quantiles(others, count, 0.5), level)

    exponents = of_columns + level[column_part] - np.log2(TYPICAL_FLOW)
    told = continuous & ~np.isnan(exponents)
    usual = float(np.round(np.median(exponents[told]))) if told.any() else 0.0
    return np.where(continuous, _snapped(np.where(told, exponents, usual), usual), 0.0), usual


def _balanced(
    row: Ints, column: Ints, logs: Floats, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Curtis and Reid's scaling: the exponents that bring the entries' logarithms nearest to 0."""
    in_row = np.bincount(row, minlength=shape[0]).clip(1)
    in_column = np.bincount(column, minlength=shape[1]).clip(1)
    of_columns = np.zeros(shape[1])
    for _ in range(_SWEEPS):
        of_rows = np.bincount(row, logs + of_columns[column], shape[0]) / in_row
        before = of_columns
        of_columns = np.bincount(column, of_rows[row] - logs, shape[1]) / in_column
        if np.abs(of_columns - before).max(initial=0.0) < 0.05:
            break
    return of_rows, of_columns


def _quantiles(samples: list[tuple[Ints, Floats]], count: int, share: float) -> Floats:
    """For each of `count` parts, a quantile of its values; NaN if it has none."""
    parts, values = (np.concatenate(side) for side in zip(*samples, strict=True))
    sizes = np.bincount(parts, minlength=count)
    places = np.cumsum(sizes) - sizes + np.round(share * (sizes - 1)).astype(int)
    return np.append(values[np.lexsort((values, parts))], np.nan)[np.where(sizes > 0, places, -1)]


def _money(problem: Problem, columns: Floats) -> float:
    """A low price of the model's. A solver bears large costs, but takes small ones for 0."""
    prices = np.abs(problem.prices * columns) / np.where(problem.integer, TYPICAL_FLOW, 1.0)
    running, building = (prices[side & (prices > 0)] for side in (~problem.design, problem.design))
    low = [np.quantile(running, 0.25)] if running.size else []
    low += [building.max()] if building.size else []
    if not low:
        return float(np.abs(problem.cost * columns).max(initial=0.0)) or 1.0
    return float(max(min(low), prices.max() / _DEAREST))


def _row_maxima(size: sparse.csr_array, factors: Floats) -> Floats:
    maxima, filled = np.zeros(size.shape[0]), np.diff(size.indptr) > 0
    maxima[filled] = np.maximum.reduceat(
        size.data * factors[size.indices], size.indptr[:-1][filled]
    )
    return maxima


def _log(values: Floats) -> Floats:
    return np.log2(np.where(values > 0, values, 1.0))


def _snapped(exponents: Floats, usual: float) -> Floats:
    return np.where(np.abs(exponents - usual) < _NEAR, usual, np.round(exponents))
