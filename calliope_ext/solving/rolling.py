"""Operating a fixed design forward in time, in windows that know only the near future."""

from dataclasses import replace

import numpy as np

from calliope_ext.solving.engine import Clock, Solver
from calliope_ext.solving.problem import Floats, Problem
from calliope_ext.solving.windows import WINDOW_OPTIONS, part, window_steps


def roll(
    problem: Problem,
    clock: Clock,
    *,
    window: int | None = None,
    lookahead: int = 8,
    gap: float = 1e-3,
) -> Floats | None:
    """A schedule made `window` timesteps at a time, or None if a window has none.

    Each window also sees `lookahead` timesteps, with their integers relaxed, and starts from the
    stores as the last one left them. A row counts once its last timestep is in sight, so stores
    must not be cyclic. A design column that the caller left free can only grow.
    """
    window = window or window_steps(problem)
    matrix, horizon = problem.matrix, problem.hours.size
    row_step = np.full(matrix.shape[0], -1)
    np.maximum.at(row_step, matrix.tocoo().row, problem.step[matrix.indices])
    rows, columns = np.argsort(row_step, kind="stable"), np.argsort(problem.step, kind="stable")
    row_starts = np.searchsorted(row_step[rows], np.arange(horizon + 1))
    column_starts = np.searchsorted(problem.step[columns], np.arange(horizon + 1))
    design = np.flatnonzero(problem.design & (problem.lower < problem.upper))

    problem = replace(problem, lower=problem.lower.copy())
    x = np.where(problem.lower == problem.upper, problem.lower, 0.0)
    for first in range(0, horizon, window):
        end = min(first + window + lookahead, horizon)
        free = np.concatenate([design, columns[column_starts[first] : column_starts[end]]])
        seen = np.concatenate([rows[: row_starts[0]], rows[row_starts[first] : row_starts[end]]])
        ahead = part(problem, free, seen, x)
        ahead = ahead.relaxed(ahead.step >= first + window)
        answer = Solver(ahead, clock, {**WINDOW_OPTIONS, "mip_rel_gap": gap}).run()
        if answer.x is None and not answer.finished:
            answer = Solver(ahead, clock, {"mip_rel_gap": gap}).run()
        if answer.x is None:
            return None
        x[free] = np.where(ahead.integer, np.round(answer.x), answer.x)
        problem.lower[design] = np.minimum(x[design], problem.upper[design])
    return x
