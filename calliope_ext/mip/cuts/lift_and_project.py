"""Cuts that tell a relaxation that a unit is either on or off.

Take a timestep's rows, and a point at which a unit is on by a share λ. If that point is a mix of
one with the unit on and one with it off, then its on-part y meets λ times each row, and what is
left meets 1 − λ times each. An LP with the timestep's own matrix looks for y; where there is none,
its duals give a cut. This is lift-and-project separation as in Bonami (2012).

The design's limits count as rows, and `Cuts` keeps their part in each cut apart.
"""

import math

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.cuts.box_cuts import Cuts
from calliope_ext.mip.matrix.highs import UNSCALED, Solver
from calliope_ext.mip.matrix.parts import selected
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Floats, Ints, Problem

VIOLATION = 1e-3

_FRACTION = 1e-3
_ENDLESS = 1e6  # a larger bound would only make a cut that the solver cannot trust
_NIL = 1e-9
_FEWEST_SOLVED = 60
_BATCH_ROWS = 8000  # an iteration of the simplex method takes longer in a larger LP


def lift_and_project(
    problem: Problem, x: Floats, clock: Clock, most_rows: int, solved_share: float = 1.0
) -> Cuts:
    """Cuts that a relaxed point of an unlinked problem violates: at most one for each switch.

    Each rests on about `most_rows` rows at the most, those nearest to its switch. Where there
    are many, only `solved_share` of their LPs are solved, and lend their multipliers to the others.
    """
    switches, seek, target = _identities(problem, x)
    count = switches.size
    if not count:
        return Cuts.none(x.size)
    rows, of_row = _rows_of(problem, switches, seek, most_rows)
    local = problem.matrix[rows].tocoo()
    # Each switch gets its own copy of its timestep's columns, and of the design's.
    wanted = np.append(of_row[local.row] * x.size + local.col, seek.row * x.size + seek.col)
    keys, places = np.unique(wanted, return_inverse=True)
    of_column, columns = np.divmod(keys, x.size)
    matrix = sparse.csr_array(
        (local.data, (local.row, places[: local.nnz])), shape=(rows.size, keys.size)
    )
    sought = np.bincount(places[local.nnz :], seek.data, keys.size)
    point, share = x[columns], x[switches]
    row_sides = _Sides(
        problem.row_lower[rows], problem.row_upper[rows], matrix @ point, share[of_row]
    )
    column_sides = _Sides(problem.lower[columns], problem.upper[columns], point, share[of_column])
    search = Problem(
        matrix,
        *row_sides.limits(),
        -sought,
        0.0,
        *column_sides.limits(),
        integer=np.zeros(keys.size, dtype=bool),
        step=np.full(keys.size, DESIGN),
        hours=problem.hours,
    )
    lenders = _lenders(search, of_row, of_column, solved_share)
    if (duals := _duals(search, of_row, of_column, lenders, clock)) is None:
        return Cuts.none(x.size)

    # These weights write what is sought as a sum of rows and columns; each term has a limit.
    weights = row_sides.usable(-duals)
    rest = sought - matrix.T @ weights
    rest[abs(rest) < _NIL] = 0
    sound = np.bincount(of_column, column_sides.usable(rest) != rest, count) == 0
    rest = column_sides.usable(rest)
    row_off, row_limit = row_sides.chosen(weights)
    column_off, column_limit = column_sides.chosen(rest)
    movable = problem.design[columns]
    row_terms, column_terms = weights * row_limit, rest * column_limit * ~movable

    def total(of_rows: Floats, of_columns: Floats) -> Floats:
        return np.bincount(of_row, of_rows, count) + np.bincount(of_column, of_columns, count)

    entries = matrix.T @ (weights * row_off) + rest * column_off
    entries += (columns == switches[of_column]) * total(row_terms, column_terms)[of_column]
    found = sparse.csr_array((entries, (of_column, columns)), shape=target.shape) - target
    found.data[abs(found.data) < _NIL] = 0
    found.eliminate_zeros()
    size = abs(found[:, ~problem.integer]).max(axis=1).toarray()
    factors = 1 / np.where(size > 0, size, 1.0)
    limit = columns + x.size * ((rest > 0) != column_off)

    def on_limits(where: Bools) -> sparse.csr_array:
        where = where & movable & (rest != 0)
        values = (abs(rest) * factors[of_column])[where]
        return sparse.csr_array((values, (of_column[where], limit[where])), (count, 2 * x.size))

    cuts = Cuts(
        sparse.csr_array(sparse.diags_array(factors) @ found),
        factors * total(row_terms * row_off, column_terms * column_off),
        switches,
        on_limits(~column_off),
        on_limits(column_off),
    )
    return cuts[np.flatnonzero(sound & (cuts.misses(problem, x) > VIOLATION))]


