"""Finding, from the matrix alone, the blocks of a horizon and what they share.

A row that joins blocks is dealt with in one of three ways:

- A store's balance reaches one level in the block before. That level becomes a shared column.
- A ramp, a start or a minimum time keeps its part in the later block, as if the earlier one might
  have ended in any state. The blocks stay a relaxation, and the boundaries mend a schedule.
- Any other, such as a yearly cap, gives each block a budget, and the master adds those up. So does
  a start that costs enough to matter.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from calliope_ext.mip.matrix.parts import projected, selected
from calliope_ext.mip.matrix.presolve import activity_range
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Floats, Ints, Penalty, Problem
from calliope_ext.mip.settings import Settings

_NOWHERE = -1  # the block of a row that belongs to none


@dataclass(frozen=True)
class Block:
    """One block's problem: first its own columns, and then those that it shares, at no cost."""

    problem: Problem
    first: int
    """The timestep of the horizon at which it starts."""
    columns: Ints
    """Where each of its columns stands in the whole, or would stand after its end if a budget."""
    shared: Ints
    """Where its last columns stand in the master."""

    @property
    def steps(self) -> int:
        return self.problem.hours.size


@dataclass(frozen=True)
class Partition:
    problem: Problem
    """The whole, with a column for each budget after its own."""
    master: Problem
    """The shared columns, and the rows that hold nothing else. Its units have no timesteps."""
    shared: Ints
    """Where the master's columns stand in the whole."""
    blocks: list[Block]
    carry_overs: Ints
    """The balances of stores that reach from one block into another."""
    caps: Ints
    """The rows over many blocks, which no boundary can mend."""
    uses: sparse.csr_array
    """What a schedule takes of each budget."""
    start_prices: Floats
    """For each of the master's columns that is a start's budget, its price; else NaN."""

    @property
    def width(self) -> int:
        """The number of columns before the budgets."""
        return self.uses.shape[1]

    @cached_property
    def design(self) -> Bools:
        """The master's columns that are neither levels nor budgets."""
        return self.master.design & (self.shared < self.width)

    @cached_property
    def limits(self) -> Bools:
        """The master's continuous columns whose growth can break no block's schedule."""
        limits = self.problem.pure_limits[self.shared] & self.design & ~self.master.integer
        limits[self.master.capacities] = False
        return limits

    @cached_property
    def in_blocks(self) -> Bools:
        """The master's columns that some block sees."""
        return np.isin(np.arange(self.shared.size), np.concatenate([b.shared for b in self.blocks]))

    @cached_property
    def stores(self) -> list[Ints]:
        """For each store, the master's priced limits on the columns of its balance."""
        whole, found = self.problem, {}
        simple = abs(whole.matrix).sign() @ ~whole.design == 1
        for row in self.carry_overs:
            flows = whole.matrix[[row]].indices
            rows = whole.by_column[:, flows[~whole.design[flows]]].indices
            near = np.isin(self.shared, whole.matrix[rows[simple[rows]]].indices)
            limits = np.flatnonzero(near & self.limits & (self.master.size_prices > 0))
            found[limits.tobytes()] = limits
        return [limits for limits in found.values() if limits.size]

    def with_budgets(self, x: Floats) -> Floats:
        """A point of the problem that was split, as one of the whole."""
        return np.append(x, self.uses @ x)

    def moved_to(self, whole: Floats, x: Floats) -> Floats:
        """A point of the whole with another schedule `x`, whose budgets have as much to spare."""
        return np.append(x, whole[self.width :] + self.uses @ (x - whole[: self.width]))


def steps_in(problem: Problem, hours: float) -> int:
    return max(1, round(hours / np.median(problem.hours)))


