"""Scheduling a few timesteps at a time, with the rest of the horizon held still.

HiGHS solves a window of about twenty integers in hundredths of a second, and a day in tens of
seconds, so many short windows beat a few long ones by far.
"""

from dataclasses import replace

import numpy as np

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.linking import linked
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem
from calliope_ext.solving.matrix.reduction import drop_simple_rows

WINDOW_INTEGERS = 20
MARGIN_STEPS = 4
"""Flows are free this far on each side of a window, so that stores can adapt to it."""

WINDOW_OPTIONS = {
    **LEAN_SEARCH,
    "mip_allow_restart": False,
    "mip_root_presolve_only": True,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 300,
}


def window_steps(problem: Problem) -> int:
    """How many timesteps make a window."""
    per_step = max(problem.switches.size, 1) / problem.hours.size
    return int(np.clip(round(WINDOW_INTEGERS / per_step), 2, 12))


def part(problem: Problem, columns: Ints, rows: Ints, x: Floats) -> Problem:
    """The problem in `columns` and `rows` alone, with every other column at its value in `x`."""
    matrix = problem.matrix[rows]
    inside = matrix[:, columns]
    held = matrix @ x - inside @ x[columns]
    return drop_simple_rows(
        Problem(
            matrix=inside,
            row_lower=problem.row_lower[rows] - held,
            row_upper=problem.row_upper[rows] - held,
            cost=problem.cost[columns],
            offset=0.0,
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            integer=problem.integer[columns],
            step=problem.step[columns],
            hours=problem.hours,
        )
    )


def sweep(
    problem: Problem,
    x: Floats,
    clock: Clock,
    precision: float,
    *,
    steps: int,
    shift: int = 0,
    fresh: bool = False,
) -> Floats | None:
    """Re-schedule an unlinked problem window by window, for the purchases and unit sizes in `x`.

    Other capacities may change. With `fresh`, `x` is a relaxed schedule that this makes whole, or
    else returns None. `precision` is the cost that the sweep as a whole may overlook.
    """
    held = np.concatenate([problem.purchases, problem.capacities])
    problem = linked(problem.fixed(held, x))
    x = np.clip(x, problem.lower, problem.upper)
    horizon = problem.hours.size
    options = {**WINDOW_OPTIONS, "mip_abs_gap": precision * steps / horizon}
    for first in range(-shift, horizon, steps):
        # A window can be stuck with what earlier ones chose; then reopen more and more of them.
        for back in (0, steps, 4 * steps) if fresh else (0,):
            better = _solve_window(problem, x, (first - back, first + steps), fresh, clock, options)
            if better is not None:
                x = better
                break
        if better is None and fresh:
            return None
        if clock.left <= 0:
            return None if fresh else x
    return x


def _solve_window(
    problem: Problem,
    x: Floats,
    window: tuple[int, int],
    fresh: bool,
    clock: Clock,
    options: dict[str, float],
) -> Floats | None:
    (first, end), step = window, problem.step
    margin = max(MARGIN_STEPS, (end - first) // 2)
    inside = (step >= first) & (step < end)
    free = problem.design | ((step >= first - margin) & (step < end + margin))
    free &= ~problem.integer | inside | (fresh & (step >= end))
    columns = np.flatnonzero(free & (problem.lower < problem.upper))
    window_problem = part(problem, columns, np.unique(problem.by_column[:, columns].indices), x)
    window_problem = replace(window_problem, integer=window_problem.integer & inside[columns])
    solver = Solver(window_problem, clock, options)
    answer = solver.run(None if fresh else x[columns])
    if answer.x is None or (not fresh and answer.objective > window_problem.objective(x[columns])):
        return None
    x = x.copy()
    x[columns] = np.where(window_problem.integer, np.round(answer.x), answer.x)
    return x