def _lenders(search: Problem, of_row: Ints, of_column: Ints, share: float) -> Ints:
    """For each part of the LP, the one whose multipliers it takes: the most alike that is solved.

    Any multipliers give a valid cut, since the rest follows from the timestep's own rows. Parts are
    of a kind if they have the same pattern, as those of one unit in most timesteps do.
    """
    count = int(of_column.max()) + 1
    lenders, share = np.arange(count), max(share, _FEWEST_SOLVED / count)
    if share >= 1:
        return lenders
    heights, widths = (np.bincount(owner, minlength=count) for owner in (of_row, of_column))
    firsts = np.cumsum(widths) - widths
    places = np.arange(of_column.size) - firsts[of_column] + 1.0
    sought = np.bincount(of_column, (search.cost != 0) * places**2, count)
    kinds = np.unique(np.c_[heights, widths, sought], axis=0, return_inverse=True)[1].ravel()
    for kind in range(kinds.max() + 1):
        members = np.flatnonzero(kinds == kind)
        columns = firsts[members, np.newaxis] + np.arange(widths[members[0]])
        points = search.upper[columns].clip(max=_ENDLESS)
        points /= points.std(axis=0) + 1e-3 * abs(points).max() + _NIL
        # The part that is least like any solved one is solved next.
        distances, farthest = np.full(members.size, np.inf), 0
        for _ in range(math.ceil(share * members.size)):
            own = ((points - points[farthest]) ** 2).sum(axis=1)
            lenders[members[own < distances]] = members[farthest]
            distances = np.minimum(distances, own)
            farthest = int(distances.argmax())
    return lenders


def _duals(
    search: Problem, of_row: Ints, of_column: Ints, lenders: Ints, clock: Clock
) -> Floats | None:
    """Those of an LP that falls into a part for each switch, solved a batch of parts at a time."""
    heights = np.bincount(of_row, minlength=lenders.size)
    is_solved = lenders == np.arange(lenders.size)
    batch = np.where(is_solved, np.cumsum(heights * is_solved) // _BATCH_ROWS, -1)
    duals = np.zeros(of_row.size)
    for number in np.unique(batch[is_solved]):
        rows, columns = (np.flatnonzero(batch[owner] == number) for owner in (of_row, of_column))
        solver = Solver(selected(search, rows, columns), clock, UNSCALED)
        if solver.run().x is None:
            return None
        duals[rows] = solver.duals()
    firsts = np.cumsum(heights) - heights
    return duals[np.arange(of_row.size) + (firsts[lenders] - firsts)[of_row]]


def _identities(problem: Problem, x: Floats) -> tuple[Ints, sparse.coo_array, sparse.csr_array]:
    """The switches that `x` has in between, and two rows for each: `on × first = second`.

    They add up `on × on = on` and, for a unit, `on × active = active = on × capacity`.
    """
    active, capacity = np.tile(np.arange(x.size), (2, 1))
    for unit in problem.sized_units:
        active[unit.on], capacity[unit.on] = unit.active, unit.capacity
    on = problem.switches
    on = on[(problem.lower[on] == 0) & (problem.upper[on] == 1)]
    on = on[abs(x[on] - 0.5) < 0.5 - _FRACTION]
    sized, alone = active[on] != on, np.diff(problem.by_column.indptr)[on] == 0
    size = np.where(sized, x[capacity[on]], 1.0)
    between = np.minimum(x[active[on]], size - x[active[on]]) > _FRACTION * size + _NIL
    on, sized, size = (part[between | ~alone] for part in (on, sized, size))
    index = np.tile(np.arange(on.size), 3), np.concatenate([on, active[on], capacity[on]])

    def rows(*factors: float) -> sparse.coo_array:
        values = np.concatenate([np.maximum(size, 1.0), *(sized * factor for factor in factors)])
        return sparse.coo_array((values, index), shape=(on.size, x.size))

    return on, rows(2.0, -1.0), rows(1.0, 0.0).tocsr()


def _rows_of(
    problem: Problem, switches: Ints, seeds: sparse.coo_array, most: int
) -> tuple[Ints, Ints]:
    """The rows for each switch, found breadth first from its `seeds` columns; and whose each is.

    They end in its timestep and span no more than two, or limit an earlier column of such a row.
    """
    first, last = problem.row_steps
    short = np.flatnonzero((last != DESIGN) & (last - first <= 1))
    of_step = sparse.csr_array(
        (np.ones(short.size), (last[short], short)), shape=(problem.hours.size, last.size)
    )
    timed = abs(problem.matrix).sign() @ sparse.diags_array(1.0 * ~problem.design)
    limits = sparse.diags_array(1.0 * (timed.sum(axis=1) == 1)) @ timed
    of_step = (of_step + of_step @ timed @ limits.T).sign()
    if np.diff(of_step.indptr).max() <= most:
        found = of_step[problem.step[switches]]
    else:
        allowed = of_step[problem.step[switches]]
        found = (abs(seeds) @ timed.T).multiply(allowed).sign().tocsr()
        while True:
            growing = sparse.diags_array(1.0 * (np.diff(found.indptr) < most // 2))
            wider = (found + (growing @ found @ timed @ timed.T).multiply(allowed)).sign().tocsr()
            if wider.nnz == found.nnz:
                break
            found = wider
    found.sort_indices()
    pairs = found.tocoo()
    return pairs.col, pairs.row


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

    def chosen(self, weights: Floats) -> tuple[Bools, Floats]:
        """Whether the off-part's limit is the one that holds `weights × on × value`, and that."""
        rising = weights > 0
        tighter = np.where(rising, self._off[1] < self._on[1], self._off[0] > self._on[0])
        is_off = tighter & (self.lower < self.upper)
        limit = np.where(weights == 0, 0.0, np.where(rising != is_off, self.upper, self.lower))
        return is_off, limit
