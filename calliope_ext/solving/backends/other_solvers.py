"""Solving with the Gurobi backend or a Pyomo solver, which get the model whole."""

import math
from collections.abc import Iterator
from typing import Any

import calliope
import numpy as np
import pandas as pd
import pyomo.kernel as pmo
import xarray as xr
from pyomo.opt import SolverFactory, TerminationCondition

from calliope_ext.errors import InputError
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.solving.stages.loose_limits import leak_error

_OPTION_NAMES = {  # for the relative gap, the absolute gap and the time limit
    "cbc": ("ratioGap", "allowableGap", "sec"),
    "cplex": ("mip_tolerances_mipgap", "mip_tolerances_absmipgap", "timelimit"),
    "glpk": ("mipgap", None, "tmlim"),
    "gurobi": ("MIPGap", "MIPGapAbs", "TimeLimit"),
    "scip": ("limits/gap", "limits/absgap", "limits/time"),
}
_WHOLE = 1e-5

Verdict = tuple[Status, float | None]
"""A status and a bound."""


def solve_external(
    model: calliope.Model, options: SolveOptions, clock: Clock
) -> tuple[Outcome, xr.Dataset | None]:
    """Solve a built model, and keep the schedule only if its integers are whole."""
    run = _run_gurobi if model.config.build.backend == "gurobi" else _run_pyomo
    status, bound = run(model, options, clock)
    if status not in ("solved", "time_limit"):
        return Outcome(status, None, None), None
    settings = model.config.solve
    results = model.backend.load_results(settings.postprocessing_active, settings.zero_threshold)
    if not _is_whole(model, results):  # at its time limit, CBC may return a relaxation
        return Outcome("no_solution", None, None), None
    _refuse_leaks(model, results)
    objective = float(results[model.backend.objective])
    if bound is not None:
        sense = bridge.sense(model)
        bound = sense * min(sense * bound, sense * objective) if math.isfinite(bound) else None
    trace = (Progress(clock.elapsed, "done", objective, bound),)
    return Outcome(status, objective, bound, trace), results


def _solver_options(
    model: calliope.Model, solver: str, options: SolveOptions, clock: Clock
) -> dict[str, Any]:
    names = _OPTION_NAMES.get(solver.split("_")[0], ())
    seconds = math.ceil(clock.left) if math.isfinite(clock.left) else None
    ours = zip(names, (options.gap, options.absolute_gap, seconds), strict=False)
    return model.config.solve.solver_options | {k: v for k, v in ours if k and v is not None}


def _run_gurobi(model: calliope.Model, options: SolveOptions, clock: Clock) -> Verdict:
    from gurobipy import GRB

    instance = model.backend._instance
    for name, value in {
        "OutputFlag": 0,
        **_solver_options(model, "gurobi", options, clock),
    }.items():
        instance.setParam(name, value)
    instance.optimize()
    if not instance.SolCount:
        return ("infeasible" if instance.Status == GRB.INFEASIBLE else "no_solution"), None
    return ("solved" if instance.Status == GRB.OPTIMAL else "time_limit"), instance.ObjBound


def _run_pyomo(model: calliope.Model, options: SolveOptions, clock: Clock) -> Verdict:
    settings, instance = model.config.solve, model.backend._instance
    if not hasattr(instance, "part_load_sos2"):
        instance.part_load_sos2 = pmo.sos_list(map(pmo.sos2, _sos2_sets(model)))
    model.backend.shadow_prices.deactivate()
    solver = _pyomo_solver(settings.solver, settings.solver_io)
    solver.options.update(_solver_options(model, settings.solver, options, clock))
    report = solver.solve(instance, load_solutions=False)
    ended = report.solver[0].termination_condition
    if ended == TerminationCondition.infeasible:
        return "infeasible", None
    if not len(report.solution) or ended == TerminationCondition.intermediateNonInteger:
        return "no_solution", None
    instance.load_solution(report.solution[0])
    bound = report.problem[0]["Lower bound" if bridge.sense(model) > 0 else "Upper bound"]
    status: Status = "solved" if ended == TerminationCondition.optimal else "time_limit"
    return status, float(bound) if isinstance(bound, int | float) else None


def _pyomo_solver(name: str, interface: str | None) -> Any:
    solver = SolverFactory(name, solver_io=interface)
    if not solver.available(exception_flag=False):
        raise InputError(
            f"The model asks for the solver `{name}`, which Pyomo cannot find. Install it, or set "
            "`config.build.backend: highs` to use the solver that comes with this package."
        )
    return solver


def _sos2_sets(model: calliope.Model) -> Iterator[list[Any]]:
    """The weights of each unit and timestep whose math leaves adjacency to the solver."""
    native = model.backend.inputs.get("part_load_native_sos2")
    if native is None or not native.any():
        return
    weights = model.backend.get_variable("part_load_weight").where(native)
    ordered = weights.transpose("nodes", "techs", "timesteps", ...).values
    for members in ordered.reshape(-1, ordered.shape[-1]):
        if pd.notna(members).sum() > 2:
            yield list(members[pd.notna(members)])


def _is_whole(model: calliope.Model, results: xr.Dataset) -> bool:
    variables = model.backend.math.variables.root
    values = [results[k] for k, v in variables.items() if v.domain == "integer" and k in results]
    return not any((abs(value - value.round()) > _WHOLE).any() for value in values)


def _refuse_leaks(model: calliope.Model, results: xr.Dataset) -> None:
    if "part_load_on" not in results or "flow_cap" not in results:
        return
    inputs = model.backend.inputs
    size = inputs.get("flow_cap_per_unit", xr.DataArray(np.nan))
    size = size.where(np.isfinite(size), results.flow_cap).where(inputs.part_load_carrier)
    active = results.part_load_active_cap
    miss = abs(active - results.part_load_on.round() * size.max("carriers"))
    leaking = (miss > 1e-3 * active.max("timesteps") + 1e-6).any("timesteps")
    for (node, tech), leaks in leaking.transpose("nodes", "techs").to_series().items():
        if leaks:
            raise leak_error(f"`{tech}` at `{node}`")
