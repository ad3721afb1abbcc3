"""From the blocks' schedules to one that meets every row of the whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calliope_ext.solving.benders.partition import Partition
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.heuristics.windows import WINDOW_OPTIONS
from calliope_ext.solving.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.linking import linked, with_schedule
from calliope_ext.solving.matrix.lp import solve_lp
from calliope_ext.solving.matrix.parts import part
from calliope_ext.solving.matrix.problem import TOLERANCE, Bools, Floats, Ints, Problem
from calliope_ext.solving.settings import Settings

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
    """`x`, scheduled again around each seam at which it breaks a row; and where that failed."""
    (first, last), caps = problem.row_steps, partition.caps
    edges = np.array([block.first for block in partition.blocks])
    broken = problem.misses(x) > TOLERANCE
    broken[caps] = False
    ends = np.searchsorted(edges, [first[broken], last[broken]], side="right") - 1
    ends = ends[:, ends[0] != ends[1]]
    # A row from the first block to the last is at the seam where the end joins the start.
    wraps = ends[1] - ends[0] > 1
    seams, failed = np.unique(edges[np.where(wraps, 0, ends[1])]), []
    if not seams.size:
        return x, seams
    reach, x = max(problem.reach, settings.margin_steps // 2), x.copy()
    activity = np.full(first.size, np.nan)  # a yearly cap that is broken is not for a seam to mend
    activity[caps] = problem.matrix[caps] @ x
    problem = replace(
        problem,
        row_lower=np.fmin(problem.row_lower, activity),
        row_upper=np.fmax(problem.row_upper, activity),
    )
    problem = linked(problem.fixed(np.append(problem.purchases, problem.capacities), x))
    for seam in seams:
        if not _mend(problem, x, seam, reach, clock, settings):
            failed.append(seam)
    return x, np.array(failed, dtype=int)


def _mend(
    problem: Problem, x: Floats, seam: int, reach: int, clock: Clock, settings: Settings
) -> bool:
    horizon = problem.hours.size
    distance = abs((problem.step - seam + horizon // 2) % horizon - horizon // 2 + 0.5)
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
