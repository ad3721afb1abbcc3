"""From a `Problem` as Calliope built it to a checked solution of it."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calliope_ext.mip.benders.boundaries import fitted_to_use
from calliope_ext.mip.benders.route import is_long, solve_benders
from calliope_ext.mip.branching.loose_limits import leak_error, loosest, narrow_limits
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.big_ms import with_small_big_ms
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import settle, unlinked
from calliope_ext.mip.matrix.presolve import Presolved, presolve
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Penalty, Problem
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.mip.monolithic.plain import solve_plain
from calliope_ext.mip.monolithic.relaxation import Relaxation
from calliope_ext.mip.monolithic.route import solve_monolithic
from calliope_ext.mip.outcome import KeepIncumbent, Outcome, Progress, SolveOptions, Status
from calliope_ext.mip.search import Money, Search
from calliope_ext.words import amount

LOGGER = logging.getLogger(__name__)

_ROUNDING = 100
"""A finished solve may miss its gap by this many times its noise before a leak is suspected."""

_HIGHEST_PENALTY = 1e8
"""In low prices of the model. Beside a higher one, rounding would drown all other costs."""


def solve_problem(
    problem: Problem,
    options: SolveOptions,
    clock: Clock,
    *,
    start: Floats | None = None,
    sense: int = 1,
    solver_options: Mapping[str, Any] | None = None,
    on_incumbent: Callable[[Progress, Callable[[], Floats]], None] | None = None,
) -> tuple[Outcome, Floats | None]:
    """The outcome, and the best schedule if there is one.

    `on_incumbent` hears of each better schedule, with a function that gives it in the problem's
    columns. That may be called later, from any thread.
    """
    scaled = scale(problem)
    whole, omitted = _with_milder_penalty(scaled.problem)
    plain = options.strategy == "plain"
    reduced = _reduced(unlinked(whole), plain)
    money = Money(sense * scaled.money, omitted)
    search = Search(reduced.problem, options, clock, money, solver_options)
    Solver.check_options(solver_options or {})
    if start is not None:
        start = (start / scaled.columns)[reduced.kept]
    if on_incumbent:
        search.on_incumbent = lambda progress, x: on_incumbent(
            progress, lambda: _tidied(whole, reduced.postsolve(x)) * scaled.columns
        )
    long = not plain and is_long(reduced.problem, options.settings)
    LOGGER.info(
        "After presolve there are %d rows and %d on/off decisions in %d timesteps: solving %s.",
        reduced.problem.row_lower.size,
        reduced.problem.switches.size,
        reduced.problem.hours.size,
        "in blocks" if long else "the horizon whole",
    )
    with KeepIncumbent(lambda: search.x is not None) as kept:
        if start is not None and long:
            _try_as_it_is(search, start)
        if long:
            solve_benders(search, start)
        # Without a limit, a long horizon that has a schedule would take the other route for hours.
        rows = reduced.problem.row_lower.size
        affordable = clock.limit < math.inf and rows <= options.settings.monolithic_rows
        if not long or (not search.over and (search.x is None or affordable)):
            long = False
            if start is not None and not np.isnan(start[search.problem.integer]).any():
                search.try_integers(start)
            narrowed = narrow_limits(search)
            if plain:
                solve_plain(search, None if narrowed else whole)
            else:
                solve_monolithic(search, start)
    if kept.failure:
        search.failure = kept.failure

    status = _status(search, long)
    if search.x is None:
        return Outcome(
            status, None, None, tuple(search.trace), clock.interrupted, conflict=search.conflict
        ), None
    x = reduced.postsolve(search.x)
    settled = None
    if not long and (core := unlinked(whole)).matrix.nnz <= 3 * options.settings.large_entries:
        settled = settle(core, x, Clock()).x
    x = _checked(whole, x if settled is None else settled)
    search.set_incumbent(whole, x)
    if omitted and search.penalty and not _prove_least_penalty(search, whole, x):
        status = "stalled" if clock.left > 0 else "time_limit"
    search.enter("done")
    last = search.trace[-1]
    outcome = Outcome(
        status,
        last.objective,
        last.bound,
        tuple(search.trace),
        clock.interrupted,
        last.penalty,
        last.turnover,
        search.failure or (None if status == "solved" else _why_open(search)),
    )
    return outcome, x * scaled.columns


def _reduced(problem: Problem, plain: bool) -> Presolved:
    """The problem that is searched: presolved, unless HiGHS is to get it as it is."""
    if plain:
        return Presolved(problem, np.arange(problem.cost.size), problem.lower)
    reduced = presolve(problem)
    return replace(reduced, problem=with_small_big_ms(reduced.problem))


def _try_as_it_is(search: Search, start: Floats) -> None:
    """An earlier schedule counts even if the time is up. One LP of a long horizon is too slow."""
    if not np.isnan(start).any():
        x = fitted_to_use(search.problem, start, search.clock.endless())
        if x is not None:
            search.enter("start")
            search.update_incumbent(x)


def _why_open(search: Search) -> str | None:
    """What holds the gap open, if it is over twice what was asked, and what the user can do."""
    gap, money = search.objective - search.bound, abs(search.money.unit)
    if not 2 * max(search.allowance, search.noise) < gap < math.inf or search.clock.interrupted:
        return None
    causes = []
    if search.turnover > 3 * search.cost and gap <= 2 * search.allowed(search.turnover):
        causes.append(
            "Revenues nearly cancel costs, so the gap looks wide, yet it is only "
            f"{amount(gap * money)}, or {gap / search.turnover:.2%} of costs plus revenues: "
            "`--absolute-gap` suits such a model."
        )
    if search.obstacle:
        causes.append(
            f"The bound is held down most by the open size of {search.obstacle}, which it lets run "
            "as a smaller machine: a narrower range from `flow_cap_min` to `flow_cap_max`, or "
            "catalogue sizes, would tighten it."
        )
    elif search.problem.switches.size:
        causes.append("The bound still lets units be partly on, which no schedule can.")
    if search.clock.left <= 0:
        causes.append("A longer `--time-limit` gives a gap that is narrower or the same.")
    elif search.clock.limit == math.inf:
        causes.append("With a `--time-limit`, the search goes on for as long as it has work left.")
    return " ".join(["The gap is over twice what was asked.", *causes])


def relaxed_bound(problem: Problem, options: SolveOptions, clock: Clock) -> float | None:
    """The bound of the first stage alone, where units may run on any part of their capacity."""
    scaled = scale(problem)
    core = presolve(unlinked(_with_milder_penalty(scaled.problem)[0])).problem
    search = Search(core, replace(options, on_progress=None), clock, Money(scaled.money))
    if is_long(core, options.settings):
        solve_benders(search, only_bound=True)
    else:
        Relaxation(search).first_design(time_share=1.0)
    return scaled.money * search.bound if math.isfinite(search.bound) else None


def _with_milder_penalty(problem: Problem) -> tuple[Problem, float]:
    """A relaxation with a penalty that a solver can weigh, and how many times it is left out."""
    penalty = problem.penalty
    times = np.abs(penalty.cost).max() / _HIGHEST_PENALTY if penalty else 0.0
    if not penalty or times <= 1:
        return problem, 0.0
    milder = Penalty(penalty.cost / times, penalty.offset / times)
    offset = problem.offset - penalty.offset + milder.offset
    cost = problem.prices + milder.cost
    return replace(problem, cost=cost, offset=offset, penalty=milder), float(times - 1)


def _prove_least_penalty(search: Search, problem: Problem, x: Floats) -> bool:
    """Bound the part of the penalty that was left out. True if no schedule misses less."""
    assert problem.penalty
    alone = replace(problem, cost=problem.penalty.cost, offset=problem.penalty.offset, penalty=None)
    options = SolveOptions(gap=TOLERANCE, workers=search.options.workers, settings=search.settings)
    least = solve_problem(alone, options, search.clock, start=x)[0].bound or 0.0
    is_least = least >= (1 - 2 * TOLERANCE) * search.penalty
    search.least_penalty = search.penalty if is_least else max(least, 0.0)
    return is_least and search.proven


def _status(search: Search, long: bool) -> Status:
    if search.x is None:
        if not search.over:
            raise leak_error(loosest(search.problem))
        return "infeasible" if search.bound == math.inf else "no_solution"
    if search.proven:
        return "solved"
    if search.clock.left <= 0:
        return "time_limit"
    if search.failure or search.tailed_off or long:
        return "stalled"
    if search.cutoff - search.bound > _ROUNDING * search.noise:
        raise leak_error(loosest(search.problem))
    return "solved"


def _checked(problem: Problem, x: Floats) -> Floats:
    """The schedule tidied, and checked against the rows that Calliope built."""
    x = _tidied(problem, x)
    if problem.violation(x) > 10 * TOLERANCE:
        raise RuntimeError(
            "The best schedule fails the model's own rows, which points to numbers of very "
            "different sizes in the model. Try `--strategy plain`."
        )
    return x


def tidied(problem: Problem, x: Floats) -> Floats:
    """`x` with what costs nothing brought down to what the schedule needs, in any units."""
    scaled = scale(problem)
    return _tidied(scaled.problem, x / scaled.columns) * scaled.columns


def _tidied(problem: Problem, x: Floats) -> Floats:
    """The solver leaves what is free at Calliope's big-M, or "on" with no capacity."""
    x = np.where(problem.penalised & (np.abs(x) < TOLERANCE / 10), 0.0, x)
    idle = problem.design & ~problem.integer
    for unit in problem.sized_units:
        idle[unit.on] = x[unit.capacity] <= TOLERANCE
    columns = np.flatnonzero(idle & (problem.cost == 0) & np.isfinite(problem.lower))
    return problem.nudged(x, columns, problem.lower[columns])
