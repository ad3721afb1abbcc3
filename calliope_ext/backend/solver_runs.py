"""One run of Gurobi's own interface, or of a solver that Pyomo knows, on a minimisation."""

import logging
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import calliope
import pandas as pd
import pyomo.kernel as pmo
from pyomo.opt import SolverFactory, TerminationCondition

from calliope_ext.backend.choice import family
from calliope_ext.mip.clock import Clock

Ending = Literal["optimal", "time_limit", "stopped", "interrupted", "infeasible", "either"]
"""`either` is infeasible or unbounded."""

_PYOMO_ENDINGS: dict[Any, Ending] = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.maxTimeLimit: "time_limit",
    TerminationCondition.intermediateNonInteger: "time_limit",
    TerminationCondition.userInterrupt: "interrupted",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.unbounded: "either",  # a MIP's relaxation may be all that is unbounded
    TerminationCondition.infeasibleOrUnbounded: "either",
}
_GLPK_ENDINGS: dict[str, Ending] = {  # by the words in its log, which Pyomo does not know
    "GAP TOLERANCE REACHED": "optimal",
    "TIME LIMIT EXCEEDED": "time_limit",
    "NO PRIMAL FEASIBLE": "infeasible",
    "NO INTEGER FEASIBLE": "infeasible",
    "NO DUAL FEASIBLE": "either",
    "UNBOUNDED": "either",
}


@dataclass(frozen=True)
class SolverReport:
    """How one run of a solver ended. If it has a `point`, the backend's variables hold that."""

    ending: Ending
    point: bool = False
    bound: float | None = None


def run_gurobi(model: calliope.Model, options: Mapping[str, Any], clock: Clock) -> SolverReport:
    """Run Gurobi's own interface on a built model, until `clock` is interrupted at most."""
    from gurobipy import GRB

    instance, log = model.backend._instance, _log_file(model, "gurobi")
    quiet = {"OutputFlag": 0} if log is None else {"LogToConsole": 0, "LogFile": log}
    known = {name.lower() for name in dir(GRB.Param)}
    for name, value in (quiet | dict(options)).items():
        if str(name).lower().replace("_", "") not in known:  # Gurobi would only log it
            raise ValueError(f"it has no option `{name}`, which is in `solver_options`")
        instance.setParam(name, value)
    instance.optimize(lambda *_: instance.terminate() if clock.interrupted else None)
    endings: dict[int, Ending] = {
        GRB.OPTIMAL: "optimal",
        GRB.TIME_LIMIT: "time_limit",
        GRB.INTERRUPTED: "interrupted",
        GRB.INFEASIBLE: "infeasible",
        GRB.UNBOUNDED: "either",
        GRB.INF_OR_UNBD: "either",
    }
    ending = endings.get(instance.Status, "stopped")
    if not instance.SolCount or ending == "either":
        return SolverReport(ending)
    if instance.IsMIP:
        return SolverReport(ending, True, instance.ObjBound)
    return SolverReport(ending, True, instance.ObjVal if ending == "optimal" else None)


def run_pyomo(model: calliope.Model, options: Mapping[str, Any], _: Clock) -> SolverReport:
    """Run the Pyomo solver that a built model names."""
    settings, instance = model.config.solve, model.backend._instance
    if not hasattr(instance, "part_load_sos2"):
        instance.part_load_sos2 = pmo.sos_list(map(pmo.sos2, _sos2_sets(model)))
    model.backend.shadow_prices.deactivate()
    logging.getLogger("gurobipy").setLevel(logging.ERROR)  # as Calliope does
    solver = SolverFactory(settings.solver, solver_io=settings.solver_io)
    solver.options.update(options)
    if hasattr(solver, "set_instance"):
        solver.set_instance(instance)
    log = _log_file(model, "solver")
    report = solver.solve(instance, load_solutions=False, **({"logfile": log} if log else {}))
    ended, said = report.solver[0].termination_condition, str(getattr(solver, "_log", ""))
    ending = _PYOMO_ENDINGS.get(ended, "stopped")
    if family(settings.solver) == "glpk":
        ending = next((end for words, end in _GLPK_ENDINGS.items() if words in said), ending)
    if (
        ending in ("infeasible", "either")
        or ended == TerminationCondition.intermediateNonInteger
        or not len(report.solution)
        or not report.solution[0].variable
    ):
        return SolverReport(ending)
    instance.load_solution(report.solution[0])
    return SolverReport(ending, True, _bound(family(settings.solver), report.problem[0], said))


def _bound(solver: str, report: Mapping[str, Any], log: str) -> float | None:
    """Return the solver's lower bound, if it is a proven one."""
    lower, upper = report["Lower bound"], report["Upper bound"]
    line = re.search(r"^Lower bound: +(-?\d+\.\d{3})$", log, re.M)
    if solver == "cbc" and line:
        return float(line[1]) - 5e-4  # Pyomo prefers an earlier line, which has fewer digits
    if not isinstance(lower, int | float) or not math.isfinite(lower):
        return None
    if solver == "cbc":
        return lower if lower == upper else None
    # For some solvers Pyomo gives the objective as the bound, though they stopped at a gap.
    return lower if solver == "gurobi" or lower != upper else None


def _log_file(model: calliope.Model, name: str) -> str | None:
    folder = model.config.solve.save_logs
    if folder is None:
        return None
    Path(folder).mkdir(parents=True, exist_ok=True)
    return str(Path(folder) / f"{name}.log")


def _sos2_sets(model: calliope.Model) -> Iterator[list[Any]]:
    """Yield the weights of each unit and timestep whose math leaves adjacency to the solver."""
    native = model.backend.inputs.get("part_load_native_sos2")
    if native is None or not native.any():
        return
    weights = model.backend.get_variable("part_load_weight").where(native)
    ordered = weights.transpose("nodes", "techs", "timesteps", ...).values
    for members in ordered.reshape(-1, ordered.shape[-1]):
        if pd.notna(members).sum() > 2:
            yield list(members[pd.notna(members)])
