"""A block's LP at the master's point, from which it may depart at a price.

So no block is infeasible for the master's sake, and its cost is a convex function of the point
that never exceeds the true one. Each shared column is fixed, and has a copy that adds to it and
one that takes from it: a dense column that stays out of the basis costs the simplex method little.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import DEVEX, UNSCALED, Solver
from calliope_ext.solving.matrix.problem import Floats, Problem


@dataclass(frozen=True)
class Terms:
    """What a block is told of its shared columns."""

    point: Floats
    prices: Floats
    """Of departing from the point by one unit."""
    lower: Floats
    upper: Floats

    def of(self, shared: np.ndarray) -> "Terms":
        return Terms(
            self.point[shared], self.prices[shared], self.lower[shared], self.upper[shared]
        )


@dataclass(frozen=True)
class BendersCut:
    """A block's cost at the point, and a slope that stays below its cost at any other."""

    cost: float
    slope: Floats
    departure: Floats
    penalty: float
    """The part of `cost` that is Calliope's price for unmet demand."""
    turnover: float


class Elastic:
    """The LP of a problem whose last `count` columns are shared, kept warm."""

    def __init__(self, problem: Problem, count: int, clock: Clock) -> None:
        self.base = problem
        size = problem.cost.size
        self.shared = np.arange(size - count, size)
        self.more, self.less = size + np.arange(2 * count).reshape(2, count)
        copies = problem.by_column[:, self.shared]
        step = np.tile(problem.step[self.shared], 2)
        self._problem = problem.with_columns(sparse.hstack([copies, -copies]), 0.0, step)
        self.solver = Solver(self._problem.relaxed(), clock, DEVEX | UNSCALED)
        self.x: Floats | None = None
        """The last optimum, with the copies' columns."""
        self.infeasible = False
        """Whether the last run proved that no point at all suits the block."""

    def at(self, terms: Terms) -> Problem:
        """The problem with its copies, on these terms."""
        columns = np.concatenate([self.shared, self.more, self.less])
        lower, upper = _bounds(terms)
        cost = np.concatenate([self.base.cost, terms.prices, terms.prices])
        return replace(self._problem.bounded(columns, lower, upper), cost=cost)

    def cut(self, terms: Terms) -> BendersCut | None:
        copies = np.concatenate([self.more, self.less])
        self.solver.set_bounds(np.concatenate([self.shared, copies]), *_bounds(terms))
        self.solver.set_costs(copies, np.tile(terms.prices, 2))
        answer = self.solver.run_surely()
        self.x, self.infeasible = answer.x, answer.bound == np.inf
        if answer.x is None or not answer.finished:
            return None
        # The copies' limits move with the point, so those that bind are part of the slope.
        reduced = self.solver.reduced_costs()
        slope = (
            reduced[self.shared] - reduced[self.more].clip(max=0) + reduced[self.less].clip(max=0)
        )
        own = answer.x[: self.base.cost.size]
        departure = answer.x[self.more] - answer.x[self.less]
        return BendersCut(
            answer.objective, slope, departure, self.base.penalty_at(own), self.base.turnover(own)
        )

    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats | float) -> None:
        """Rows in the base problem's columns, for the LP alone."""
        copies = rows[:, self.shared]
        self.solver.add_rows(sparse.hstack([rows, copies, -copies], format="csr"), lower, upper)

    def merged(self, x: Floats) -> Floats:
        """`x` in the base problem's columns: the shared ones where the block took them."""
        merged = x[: self.base.cost.size].copy()
        merged[self.shared] += x[self.more] - x[self.less]
        return merged


def _bounds(terms: Terms) -> tuple[Floats, Floats]:
    room = np.concatenate([terms.upper - terms.point, terms.point - terms.lower]).clip(0)
    return np.append(terms.point, np.zeros(room.size)), np.append(terms.point, room)
