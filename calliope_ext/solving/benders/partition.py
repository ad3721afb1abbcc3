"""Finding, from the matrix alone, the blocks of a horizon and what they share.

A row that joins blocks is dealt with in one of three ways:

- A store's balance reaches one level in the block before. That level becomes a shared column.
- A ramp or a minimum time is left out, which keeps the blocks a relaxation. The seams mend it.
- Any other, such as a yearly cap, gives each block a budget, and the master adds those up.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from calliope_ext.solving.matrix.presolve import activity_range
from calliope_ext.solving.matrix.problem import DESIGN, Bools, Floats, Ints, Penalty, Problem

_NOWHERE = -1  # the block of a row that belongs to none
_RAMP_STEPS = 2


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


@dataclass(frozen=True)
class Partition:
    problem: Problem
    """The whole, with a column for each budget after its own."""
    master: Problem
    """The shared columns, and the rows that hold nothing else."""
    shared: Ints
    """Where the master's columns stand in the whole."""
    blocks: list[Block]
    joints: Ints
    """The balances of stores that reach from one block into another."""
    long: Ints
    """The rows that are shared out as budgets."""
    width: int
    """The number of columns before the budgets."""

    @cached_property
    def capacities(self) -> Ints:
        """Where the units' capacities stand in the master."""
        return np.searchsorted(self.shared, self.problem.capacities)

    @cached_property
    def design(self) -> Bools:
        """The master's columns that are neither levels nor budgets."""
        return self.master.design & (self.shared < self.width)

    @cached_property
    def limits(self) -> Bools:
        """The master's continuous columns whose growth can break no block's schedule."""
        limits = self.problem.pure_limits[self.shared] & self.design & ~self.master.integer
        limits[self.capacities] = False
        return limits


def split(problem: Problem, steps: int) -> Partition:
    """BendersCut a problem into blocks of `steps` timesteps; the last takes what is left over."""
    horizon = problem.hours.size
    edges = np.append(steps * np.arange(max(1, round(horizon / steps))), horizon)
    # The last entry serves `DESIGN`, which is −1.
    block_at = np.append(np.repeat(np.arange(edges.size - 1), np.diff(edges)), _NOWHERE)
    first, last = problem.row_steps
    owner = block_at[last]
    is_shared, switching = problem.design.copy(), problem.switching
    joints, long = [], []
    for row in np.flatnonzero(block_at[first] != owner):
        columns = problem.matrix.indices[
            problem.matrix.indptr[row] : problem.matrix.indptr[row + 1]
        ]
        columns = columns[~problem.design[columns]]
        latest, span = _extent(problem.step[columns], horizon)
        foreign = columns[block_at[problem.step[columns]] != block_at[latest]]
        is_equation = problem.row_lower[row] == problem.row_upper[row]
        owner[row] = _NOWHERE
        if (span <= steps and switching[columns].any()) or (
            span <= _RAMP_STEPS and not is_equation
        ):
            continue
        if span <= steps and is_equation and foreign.size == 1:
            owner[row], is_shared[foreign] = block_at[latest], True
            joints.append(row)
        else:
            long.append(row)

    joint_rows, long_rows = np.array(joints, dtype=int), np.array(long, dtype=int)
    whole, budget_owners = _with_budgets(problem, long_rows, block_at)
    owner = np.concatenate([owner, budget_owners])
    is_shared = np.append(is_shared, np.ones(whole.cost.size - is_shared.size, dtype=bool))
    in_master = abs(whole.matrix) @ ~is_shared == 0
    shared = np.flatnonzero(is_shared)
    blocks = [
        _block(whole, np.flatnonzero(owner == number), is_shared, *ends)
        for number, ends in enumerate(pairwise(edges))
    ]
    master = replace(
        _part(whole, np.flatnonzero(in_master), shared),
        offset=whole.offset,
        penalty=replace(whole.penalty, cost=whole.penalty.cost[shared]) if whole.penalty else None,
    )
    return Partition(whole, master, shared, blocks, joint_rows, long_rows, problem.cost.size)


def _extent(steps: Ints, horizon: int) -> tuple[int, int]:
    """The last of a row's timesteps and how many it spans, where the end joins the start."""
    steps = np.unique(steps)
    pauses = np.diff(steps, append=steps[0] + horizon)
    return int(steps[pauses.argmax()]), horizon + 1 - int(pauses.max())


def _with_budgets(problem: Problem, long: Ints, block_at: Ints) -> tuple[Problem, Ints]:
    """Each long row as a sum of budgets, with a row for each budget; and those rows' blocks."""
    if not long.size:
        return problem, long
    entries, count_of_blocks = problem.matrix[long].tocoo(), int(block_at.max()) + 1
    timed, width = ~problem.design[entries.col], problem.cost.size
    keys = entries.row[timed] * count_of_blocks + block_at[problem.step[entries.col[timed]]]
    keys, budget = np.unique(keys, return_inverse=True)
    row, count = long[keys // count_of_blocks], keys.size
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
    return whole.bounded(width + np.arange(count), least, most), keys % count_of_blocks


def _block(whole: Problem, rows: Ints, is_shared: Bools, first: int, stop: int) -> Block:
    own = np.flatnonzero((whole.step >= first) & (whole.step < stop) & ~is_shared)
    used = np.union1d(whole.matrix[rows].indices, whole.capacities)
    used = np.union1d(used, np.flatnonzero((whole.step >= first) & (whole.step < stop)))
    columns = np.concatenate([own, used[is_shared[used]]])
    position = np.zeros(is_shared.size, dtype=np.intp)
    position[columns] = np.arange(columns.size)
    units = tuple(
        replace(
            unit,
            on=position[unit.on[first:stop]],
            active=position[unit.active[first:stop]],
            capacity=None if unit.capacity is None else int(position[unit.capacity]),
        )
        for unit in whole.units
    )
    part, is_own = _part(whole, rows, columns), ~is_shared[columns]
    inside = (part.step >= first) & (part.step < stop)
    problem = replace(
        part,
        cost=part.cost * is_own,
        step=np.where(part.design, DESIGN, np.where(inside, part.step - first, 0)),
        hours=whole.hours[first:stop],
        penalty=Penalty(part.penalty.cost * is_own) if part.penalty else None,
        units=units,
    )
    return Block(problem, first, columns, (np.cumsum(is_shared) - 1)[columns[own.size :]])


def _part(whole: Problem, rows: Ints, columns: Ints) -> Problem:
    return Problem(
        matrix=whole.matrix[rows][:, columns],
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
        cost=whole.cost[columns],
        offset=0.0,
        lower=whole.lower[columns],
        upper=whole.upper[columns],
        integer=whole.integer[columns],
        step=whole.step[columns],
        hours=whole.hours,
        penalty=Penalty(whole.penalty.cost[columns]) if whole.penalty else None,
    )
