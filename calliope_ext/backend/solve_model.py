"""From a Calliope model to its results, by whichever strategy suits it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import calliope
import xarray as xr

from calliope_ext.backend import bridge
from calliope_ext.backend.choice import backend_of
from calliope_ext.backend.diagnosis import diagnose
from calliope_ext.backend.operate_mode import operate
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.settings import options_for_solver
from calliope_ext.errors import InputError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.outcome import Outcome, Progress, SolveOptions
from calliope_ext.mip.signals import interrupting_children, stopping_on_interrupt
from calliope_ext.mip.solve_matrix import relaxed_bound, solve_problem
from calliope_ext.tables.names import listed

OnIncumbent = Callable[[Progress, Callable[[], Floats | calliope.Model]], None]
"""Takes a schedule's figures, and a function that gives it later and in any thread: as a point in
the model's columns, or else as a model with results."""

_RESULTS_SHARE = 0.35
"""Checking a schedule and making results of it takes about this share of the build's time."""

_DIAGNOSIS_SECONDS = 60


@quick_calliope()
def solve(
    model: calliope.Model,
    options: SolveOptions,
    clock: Clock | None = None,
    start: xr.Dataset | None = None,
    on_incumbent: OnIncumbent = lambda *_: None,
) -> Outcome:
    """Build and solve the model; if a schedule is found, it becomes `model.results`.

    Args:
        model: A Calliope model, built or not.
        options: When to stop, and how to go about it.
        clock: It takes the place of the time limit in `options`.
        start: Earlier results to begin from.
        on_incumbent: Hears of each better schedule.
    """
    if model.config.init.mode == "spores":
        raise InputError(
            "SPORES mode is not solved here. Write the model out with `calliope-partload prepare` "
            "and solve that file with `calliope run`."
        )
    own = options_for_solver(model)
    clock = clock or Clock(options.time_limit, until_feasible=options.until_schedule)
    before = clock.elapsed
    if not model.is_built:
        _build(model)
    leave_time_for_results(clock, clock.elapsed - before)

    def solve_window(share: Clock, place: str) -> tuple[Outcome, xr.Dataset | None]:
        def show(step: Progress) -> None:
            if options.on_progress:
                options.on_progress(replace(step, detail=place))

        return _solve_built(model, replace(options, on_progress=show), share, None, own)

    with stopping_on_interrupt(clock):
        if model.config.init.mode == "operate":
            return operate(model, clock, solve_window, on_incumbent)
        outcome, results = _solve_built(model, options, clock, start, own, on_incumbent)
        if results is None:
            return outcome
        bridge.set_results(model, results, "optimal" if outcome.status == "solved" else "feasible")
        if _is_external(model):
            on_incumbent(outcome.as_progress(clock.elapsed, "done"), lambda: model)
    return outcome


def leave_time_for_results(clock: Clock, build_seconds: float) -> None:
    """End the solve early enough for its results to be made within the time limit."""
    clock.end_by(clock.limit - _RESULTS_SHARE * build_seconds)


def relaxation_bound(model: calliope.Model, options: SolveOptions) -> float | None:
    """The bound of the first stage alone, where units may run on any part of their capacity."""
    bound = relaxed_bound(bridge.build(model), options, Clock(options.time_limit))
    return None if bound is None else bridge.sense(model) * bound


def _build(model: calliope.Model) -> None:
    try:
        model.build(backend=backend_of(model))
    except NotImplementedError:
        names = list(model.math.build.piecewise_constraints.root)
        if not names:
            raise
        raise InputError(
            f"HiGHS cannot take the model's `piecewise_constraints` ({listed(names)}). Give "
            "`--solver gurobi` or `--solver cbc`, or write them as ordinary constraints."
        ) from None


def _is_external(model: calliope.Model) -> bool:
    return bool(model.config.build.backend != "highs")


def _solve_built(
    model: calliope.Model,
    options: SolveOptions,
    clock: Clock,
    start: xr.Dataset | None,
    solver_options: Mapping[str, Any],
    on_incumbent: OnIncumbent | None = None,
) -> tuple[Outcome, xr.Dataset | None]:
    if _is_external(model):
        from calliope_ext.backend.other_solvers import solve_external  # and Pyomo

        with interrupting_children():
            outcome, results = solve_external(model, options, clock, solver_options)
    else:
        outcome, x = solve_problem(
            bridge.build(model),
            options,
            clock,
            start=None if start is None else bridge.read(model, start),
            sense=bridge.sense(model),
            solver_options=solver_options,
            on_incumbent=on_incumbent,
        )
        results = None if x is None else bridge.results_at(model, x)
    if outcome.status == "infeasible":
        outcome = replace(outcome, reason=why_infeasible(model, options, clock, outcome.conflict))
    return outcome, results


def why_infeasible(
    model: calliope.Model, options: SolveOptions, clock: Clock, steps: tuple[int, ...]
) -> str | None:
    """Say what a built model cannot meet, if a short solve finds that. `steps` fail for sure."""
    brief = clock.within(_DIAGNOSIS_SECONDS)

    def least(problem: Problem) -> Floats | None:
        loose = SolveOptions(workers=options.workers, settings=options.settings)
        return solve_problem(problem, loose, brief.for_work(options.settings.repair_work))[1]

    return diagnose(model, least, steps)
