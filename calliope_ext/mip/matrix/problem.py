"""A built model as arrays: all that the solver knows of it."""

import copy
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

DESIGN = -1
"""The `step` of a column that belongs to no timestep, such as a capacity or a purchase."""

TOLERANCE = 1e-6
"""On a problem that is scaled, as all are that the routes see."""


@dataclass(frozen=True)
class UnitColumns:
    """Where a part-load unit stands in the matrix; the arrays have an entry a timestep."""

    name: str
    carrier: str
    on: Ints
    active: Ints
    capacity: int | None
    """The column for which active = on × capacity; None where the unit's size is given."""

    def moved(self, position: Ints, steps: Ints | slice = slice(None)) -> "UnitColumns":
        """The unit in some timesteps, in a problem that has each column at its `position`."""
        capacity = None if self.capacity is None else int(position[self.capacity])
        on, active = position[self.on[steps]], position[self.active[steps]]
        return replace(self, on=on, active=active, capacity=capacity)


@dataclass(frozen=True)
class Penalty:
    """The part of an objective that is Calliope's price for missing a balance."""

    cost: Floats
    offset: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.offset or self.cost.any())

    def at(self, x: Floats) -> float:
        return float(self.cost @ x + self.offset)


@dataclass(frozen=True)
class Problem:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper`."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    step: Ints
    """Each column's timestep, or `DESIGN`."""
    hours: Floats
    """Each timestep's length."""
    penalty: Penalty | None = None
    units: tuple[UnitColumns, ...] = ()
    big_m_rows: tuple[int, ...] = ()
    """The rows that make active = on × capacity, in a problem as Calliope built it."""
    case_starts: tuple[int, ...] = (0,)
    """The first timestep of each case of a project. The end of a case joins its own start."""

    def __post_init__(self) -> None:
        """Indices of 32 bits, as HiGHS has them, make each copy of the matrix a quarter smaller."""
        matrix = self.matrix
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)

    @property
    def case_spans(self) -> list[tuple[int, int]]:
        """For each case, its first timestep and the one after its last."""
        return list(pairwise([*self.case_starts, self.hours.size]))

    def case_at(self, step: int) -> tuple[int, int]:
        """The span of the case that has this timestep."""
        return self.case_spans[bisect_right(self.case_starts, step) - 1]

    @cached_property
    def design(self) -> Bools:
        return self.step == DESIGN

    @cached_property
    def purchases(self) -> Ints:
        """The integer columns of the design."""
        return np.flatnonzero(self.integer & self.design)

    @cached_property
    def switches(self) -> Ints:
        """The integer columns of the schedule."""
        return np.flatnonzero(self.integer & ~self.design)

    @cached_property
    def switching(self) -> Bools:
        """The integer columns, and the active capacities that follow from them."""
        switching = self.integer.copy()
        for unit in self.units:
            switching[unit.active] = True
        return switching

    @cached_property
    def sized_units(self) -> tuple[UnitColumns, ...]:
        """The units whose capacity is continuous and still to be chosen."""
        return tuple(unit for unit in self.units if unit.capacity is not None)

    @cached_property
    def capacities(self) -> Ints:
        """The capacity columns of `sized_units`. Equal machines share one."""
        columns = dict.fromkeys(unit.capacity for unit in self.sized_units)
        return np.array(list(columns), dtype=np.intp)

    @cached_property
    def by_column(self) -> sparse.csc_array:
        return self.matrix.tocsc()

    @cached_property
    def row_steps(self) -> tuple[Ints, Ints]:
        """The first and the last timestep in each row; `DESIGN` for a row that has none."""
        steps, starts = self.step[self.matrix.indices], self.matrix.indptr[:-1]
        filled = np.diff(self.matrix.indptr) > 0
        first, last = np.full((2, starts.size), DESIGN)
        last[filled] = np.maximum.reduceat(steps, starts[filled])
        timed = np.where(steps == DESIGN, self.hours.size, steps)
        first[filled] = np.minimum.reduceat(timed, starts[filled])
        return np.minimum(first, last), last

    @cached_property
    def reach(self) -> int:
        """How many timesteps apart rows tie on/off decisions all along, as a minimum time does.

        A cap on each day or month has too few rows to count.
        """
        first, last = (steps[self._switches_in_row] for steps in self.row_steps)
        reach = 0
        for start, stop in self.case_spans:
            spans, horizon = (last - first)[(start <= last) & (last < stop)], stop - start
            as_long = np.bincount(spans[spans <= horizon // 2], minlength=1)[::-1].cumsum()[::-1]
            is_common = 4 * as_long >= horizon - np.arange(as_long.size)
            reach = int(np.flatnonzero(is_common).max(initial=reach))
        return reach

    @cached_property
    def sliding(self) -> Bools:
        """The rows of starts, minimum times and ramps."""
        spans = self.row_steps[1] - self.row_steps[0]
        ramp = (spans == 1) & (self.row_lower < self.row_upper)
        return ramp | (self._switches_in_row & (spans > 0) & (spans <= self.reach))

    @cached_property
    def _switches_in_row(self) -> Bools:
        return abs(self.matrix) @ (self.switching & ~self.design) > 0

    @cached_property
    def size_prices(self) -> Floats:
        """About what one more unit of each column costs, also through the design's equations.

        A capacity with a cost curve has no cost itself: it equals a sum of columns that do.
        """
        equations = (self.row_steps[1] == DESIGN) & (self.row_lower == self.row_upper)
        terms, prices = self.matrix[equations].tocoo(), self.cost.copy()
        row, column, size = terms.row, terms.col, abs(terms.data)
        side = 2 * row + (terms.data > 0)
        for _ in range(3):  # from a piece to a machine, to their total, and to another carrier
            priced, count = (prices[column] > 0) & (size > 0), 2 * terms.shape[0]
            total = np.bincount(side[priced], prices[column[priced]] / size[priced], count)
            mean = total / np.bincount(side[priced], minlength=count).clip(1)
            through = np.zeros(prices.size)
            np.maximum.at(through, column, mean[side ^ 1] * size)
            prices = np.where(prices == 0, through, prices)
        return prices

    @cached_property
    def pure_limits(self) -> Bools:
        """The design columns whose growth can break no row that has a timestep."""
        return self.design & ~self.only_rows(self.row_steps[1] != DESIGN).blocked()[0]

    def blocked(self) -> tuple[Bools, Bools]:
        """The columns that some row may keep from rising, and those it may keep from falling."""
        positive, negative = (self.matrix > 0).T, (self.matrix < 0).T
        floored, capped = np.isfinite(self.row_lower), np.isfinite(self.row_upper)
        return positive @ capped | negative @ floored, positive @ floored | negative @ capped

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x + self.offset)

    def penalty_at(self, x: Floats) -> float:
        return self.penalty.at(x) if self.penalty else 0.0

    @cached_property
    def prices(self) -> Floats:
        """The costs without the penalty."""
        return self.cost - self.penalty.cost if self.penalty else self.cost

    @cached_property
    def penalised(self) -> Bools:
        return self.penalty.cost != 0 if self.penalty else np.zeros(self.cost.size, dtype=bool)

    def turnover(self, x: Floats) -> float:
        """Costs plus revenues, without the penalty: a scale for money even where they cancel."""
        fixed = self.offset - (self.penalty.offset if self.penalty else 0.0)
        return float(np.abs(self.prices) @ np.abs(x) + abs(fixed))

    def bounded(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Self:
        """A copy in which `columns` have other bounds."""
        index = np.asarray(columns)
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        if index.size:
            new_lower[index], new_upper[index] = lower, upper
        other = copy.copy(self)  # with all that is cached, none of which rests on the bounds
        vars(other).update(lower=new_lower, upper=new_upper)
        return other

    def fixed(self, columns: ArrayLike, x: Floats) -> Self:
        """A copy in which `columns` keep their values in `x`, rounded if they are integer."""
        index = np.asarray(columns)
        values = np.where(self.integer, np.round(x), x)[index] if index.size else 0.0
        return self.bounded(index, values, values)

    def relaxed(self, columns: ArrayLike | None = None) -> Self:
        """A copy in which `columns` (by default all) need not be whole numbers."""
        integer = self.integer.copy()
        integer[slice(None) if columns is None else np.asarray(columns)] = False
        return replace(self, integer=integer)

    def with_rows(self, rows: sparse.sparray, lower: ArrayLike, upper: ArrayLike) -> Self:
        count = rows.shape[0]
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.concatenate([self.row_lower, np.broadcast_to(lower, count)]),
            row_upper=np.concatenate([self.row_upper, np.broadcast_to(upper, count)]),
        )

    def only_rows(self, keep: Bools) -> Self:
        return replace(
            self,
            matrix=self.matrix[keep],
            row_lower=self.row_lower[keep],
            row_upper=self.row_upper[keep],
            big_m_rows=(),
        )

    def with_columns(self, columns: sparse.sparray, cost: ArrayLike, step: ArrayLike) -> Self:
        """A copy with more continuous columns, from 0 up, after its own."""

        def longer(values: NDArray, more: ArrayLike) -> NDArray:
            return np.append(values, np.broadcast_to(more, columns.shape[1]))

        return replace(
            self,
            matrix=sparse.hstack([self.matrix, columns], format="csr"),
            cost=longer(self.cost, cost),
            lower=longer(self.lower, 0.0),
            upper=longer(self.upper, np.inf),
            integer=longer(self.integer, False),
            step=longer(self.step, step),
            penalty=replace(self.penalty, cost=longer(self.penalty.cost, 0.0))
            if self.penalty
            else None,
        )

    def nudged(self, x: Floats, columns: Ints, targets: Floats) -> Floats:
        """`x` with each column in turn moved as near to its target as the rows allow."""
        x, matrix = x.copy(), self.by_column
        activity = self.matrix @ x
        for column, target in zip(columns, targets, strict=True):
            entries = slice(matrix.indptr[column], matrix.indptr[column + 1])
            rows, values = matrix.indices[entries], matrix.data[entries]
            change = values * (target - x[column])
            room = np.where(change > 0, self.row_upper[rows], self.row_lower[rows]) - activity[rows]
            blocked = np.abs(change) > np.maximum(np.where(change > 0, room, -room), 0) + 1e-9
            share = np.clip(room[blocked] / change[blocked], 0, 1).min(initial=1.0)
            move = share * (target - x[column])
            move = np.trunc(move) if self.integer[column] else move
            x[column] += move
            activity[rows] += values * move
        return x

    def misses(self, x: Floats) -> Floats:
        """By how much `x` misses each row, relative to the row's terms where they are above 1."""
        activity = self.matrix @ x
        size = np.maximum(1.0, abs(self.matrix) @ np.abs(x))
        return np.maximum(self.row_lower - activity, activity - self.row_upper) / size

    def violation(self, x: Floats) -> float:
        """How far `x` is from feasible: the worst miss of a row, a bound or a whole number."""
        misses = (
            self.misses(x),
            np.maximum(self.lower - x, x - self.upper) / np.maximum(1.0, np.abs(x)),
            np.abs(x - np.round(x))[self.integer],
        )
        return max(float(miss.max(initial=0.0)) for miss in misses)
