"""Several problems as one, with their horizons end to end and some design columns in common."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np
from scipy import sparse

from calliope_ext.mip.matrix.problem import (
    DESIGN,
    Bools,
    Floats,
    Ints,
    Penalty,
    Problem,
    UnitColumns,
)


@dataclass(frozen=True)
class Joint:
    """Where the columns of each case stand in the problem of all cases.

    A unit has its `on` and `active` in every timestep. In a case that lacks the unit, these are
    fillers, which are fixed at 0.
    """

    columns: tuple[Ints, ...]
    """For each case, the position of each of its columns."""
    step: Ints
    hours: Floats
    case_starts: tuple[int, ...]
    units: tuple[UnitColumns, ...]
    fillers: tuple[Ints, ...]
    """For each case, a filler for each of its timesteps; none if it has every unit."""

    @classmethod
    def of(cls, cases: Sequence[Problem], shared: Sequence[Mapping[int, Hashable]]) -> Self:
        """Lay out the cases.

        Args:
            cases: Their problems.
            shared: For each, a label for some design columns. Those with one label become one.
        """
        starts = tuple(accumulate((case.hours.size for case in cases[:-1]), initial=0))
        known: dict[Hashable, int] = {}
        columns, steps, width = [], [], 0
        for case, labels, start in zip(cases, shared, starts, strict=True):
            position = np.full(case.cost.size, -1)
            for column, label in labels.items():
                position[column] = known.get(label, -1)
            is_new = position < 0
            position[is_new] = width + np.arange(is_new.sum())
            width += int(is_new.sum())
            known |= {label: int(position[column]) for column, label in labels.items()}
            columns.append(position)
            steps.append(np.where(case.design, DESIGN, case.step + start)[is_new])

        units, fillers = [], [np.empty(0, dtype=np.intp)] * len(cases)
        for parts in _same_units(cases, columns):
            pairs = []
            for number, case in enumerate(cases):
                if number in parts:
                    pairs.append(np.array([parts[number].on, parts[number].active]))
                    continue
                pairs.append(width + np.arange(2 * case.hours.size).reshape(2, -1))
                width += pairs[-1].size
                steps.append(np.tile(starts[number] + np.arange(case.hours.size), 2))
                fillers[number] = pairs[-1][0]
            on, active = np.hstack(pairs)
            units.append(replace(next(iter(parts.values())), on=on, active=active))
        hours = np.concatenate([case.hours for case in cases])
        step = np.concatenate(steps)
        return cls(tuple(columns), step, hours, starts, tuple(units), tuple(fillers))

    def joined(self, cases: Sequence[Problem], weights: Sequence[float]) -> Problem:
        """The problem whose objective is the weighted sum of those of the cases.

        A case of weight 0 has no prices. Its penalty counts as much as that of the lightest other
        case, so that it is met all the same.
        """
        if len(cases) == 1 and weights[0] == 1:
            return cases[0]
        width = self.step.size
        prices, penalty, lower, upper = np.zeros((4, width))
        offset = penalty_offset = 0.0
        integer, is_placed = np.zeros((2, width), dtype=bool)
        for case, at, weight, miss_weight in zip(
            cases, self.columns, weights, miss_weights(weights), strict=True
        ):
            own = case.penalty or Penalty(np.zeros(at.size))
            prices[at] += weight * case.prices
            penalty[at] += miss_weight * own.cost
            offset += weight * (case.offset - own.offset)
            penalty_offset += miss_weight * own.offset
            lower[at] = np.where(is_placed[at], np.maximum(lower[at], case.lower), case.lower)
            upper[at] = np.where(is_placed[at], np.minimum(upper[at], case.upper), case.upper)
            integer[at] |= case.integer
            is_placed[at] = True
        for unit in self.units:
            integer[unit.on] = integer[unit.on].any()

        rows = [self.moved(case.matrix, number) for number, case in enumerate(cases)]
        firsts = accumulate((case.row_lower.size for case in cases), initial=0)
        is_big_m = np.zeros(sum(case.row_lower.size for case in cases), dtype=bool)
        for case, first in zip(cases, firsts, strict=False):
            is_big_m[first + np.array(case.big_m_rows, dtype=int)] = True
        whole = Problem(
            matrix=sparse.vstack(rows, format="csr"),
            row_lower=np.concatenate([case.row_lower for case in cases]),
            row_upper=np.concatenate([case.row_upper for case in cases]),
            cost=prices + penalty,
            offset=offset + penalty_offset,
            lower=lower,
            upper=upper,
            integer=integer,
            step=self.step,
            hours=self.hours,
            penalty=Penalty(penalty, penalty_offset),
            units=self.units,
            case_starts=self.case_starts,
        )
        keep = ~_repeated_design_rows(whole)
        big_m_rows = tuple(np.flatnonzero(is_big_m[keep]).tolist())
        return replace(whole.only_rows(keep), big_m_rows=big_m_rows)

    def moved(self, rows: sparse.csr_array, case: int) -> sparse.csr_array:
        """Rows over the columns of one case, as rows over those of all."""
        entries = rows.data.copy(), self.columns[case][rows.indices], rows.indptr.copy()
        moved = sparse.csr_array(entries, shape=(rows.shape[0], self.step.size))
        moved.sort_indices()
        return moved

    def point(self, parts: Sequence[Floats]) -> Floats:
        """A point of each case as one of the whole. The first that knows a column settles it."""
        x = np.zeros(self.step.size)
        x[np.concatenate(self.columns)] = np.nan
        for at, part in zip(self.columns, parts, strict=True):
            x[at] = np.where(np.isnan(x[at]), part, x[at])
        return x

    def rescheduling(self, whole: Problem, x: Floats, cases: Mapping[int, Problem]) -> Problem:
        """The problem of running some cases at their own least cost, with all else as in `x`.

        Args:
            whole: The problem of all cases.
            x: A schedule of it.
            cases: By their numbers, the problems of those that are to be scheduled again.
        """
        uses = np.bincount(np.concatenate(self.columns), minlength=self.step.size)
        is_free = whole.pure_limits & (whole.size_prices == 0) & ~whole.integer
        cost, penalty = np.zeros((2, x.size))
        for number, case in cases.items():
            at = self.columns[number]
            is_free[at] |= uses[at] == 1
            cost[at] += case.cost
            if case.penalty:
                penalty[at] += case.penalty.cost
        held = whole.fixed(np.flatnonzero(~is_free), x)
        missed = np.flatnonzero(is_free & whole.penalised)
        held = held.bounded(missed, np.minimum(x[missed], 0), np.maximum(x[missed], 0))
        return replace(held, cost=cost, offset=0.0, penalty=Penalty(penalty))


def miss_weights(weights: Sequence[float]) -> list[float]:
    """What a miss counts in each case: its weight, or for one of weight 0 that of the lightest."""
    lightest = min(weight for weight in weights if weight > 0)
    return [max(weight, lightest) for weight in weights]


def _same_units(cases: Sequence[Problem], columns: Sequence[Ints]) -> list[dict[int, UnitColumns]]:
    """For each unit, its columns in the whole by the number of each case that has it."""
    found: dict[Hashable, dict[int, UnitColumns]] = {}
    for number, (case, position) in enumerate(zip(cases, columns, strict=True)):
        machines: Counter[str] = Counter()
        for unit in (unit.moved(position) for unit in case.units):
            machines[unit.name] += 1
            found.setdefault((unit.name, machines[unit.name], unit.capacity), {})[number] = unit
    return list(found.values())


def _repeated_design_rows(problem: Problem) -> Bools:
    """The rows without a timestep that an earlier row is equal to. Each case brings its own."""
    matrix, seen = problem.matrix, set()
    is_repeated = np.zeros(problem.row_lower.size, dtype=bool)
    for row in np.flatnonzero((problem.row_steps[1] == DESIGN) & (np.diff(matrix.indptr) > 0)):
        entries = slice(*matrix.indptr[row : row + 2])
        terms = matrix.indices[entries].tobytes(), matrix.data[entries].tobytes()
        key = (*terms, problem.row_lower[row], problem.row_upper[row])
        is_repeated[row] = key in seen
        seen.add(key)
    return is_repeated
