"""From a Calliope model to its results, by whichever strategy suits it."""

import math

import calliope
import xarray as xr

from calliope_ext.solving import bridge
from calliope_ext.solving.engine import Clock, Solver
from calliope_ext.solving.outcome import Outcome, SolveOptions


def backend_of(model: calliope.Model) -> str:
    """`highs`, unless the model itself asks for another backend or for a Pyomo solver."""
    if "backend" in model.config.build.model_fields_set:
        return model.config.build.backend
    chosen = "solver" in model.config.solve.model_fields_set
    return "pyomo" if chosen and "highs" not in model.config.solve.solver else "highs"


def solve(
    model: calliope.Model,
    options: SolveOptions,
    *,
    start: xr.Dataset | None = None,
    started: float | None = None,
) -> Outcome:
    """Build and solve the model; if a schedule is found, it becomes `model.results`."""
    clock = Clock(options.time_limit, started)
    problem = bridge.build(model)
    gaps = {"mip_rel_gap": options.gap, "mip_abs_gap": options.absolute_gap}
    answer = Solver(problem, clock, gaps).run()
    if answer.x is None:
        return Outcome("infeasible" if answer.bound == math.inf else "no_solution", None, None)
    bridge.load(model, answer.x)
    return Outcome("solved" if answer.finished else "time_limit", answer.objective, answer.bound)
