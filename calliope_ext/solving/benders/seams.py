"""From the blocks' schedules to one that meets every row of the whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calliope_ext.solving.benders.partition import Partition
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.heuristics.windows import MARGIN_STEPS, WINDOW_OPTIONS, part
from calliope_ext.solving.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.linking import linked, with_schedule
from calliope_ext.solving.matrix.lp import solve_lp
from calliope_ext.solving.matrix.problem import TOLERANCE, Bools, Floats, Problem

_WIDENINGS = (1, 4, 16)


def joined(split: Partition, point: Floats, parts: Sequence[Floats]) -> Floats:
    """The blocks' solutions as one vector, with each limit at the most that any took."""
    x, step = np.zeros(split.problem.cost.size), split.problem.step
    x[split.shared] = point
    for block, values in zip(split.blocks, parts, strict=True):
        steps = step[block.columns] - block.first
        own = (steps >= 0) & (steps < block.problem.hours.size)
        x[block.columns[own]] = values[own]
        shared, taken = split.shared[block.shared], values[values.size - block.shared.size :]
        x[shared] = np.where(split.limits[block.shared], np.maximum(x[shared], taken), x[shared])
    return x


def mended(problem: Problem, split: Partition, x: Floats) -> Floats:
    """`x`, scheduled again around each seam at which it breaks a row, as far as that succeeds."""
    first, last = problem.row_steps
    edges = np.array([block.first for block in split.blocks])
    broken = problem.misses(x) > TOLERANCE
    broken[split.long] = False
    ends = np.searchsorted(edges, [first[broken], last[broken]], side="right") - 1
    ends = ends[:, ends[0] != ends[1]]
    if not ends.size:
        return x
    # A row from the first block to the last is at the seam where the end joins the start.
    wraps = (last - first)[broken].max(initial=0) > problem.hours.size / 2
    seams = np.union1d(edges[ends[1]], [0] if wraps else []).astype(int)
    activity = np.full(first.size, np.nan)  # a yearly cap that is broken is not for a seam to mend
    activity[split.long] = problem.matrix[split.long] @ x
    problem = replace(
        problem,
        row_lower=np.fmin(problem.row_lower, activity),
        row_upper=np.fmax(problem.row_upper, activity),
    )
    problem = linked(problem.fixed(np.append(problem.purchases, problem.capacities), x))
    for seam in seams:
        x = _mend(problem, x, seam)
    return x


def _mend(problem: Problem, x: Floats, seam: int) -> Floats:
    horizon, reach = problem.hours.size, max(problem.reach, MARGIN_STEPS // 2)
    distance = abs((problem.step - seam + horizon // 2) % horizon - horizon // 2 + 0.5)
    for times in _WIDENINGS:
        free = ~problem.design & (distance < times * reach * np.where(problem.integer, 1, 3))
        if times > 1:
            free |= problem.pure_limits & (problem.lower < problem.upper)
        columns = np.flatnonzero(free)
        window = part(problem, columns, x)
        found = Solver(window, Clock(), {**WINDOW_OPTIONS, "mip_rel_gap": 1e-3}).run().x
        if found is not None:
            x = x.copy()
            x[columns] = np.where(window.integer, np.round(found), found)
            break
    return x


def fitted_to_use(problem: Problem, x: Floats) -> Floats | None:
    """`x` with the cheapest limits and purchases that its flows allow; None if it breaks a row."""
    x = np.where(problem.integer, np.round(x), x)
    free: Bools = problem.pure_limits.copy()
    for unit in problem.sized_units:
        free[unit.capacity] &= not x[unit.on].any()
    problem, columns = with_schedule(problem, x), np.flatnonzero(free)
    options = {**LEAN_SEARCH, "mip_rel_gap": 0.0}
    design = part(problem, columns, x)
    found = Solver(design, Clock(), options).run().x
    if found is not None:  # a purchase that is nearly 0 may have let something through
        found = np.where(design.integer, np.round(found), found)
        found = Solver(design.fixed(design.purchases, found).relaxed(), Clock()).run().x
    trimmed = x.copy()
    trimmed[columns] = x[columns] if found is None else found
    return next((one for one in (trimmed, x) if problem.violation(one) <= 5 * TOLERANCE), None)


def with_least_limits(problem: Problem, x: Floats, limits: Bools) -> Floats | None:
    """The schedule with `limits` that were wide open built up from nothing, block by block.

    Where a limit is free, flows may circle through a link, and its peak then means nothing.
    """
    lp = with_schedule(problem.fixed(problem.purchases, x), x).relaxed()
    found = solve_lp(lp, near=np.where(limits, problem.lower, x))
    return None if found is None else fitted_to_use(problem, found[0])
