"""From a `Problem` as Calliope built it to a checked solution of it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import Solver
from calliope_ext.solving.matrix.linking import settle, unlinked
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.solving.matrix.reduction import Reduced, reduce
from calliope_ext.solving.outcome import Outcome, SolveOptions, Status
from calliope_ext.solving.stages.loose_limits import leak_error, loosest, narrow_limits
from calliope_ext.solving.stages.search import Search
from calliope_ext.solving.stages.staged import solve_staged
from calliope_ext.solving.stages.whole import solve_whole

_ROUNDING = 1e-4
"""A finished solve may miss its gap by this share of the objective before a leak is suspected."""


def solve_problem(
    problem: Problem,
    options: SolveOptions,
    clock: Clock,
    *,
    start: Floats | None = None,
    sense: int = 1,
    solver_options: Mapping[str, Any] | None = None,
) -> tuple[Outcome, Floats | None]:
    """The outcome, and the best schedule if there is one."""
    core = unlinked(problem)
    plain = options.strategy == "plain"
    reduced = Reduced(core, np.arange(core.cost.size), core.lower) if plain else reduce(core)
    search = Search(reduced.problem, options, clock, sense, solver_options)
    Solver(search.problem, clock, solver_options)  # refuses a bad option before any work
    if start is not None:
        start = start[reduced.kept]
        if not np.isnan(start[search.problem.integer]).any():
            search.offer_integers(start)
    narrowed = narrow_limits(search)
    if plain:
        solve_whole(search, None if narrowed else problem)
    else:
        solve_staged(search, start)

    status = _status(search)
    if search.x is None:
        return Outcome(status, None, None, tuple(search.trace), clock.interrupted), None
    x = _finish(problem, reduced.expand(search.x))
    search.objective = problem.objective(x)
    search.enter("done")
    last = search.trace[-1]
    outcome = Outcome(status, last.objective, last.bound, tuple(search.trace), clock.interrupted)
    return outcome, x


def _status(search: Search) -> Status:
    if search.x is None:
        if not search.over:
            raise leak_error(loosest(search.problem))
        return "infeasible" if search.bound == math.inf else "no_solution"
    if search.proven:
        return "solved"
    if search.clock.left <= 0:
        return "time_limit"
    if search.cutoff - search.bound > _ROUNDING * (1 + abs(search.objective)):
        raise leak_error(loosest(search.problem))
    return "solved"


def _finish(problem: Problem, integers: Floats) -> Floats:
    """All columns for these integers, tidied, and checked against the rows that Calliope built."""
    x = settle(unlinked(problem), integers, Clock()).x
    x = None if x is None else tidied(problem, x)
    if x is None or problem.violation(x) > 10 * TOLERANCE:
        raise RuntimeError(
            "The best schedule fails the model's own rows, which points to numbers of very "
            "different sizes in the model. Rescale its units, or try `--strategy plain`."
        )
    return x


def tidied(problem: Problem, x: Floats) -> Floats:
    """`x` with what costs nothing brought down to what the schedule needs.

    The solver leaves that wherever it likes: at Calliope's big-M, or "on" with no capacity.
    """
    idle = problem.design & ~problem.integer
    for unit in problem.sized_units:
        idle[unit.on] = x[unit.capacity] <= TOLERANCE
    columns = np.flatnonzero(idle & (problem.cost == 0) & np.isfinite(problem.lower))
    return problem.nudged(x, columns, problem.lower[columns])
