"""A block's LP at the master's point, from which it may depart at a price.

So no block is infeasible for the master's sake, and its cost is a convex function of the point
that never exceeds the true one. Each shared column is fixed, and has a copy that adds to it and
one that takes from it: a dense column that stays out of the basis costs the simplex method little.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import DEVEX, UNSCALED, Solver
from calliope_ext.mip.matrix.problem import DESIGN, TOLERANCE, Floats, Ints, Problem


@dataclass(frozen=True)
class BlockTerms:
    """What a block is told of its shared columns."""

    point: Floats
    prices: Floats
    """Of departing from the point by one unit."""
    lower: Floats
    upper: Floats
    priced: bool = True
    """False if departures alone cost anything, which asks whether any point is feasible."""

    def of(self, shared: Ints) -> "BlockTerms":
        parts = self.point, self.prices, self.lower, self.upper
        point, prices, lower, upper = (values[shared] for values in parts)
        return BlockTerms(point, prices, lower, upper, self.priced)


@dataclass(frozen=True)
class BendersCut:
    """A block's cost at the point, and a slope that stays below its cost at any other."""

    cost: float
    """Infinite if no point within the terms suits the block."""
    slope: Floats
    departure: Floats
    peaks: Ints
    """For each design column that it had to raise, the timestep that needed it most."""
    penalty: float = 0.0
    """The part of `cost` that is Calliope's price for unmet demand."""
    turnover: float = 0.0


class Elastic:
    """The LP of a problem whose last `count` columns are shared, kept warm."""

    def __init__(self, problem: Problem, count: int, clock: Clock) -> None:
        self.base = problem
        size = problem.cost.size
        self.shared = np.arange(size - count, size)
        self.more, self.less = size + np.arange(2 * count).reshape(2, count)
        self._entries = problem.matrix.tocsc()[:, self.shared]
        self.solver = Solver(self._with_copies().relaxed(), clock, DEVEX | UNSCALED)
        self._priced = True
        self.x: Floats | None = None
        """The last optimum, with the copies' columns."""

    def at(self, terms: BlockTerms) -> Problem:
        """The problem with its copies, on these terms."""
        columns = np.concatenate([self.shared, self.more, self.less])
        cost = np.concatenate([self.base.cost, terms.prices, terms.prices])
        return replace(self._with_copies().bounded(columns, *_bounds(terms)), cost=cost)

    def cut(self, terms: BlockTerms) -> BendersCut | None:
        """None if the LP was not solved."""
        solver, copies = self.solver, np.concatenate([self.more, self.less])
        solver.set_bounds(np.concatenate([self.shared, copies]), *_bounds(terms))
        solver.set_costs(copies, np.tile(terms.prices, 2))
        if terms.priced != self._priced:
            self._priced = terms.priced
            solver.set_costs(np.arange(self.base.cost.size), terms.priced * self.base.cost)
        answer, peaks = solver.run(), np.full(self.shared.size, DESIGN)
        self.x = x = answer.optimum
        if x is None:
            return (
                BendersCut(np.inf, 0.0 * peaks, 0.0 * peaks, peaks)
                if answer.bound == np.inf
                else None
            )
        # The copies' limits move with the point, so those that bind are part of the slope.
        reduced = solver.reduced_costs()
        slope = (
            reduced[self.shared] - reduced[self.more].clip(max=0) + reduced[self.less].clip(max=0)
        )
        own, departure = x[: self.base.cost.size], x[self.more] - x[self.less]
        for column in np.flatnonzero((departure > TOLERANCE) & self.base.design[self.shared]):
            rows = self._entries.indices[slice(*self._entries.indptr[column : column + 2])]
            if rows.size:
                peaks[column] = self.base.row_steps[1][rows[abs(solver.duals()[rows]).argmax()]]
        figures = self.base.penalty_at(own), self.base.turnover(own)
        return BendersCut(answer.objective, slope, departure, peaks, *figures)

    def widened(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Rows in the base problem's columns, as rows of the LP."""
        copies = rows[:, self.shared]
        return sparse.hstack([rows, copies, -copies], format="csr")

    def merged(self, x: Floats) -> Floats:
        """`x` in the base problem's columns: the shared ones where the block took them."""
        merged = x[: self.base.cost.size].copy()
        merged[self.shared] += x[self.more] - x[self.less]
        return merged

    def _with_copies(self) -> Problem:
        copies = sparse.hstack([self._entries, -self._entries], format="csr")
        return self.base.with_columns(copies, 0.0, np.tile(self.base.step[self.shared], 2))


def _bounds(terms: BlockTerms) -> tuple[Floats, Floats]:
    room = np.concatenate([terms.upper - terms.point, terms.point - terms.lower]).clip(0)
    return np.append(terms.point, np.zeros(room.size)), np.append(terms.point, room)
