"""From a Calliope model to its results, by whichever strategy suits it."""

import calliope
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.backends.choice import backend_of
from calliope_ext.solving.backends.operate_mode import operate
from calliope_ext.solving.backends.other_solvers import solve_external
from calliope_ext.solving.backends.patches import quick_calliope
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.outcome import Outcome, SolveOptions
from calliope_ext.solving.solve_matrix import relaxed_bound, solve_problem

_RESULTS_SHARE = 0.35
"""Checking a schedule and making results of it takes about this share of the build's time."""


@quick_calliope()
def solve(
    model: calliope.Model,
    options: SolveOptions,
    *,
    start: xr.Dataset | None = None,
    started: float | None = None,
) -> Outcome:
    """Build and solve the model; if a schedule is found, it becomes `model.results`.

    `start` holds earlier results to begin from. The time limit and the trace count from `started`,
    on `time.monotonic`; by default, from now.
    """
    if model.config.init.mode == "spores":
        raise InputError(
            "SPORES mode is not solved here. Write the model out with `calliope-partload prepare` "
            "and solve that file with `calliope run`."
        )
    clock = Clock(options.time_limit, started, patient=options.until_schedule)
    before = clock.elapsed
    if not model.is_built:
        model.build(backend=backend_of(model))
    clock.limit -= _RESULTS_SHARE * (clock.elapsed - before)
    with clock.stopping_on_interrupt():
        if model.config.init.mode == "operate":
            return operate(model, clock, lambda share: _solve_built(model, options, share, None))
        outcome, results = _solve_built(model, options, clock, start)
    if results is not None:
        bridge.set_results(model, results, "optimal" if outcome.status == "solved" else "feasible")
    return outcome


def relaxation_bound(model: calliope.Model, options: SolveOptions) -> float | None:
    """The bound of the first stage alone, where units may run on any part of their capacity."""
    bound = relaxed_bound(bridge.build(model), options, Clock(options.time_limit))
    return None if bound is None else bridge.sense(model) * bound


def _solve_built(
    model: calliope.Model, options: SolveOptions, clock: Clock, start: xr.Dataset | None
) -> tuple[Outcome, xr.Dataset | None]:
    if model.config.build.backend != "highs":
        return solve_external(model, options, clock)
    outcome, x = solve_problem(
        bridge.build(model),
        options,
        clock,
        start=None if start is None else bridge.read(model, start),
        sense=bridge.sense(model),
        solver_options=model.config.solve.solver_options,
    )
    return outcome, None if x is None else bridge.results_at(model, x)
