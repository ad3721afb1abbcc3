"""Scheduling a few timesteps at a time, with the rest of the horizon held still.

HiGHS solves a window of about twenty integers in hundredths of a second, and a day in tens of
seconds, so many short windows beat a few long ones by far.
"""

import numpy as np

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.heuristics.diving import dive
from calliope_ext.solving.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.solving.matrix.linking import linked
from calliope_ext.solving.matrix.presolve import drop_simple_rows
from calliope_ext.solving.matrix.problem import TOLERANCE, Bools, Floats, Ints, Penalty, Problem

WINDOW_INTEGERS = 20
DIVE_STEPS = 6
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


def part(problem: Problem, columns: Ints, x: Floats, whole: Bools | bool = True) -> Problem:
    """The problem in `columns` alone, with every other column at its value in `x`.

    Only the integers that are `whole` stay so: a relaxed neighbour may pin others to a fraction.
    """
    entries, others = problem.by_column[:, columns], x.copy()
    others[columns] = 0
    rows = np.flatnonzero(np.bincount(entries.indices))
    inside, held = entries.tocsr()[rows], (problem.matrix @ others)[rows]
    return drop_simple_rows(
        Problem(
            matrix=inside,
            row_lower=problem.row_lower[rows] - held,
            row_upper=problem.row_upper[rows] - held,
            cost=problem.cost[columns],
            offset=0.0,
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            integer=problem.integer[columns] & whole,
            step=problem.step[columns],
            hours=problem.hours,
            penalty=Penalty(problem.penalty.cost[columns]) if problem.penalty else None,
        )
    )


def relax_and_fix(
    problem: Problem,
    x: Floats,
    clock: Clock,
    precision: float,
    *,
    steps: int,
    span: tuple[int, int] | None = None,
) -> Floats | None:
    """Make a relaxed schedule `x` of an unlinked problem whole, window by window, or return None.

    Purchases and unit sizes stay as in `x`. `precision` is the cost that all windows together may
    overlook. A `span` of timesteps leaves the others' integers as they are.
    """
    problem, x = _with_design(problem, x)
    start, stop = span or (0, problem.hours.size)
    gap = precision / problem.hours.size
    for first in range(start, stop, DIVE_STEPS):
        ends = first, min(first + DIVE_STEPS, stop)
        if _make_whole(problem, x, ends, start, steps, gap, clock) is None:
            return None
    return x


def fix_and_optimise(
    problem: Problem, x: Floats, clock: Clock, precision: float, *, steps: int, shift: int
) -> Floats:
    """Improve a schedule window by window, from `shift` timesteps before the first."""
    problem, x = _with_design(problem, x)
    horizon = problem.hours.size
    for first in range(-shift, horizon, steps):
        window, columns = _window(problem, x, first, min(first + steps, horizon), fresh=False)
        found = _solve(window, precision / horizon * steps, clock, x[columns])
        if found is not None and window.objective(found) <= window.objective(x[columns]):
            x[columns] = found
        if clock.left <= 0:
            break
    return x


def _with_design(problem: Problem, x: Floats) -> tuple[Problem, Floats]:
    problem = linked(problem.fixed(np.append(problem.purchases, problem.capacities), x))
    return problem, np.clip(x, problem.lower, problem.upper)


def _make_whole(
    problem: Problem,
    x: Floats,
    span: tuple[int, int],
    earliest: int,
    steps: int,
    gap: float,
    clock: Clock,
) -> Floats | None:
    """`x`, which is relaxed from the span on, with the span's integers whole."""
    window, columns = _window(problem, x, *span, fresh=True)
    found = dive(window, gap, clock)
    # Where a dive leaves demand unmet, a full search may well find a way to meet it.
    if found is not None and window.penalty_at(found - x[columns]) <= gap + TOLERANCE:
        x[columns] = np.where(window.integer, np.round(found), found)
        return x
    for first in range(*span, steps):
        # A window can be stuck with what earlier ones chose; then reopen more and more of them.
        for back in (0, steps, 4 * max(steps, problem.reach // 2)):
            ends = max(first - back, earliest), min(first + steps, span[1])
            window, columns = _window(problem, x, *ends, fresh=True)
            if (found := _solve(window, gap * steps, clock)) is not None:
                x[columns] = found
                break
        else:
            return None
    return x


def _window(problem: Problem, x: Floats, first: int, end: int, fresh: bool) -> tuple[Problem, Ints]:
    """The problem of some timesteps, with flows free beside them; and its columns."""
    step, margin = problem.step, max(MARGIN_STEPS, (end - first) // 2, problem.reach)
    inside = (step >= first) & (step < end)
    free = problem.design | ((step >= first - margin) & (step < end + margin))
    free &= ~problem.integer | inside | (fresh & (step >= end))
    columns = np.flatnonzero(free & (problem.lower < problem.upper))
    return part(problem, columns, x, inside[columns]), columns


def _solve(window: Problem, gap: float, clock: Clock, start: Floats | None = None) -> Floats | None:
    found = Solver(window, clock, {**WINDOW_OPTIONS, "mip_abs_gap": gap}).run(start).x
    return None if found is None else np.where(window.integer, np.round(found), found)
