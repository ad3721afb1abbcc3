"""Cuts that tell a relaxation that a unit is either on or off.

Take a timestep's rows, and a point at which a unit is on by a share λ. If that point is a mix of
one with the unit on and one with it off, then its on-part y meets λ times each row, and what is
left meets 1 − λ times each. An LP with the timestep's own matrix looks for y; where there is none,
its duals give a cut. This is lift-and-project separation as in Bonami (2012).

The rows include the design's bounds, so a cut holds within those and no further.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import Solver
from calliope_ext.solving.matrix.problem import DESIGN, Floats, Ints, Problem

_FRACTION = 1e-3
_VIOLATION = 1e-4
_ENDLESS = 1e6  # a larger bound would only make a cut that the solver cannot trust
_NIL = 1e-9


@dataclass(frozen=True)
class Cuts:
    """`rows @ x >= lower`."""

    rows: sparse.csr_array
    lower: Floats


def hull_cuts(problem: Problem, x: Floats, clock: Clock) -> Cuts:
    """Cuts that the relaxed point `x` of a linked problem violates: at most one for each switch."""
    switches = problem.switches
    binary = (problem.lower[switches] == 0) & (problem.upper[switches] == 1)
    switches = switches[binary & (abs(x[switches] - 0.5) < 0.5 - _FRACTION)]
    nothing = Cuts(sparse.csr_array((0, x.size)), np.zeros(0))
    if not switches.size:
        return nothing
    rows, of_row = _rows_of(problem, problem.step[switches])
    local = problem.matrix[rows].tocoo()
    # Each switch gets its own copy of its timestep's columns, and of the design's.
    keys, places = np.unique(of_row[local.row] * x.size + local.col, return_inverse=True)
    of_column, columns = np.divmod(keys, x.size)
    matrix = sparse.csr_array((local.data, (local.row, places)), shape=(rows.size, keys.size))
    own = (columns == switches[of_column]).astype(float)
    point, share = x[columns], x[switches]
    row_sides = _Sides(
        problem.row_lower[rows], problem.row_upper[rows], matrix @ point, share[of_row]
    )
    column_sides = _Sides(problem.lower[columns], problem.upper[columns], point, share[of_column])
    search = Problem(
        matrix,
        *row_sides.limits(),
        -own,
        0.0,
        *column_sides.limits(),
        integer=np.zeros(keys.size, dtype=bool),
        step=np.full(keys.size, DESIGN),
        hours=problem.hours,
    )
    solver = Solver(search, clock)
    if solver.run().x is None:
        return nothing

    # on = on², which these weights write as a sum of rows times on; each term has a limit.
    weights = row_sides.usable(-solver.duals())
    rest = own - matrix.T @ weights
    rest[abs(rest) < _NIL] = 0
    count = switches.size
    sound = np.bincount(of_column, column_sides.usable(rest) != rest, count) == 0
    off_rows, row_slope, row_level = row_sides.terms(weights)
    off_columns, column_slope, column_level = column_sides.terms(column_sides.usable(rest))
    slope = np.bincount(of_row, row_slope, count) + np.bincount(of_column, column_slope, count) - 1
    level = np.bincount(of_row, row_level, count) + np.bincount(of_column, column_level, count)
    entries = matrix.T @ off_rows + off_columns + own * slope[of_column]
    entries[abs(entries) < _NIL] = 0
    cuts = sparse.csr_array((entries, (of_column, columns)), shape=(count, x.size))
    cuts.eliminate_zeros()
    keep = np.flatnonzero(sound & (level - cuts @ x > _VIOLATION))
    size = np.maximum.reduceat(
        abs(entries * ~problem.integer[columns]), np.searchsorted(of_column, np.arange(count))
    )[keep]
    factors = 1 / np.where(size > 0, size, 1.0)
    return Cuts(sparse.csr_array(sparse.diags_array(factors) @ cuts[keep]), factors * level[keep])


def _rows_of(problem: Problem, steps: Ints) -> tuple[Ints, Ints]:
    """The rows that end in each of `steps` and span no more than two, and whose each is."""
    first, last = problem.row_steps
    short = np.flatnonzero((last != DESIGN) & (last - first <= 1))
    short = short[np.argsort(last[short], kind="stable")]
    starts, stops = np.searchsorted(last[short], [steps, steps + 1])
    owners = np.repeat(np.arange(steps.size), stops - starts)
    offsets = np.arange(owners.size) - np.searchsorted(owners, owners)
    return short[starts[owners] + offsets], owners


class _Sides:
    """The limits on the on-part of some quantities: its own, and those on what it leaves."""

    def __init__(self, lower: Floats, upper: Floats, values: Floats, share: Floats) -> None:
        self.lower = np.where(lower > -_ENDLESS, lower, -np.inf)
        self.upper = np.where(upper < _ENDLESS, upper, np.inf)
        self._on = share * self.lower, share * self.upper
        self._off = values - (1 - share) * self.upper, values - (1 - share) * self.lower
        self._even = share * values

    def limits(self) -> tuple[Floats, Floats]:
        """They leave room for an even split, which rounding might otherwise bar."""
        lower, upper = np.maximum(self._on[0], self._off[0]), np.minimum(self._on[1], self._off[1])
        return np.minimum(lower, self._even), np.maximum(upper, self._even)

    def usable(self, weights: Floats) -> Floats:
        return np.where(np.isfinite(self.lower) | np.isfinite(self.upper), weights, 0.0) * np.where(
            weights > 0,
            np.isfinite(np.minimum(self._on[1], self._off[1])),
            np.isfinite(np.maximum(self._on[0], self._off[0])),
        )

    def terms(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """`weights × on × value <= off × value + slope × on − level`, as these three."""
        rising = weights > 0
        tighter = np.where(rising, self._off[1] < self._on[1], self._off[0] > self._on[0])
        is_off = tighter & (self.lower < self.upper)
        bound = np.where(weights == 0, 0.0, np.where(rising != is_off, self.upper, self.lower))
        return weights * is_off, weights * bound, weights * bound * is_off