def block_steps(problem: Problem, settings: Settings) -> int:
    """How many timesteps make a block: whole days, unless one would be too large."""
    steps = max(steps_in(problem, settings.block_hours), settings.block_steps)
    affordable = settings.block_rows * problem.hours.size / max(problem.row_lower.size, 1)
    steps = max(round(min(steps, affordable)), settings.block_reaches * problem.reach, 1)
    first, last = problem.row_steps
    if steps == round(affordable) and (first == last).all():
        # Where boundaries are free, small blocks give the many cuts that many sizes need.
        steps = min(steps, -(-2 * problem.hours.size // max(int(problem.design.sum()), 1)))
    day = steps_in(problem, 24)
    return steps if steps < day else day * round(steps / day)


def split(problem: Problem, steps: int, least_start_price: float) -> Partition:
    """Cut each case into blocks of `steps` timesteps; its last takes what is left over.

    A start at a boundary is paid for if its price for each unit is at least `least_start_price`.
    """
    firsts = [
        start + steps * np.arange(max(1, round((stop - start) / steps)))
        for start, stop in problem.case_spans
    ]
    edges = np.append(np.concatenate(firsts), problem.hours.size)
    # The last entry serves `DESIGN`, which is −1.
    block_at = np.append(np.repeat(np.arange(edges.size - 1), np.diff(edges)), _NOWHERE)
    first, last = problem.row_steps
    owner, is_shared = block_at[last], problem.design.copy()
    carry_overs, caps, starts = [], [], {}
    sliding = np.zeros(owner.size, dtype=bool)
    for row in np.flatnonzero(block_at[first] != owner):
        columns = problem.matrix.indices[slice(*problem.matrix.indptr[row : row + 2])]
        columns = columns[~problem.design[columns]]
        latest, span = _extent(problem, problem.step[columns])
        foreign = columns[block_at[problem.step[columns]] != block_at[latest]]
        is_equation = problem.row_lower[row] == problem.row_upper[row]
        switches, price = problem.switching[columns].any(), problem.prices[columns].max()
        owner[row] = block_at[latest]
        if switches and is_equation and span == 2 and price >= least_start_price:
            owner[row], starts[row] = _NOWHERE, price
        elif (switches and span <= problem.reach + 2) or (span <= 2 and not is_equation):
            sliding[row] = True
        elif span <= steps and is_equation and foreign.size == 1:
            is_shared[foreign] = True
            carry_overs.append(row)
        else:
            owner[row] = _NOWHERE
            caps.append(row)

    long = np.array(caps + list(starts), dtype=int)
    whole, uses, of_row, budget_owners = _with_budgets(problem, long, block_at)
    owner = np.concatenate([owner, budget_owners])
    sliding = np.append(sliding, np.zeros(budget_owners.size, dtype=bool))
    is_shared = np.append(is_shared, np.ones(of_row.size, dtype=bool))
    shared, position = np.flatnonzero(is_shared), np.cumsum(is_shared) - 1
    blocks = [
        _block(whole, np.flatnonzero(owner == number), sliding, is_shared, np.arange(*ends))
        for number, ends in enumerate(pairwise(edges))
    ]
    master = replace(
        selected(whole, np.flatnonzero(abs(whole.matrix) @ ~is_shared == 0), shared),
        offset=whole.offset,
        penalty=replace(whole.penalty, cost=whole.penalty.cost[shared]) if whole.penalty else None,
        units=tuple(unit.moved(position, slice(0)) for unit in whole.sized_units),
    )
    prices = np.full(shared.size, np.nan)
    prices[shared.size - of_row.size :] = [starts.get(row, np.nan) for row in of_row]
    rows = np.array(carry_overs, dtype=int), np.array(caps, dtype=int)
    return Partition(whole, master, shared, blocks, *rows, uses, prices)


def _extent(problem: Problem, steps: Ints) -> tuple[int, int]:
    """The last of a row's timesteps and how many it spans, where a case's end joins its start."""
    steps = np.unique(steps)
    start, stop = problem.case_at(steps[0])
    if steps[-1] >= stop:  # a cap on several cases
        return int(steps[-1]), problem.hours.size
    horizon = stop - start
    pauses = np.diff(steps, append=steps[0] + horizon)
    return int(steps[pauses.argmax()]), horizon + 1 - int(pauses.max())


def _with_budgets(
    problem: Problem, long: Ints, block_at: Ints
) -> tuple[Problem, sparse.csr_array, Ints, Ints]:
    """Each long row as a sum of budgets, with a row for each; and their terms, rows and blocks."""
    width = problem.cost.size
    if not long.size:
        return problem, sparse.csr_array((0, width)), long, long
    entries, blocks = problem.matrix[long].tocoo(), int(block_at.max()) + 1
    timed = ~problem.design[entries.col]
    keys = entries.row[timed] * blocks + block_at[problem.step[entries.col[timed]]]
    keys, budget = np.unique(keys, return_inverse=True)
    row, count = long[keys // blocks], keys.size
    uses = sparse.csr_array((entries.data[timed], (budget, entries.col[timed])), (count, width))
    least, most = activity_range(uses, problem.lower, problem.upper)

    matrix = problem.matrix.copy()
    is_long = np.repeat(np.isin(np.arange(matrix.shape[0]), long), np.diff(matrix.indptr))
    matrix.data[is_long & ~problem.design[matrix.indices]] = 0
    matrix.eliminate_zeros()
    sums = sparse.csr_array((np.ones(count), (row, np.arange(count))), (matrix.shape[0], count))
    whole = replace(problem, matrix=matrix).with_columns(sums, 0.0, DESIGN)
    # Under a cap a block may use less than its budget, and under a quota give more.
    lower: Floats = np.where(np.isfinite(problem.row_lower[row]), 0.0, -np.inf)
    upper: Floats = np.where(np.isfinite(problem.row_upper[row]), 0.0, np.inf)
    whole = whole.with_rows(sparse.hstack([uses, -sparse.eye_array(count)]), lower, upper)
    return whole.bounded(width + np.arange(count), least, most), uses, row, keys % blocks


def _block(whole: Problem, rows: Ints, sliding: Bools, is_shared: Bools, steps: Ints) -> Block:
    inside = (whole.step >= steps[0]) & (whole.step <= steps[-1])
    used = inside.copy()
    sides = whole.row_lower[rows], whole.row_upper[rows]
    own_rows = replace(whole, matrix=whole.matrix[rows], row_lower=sides[0], row_upper=sides[1])
    own_rows = projected(own_rows, sliding[rows], inside | whole.design)
    used[own_rows.matrix.indices] = used[whole.capacities] = True
    own, shared = np.flatnonzero(used & ~is_shared), np.flatnonzero(used & is_shared)
    columns = np.append(own, shared)
    binding = np.isfinite(own_rows.row_lower) | np.isfinite(own_rows.row_upper)
    part, is_own = selected(own_rows, np.flatnonzero(binding), columns, steps), ~is_shared[columns]
    penalty = Penalty(part.penalty.cost * is_own) if part.penalty else None
    problem = replace(part, cost=part.cost * is_own, penalty=penalty)
    return Block(problem, int(steps[0]), columns, (np.cumsum(is_shared) - 1)[shared])
