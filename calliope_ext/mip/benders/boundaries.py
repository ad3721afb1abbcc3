"""From the blocks' schedules to one that meets every row of the whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from calliope_ext.mip.benders.partition import Partition, steps_in
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.heuristics.windows import WINDOW_OPTIONS
from calliope_ext.mip.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.mip.matrix.linking import linked, with_schedule
from calliope_ext.mip.matrix.lp import solve_lp
from calliope_ext.mip.matrix.parts import part
from calliope_ext.mip.matrix.problem import TOLERANCE, Bools, Floats, Ints, Problem
from calliope_ext.mip.settings import Settings

_WIDENINGS = (1, 3, 9)


def joined(partition: Partition, point: Floats, parts: Sequence[Floats]) -> Floats:
    """The blocks' solutions as one vector, with each limit at the most that any took."""
    x, step = np.zeros(partition.problem.cost.size), partition.problem.step
    x[partition.shared] = point
    for block, values in zip(partition.blocks, parts, strict=True):
        steps = step[block.columns] - block.first
        own = (steps >= 0) & (steps < block.steps)
        x[block.columns[own]] = values[own]
        shared, taken = partition.shared[block.shared], values[values.size - block.shared.size :]
        x[shared] = np.where(
            partition.limits[block.shared], np.maximum(x[shared], taken), x[shared]
        )
    return x


def mended(
    problem: Problem, partition: Partition, x: Floats, clock: Clock, settings: Settings
) -> tuple[Floats, Ints]:
    """`x`, scheduled again around each boundary at which it breaks a row; and where that failed."""
    boundaries = _crossed_by(problem, partition, problem.misses(x) > TOLERANCE)
    if not boundaries.size:
        return x, boundaries
    held, x = _with_design(problem, partition, x), x.copy()
    reach = max(problem.reach, settings.margin_steps // 2)
    failed = [
        boundary for boundary in boundaries if not _mend(held, x, boundary, reach, clock, settings)
    ]
    return x, np.array(failed, dtype=int)


def polished(
    problem: Problem, partition: Partition, x: Floats, at: Ints, clock: Clock, settings: Settings
) -> Floats:
    """Fix-and-optimise across the boundaries that are `at` these timesteps.

    The blocks take a store's level at a boundary from a relaxation, and whole on/off may reach that
    only at a cost. Within a block, nothing can change it.
    """
    boundaries = np.intersect1d(_crossed_by(problem, partition, True), at)
    if not boundaries.size:
        return x
    held, x = _with_design(problem, partition, x), x.copy()
    reach = max(problem.reach, settings.margin_steps)
    radius = reach + np.where(problem.integer, 0, steps_in(problem, settings.boundary_hours))
    options = WINDOW_OPTIONS | {"mip_max_nodes": settings.boundary_nodes}
    for boundary in boundaries.tolist():
        columns = np.flatnonzero(~problem.design & (_distance(problem, boundary) < radius))
        window = part(held, columns, x)
        answer = Solver(window, clock, options).run(x[columns])
        if answer.x is not None and answer.objective < window.objective(x[columns]):
            x[columns] = np.where(window.integer, np.round(answer.x), answer.x)
    return x


def _crossed_by(problem: Problem, partition: Partition, rows: Bools | bool) -> Ints:
    """The boundaries that some of these rows cross. A cap over many blocks belongs to none."""
    first, last = problem.row_steps
    rows = rows & (first < last)
    rows[partition.caps] = False
    edges = np.array([block.first for block in partition.blocks])
    first, last = first[rows], last[rows]
    ends = np.searchsorted(edges, [first, last], side="right") - 1
    start, stop = np.array(problem.case_spans)[np.digitize(first, problem.case_starts) - 1].T
    # A row from a case's first block to its last is at the boundary where its end joins its start.
    wraps = (ends[1] - ends[0] > 1) | (2 * (last - first) > stop - start)
    return np.unique(np.where(wraps, start, edges[ends[1]])[ends[0] != ends[1]])


def _with_design(problem: Problem, partition: Partition, x: Floats) -> Problem:
    """The problem with the plant of `x`. A broken yearly cap is not mended at a boundary."""
    activity = np.full(problem.row_lower.size, np.nan)
    activity[partition.caps] = problem.matrix[partition.caps] @ x
    problem = replace(
        problem,
        row_lower=np.fmin(problem.row_lower, activity),
        row_upper=np.fmax(problem.row_upper, activity),
    )
    return linked(problem.fixed(np.append(problem.purchases, problem.capacities), x))


def _distance(problem: Problem, boundary: int) -> NDArray[np.floating]:
    """Of each column's timestep, where a case's end joins its start. Other cases are far off."""
    start, stop = problem.case_at(boundary)
    horizon = stop - start
    distance = np.abs((problem.step - boundary + horizon // 2) % horizon - horizon // 2 + 0.5)
    return np.where((start <= problem.step) & (problem.step < stop), distance, np.inf)


def _mend(
    problem: Problem, x: Floats, boundary: int, reach: int, clock: Clock, settings: Settings
) -> bool:
    distance = _distance(problem, boundary)
    for times in _WIDENINGS:
        radius = times * reach + np.where(
            problem.integer, 0, 2 * times * min(reach, settings.margin_steps)
        )
        free = ~problem.design & (distance < radius)
        options = {"mip_rel_gap": 1e-3, "mip_max_nodes": settings.window_nodes}
        if times > 1:  # with limits that may grow, and with all of HiGHS's heuristics
            free |= problem.pure_limits & (problem.lower < problem.upper)
            options["mip_rel_gap"] = 1e-2 if times == _WIDENINGS[1] else 1.0
        columns = np.flatnonzero(free)
        window = part(problem, columns, x)
        quick = clock.endless(), WINDOW_OPTIONS | options
        found = Solver(window, *((clock, options) if times > 1 else quick)).run().x
        if found is not None:
            x[columns] = np.where(window.integer, np.round(found), found)
            return True
    return False


def fitted_to_use(problem: Problem, x: Floats, clock: Clock) -> Floats | None:
    """`x` with the cheapest limits and purchases that its flows allow; None if it breaks a row."""
    x = np.where(problem.integer, np.round(x), x)
    free: Bools = problem.pure_limits.copy()
    for unit in problem.sized_units:
        free[unit.capacity] &= not x[unit.on].any()
    problem, columns = with_schedule(problem, x), np.flatnonzero(free)
    options = {**LEAN_SEARCH, "mip_rel_gap": 0.0}
    design = part(problem, columns, x)
    found = Solver(design, clock, options).run().x
    if found is not None:  # a purchase that is nearly 0 may have let something through
        found = np.where(design.integer, np.round(found), found)
        found = Solver(design.fixed(design.purchases, found).relaxed(), clock).run().x
    trimmed = x.copy()
    trimmed[columns] = x[columns] if found is None else found
    return next((one for one in (trimmed, x) if problem.violation(one) <= 5 * TOLERANCE), None)


def with_least_limits(problem: Problem, x: Floats, limits: Bools, clock: Clock) -> Floats | None:
    """The schedule with `limits` that were wide open built up from nothing, block by block.

    Where a limit is free, flows may circle through a link, and its peak then means nothing.
    """
    lp = with_schedule(problem.fixed(problem.purchases, x), x).relaxed()
    found = solve_lp(lp, near=np.where(limits, problem.lower, x))
    return None if found is None else fitted_to_use(problem, found[0], clock.endless())
