"""Calliope's operate mode, with each of its windows solved by our own solve."""

import math
from collections.abc import Callable
from typing import Any

import calliope
import xarray as xr

from calliope_ext.solving.backends import bridge
from calliope_ext.solving.backends.patches import replaced
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.outcome import Outcome

WindowSolve = Callable[[Clock], tuple[Outcome, xr.Dataset | None]]

_SHARE = 3.0
"""A window may take this many times its even share of the time left."""


class _NoSchedule(Exception):
    pass


def operate(model: calliope.Model, clock: Clock, solve_window: WindowSolve) -> Outcome:
    """Roll a built model through its windows. Each has a gap, but the whole has no bound."""
    outcomes: list[Outcome] = []

    def solve_next(*_: Any, **__: Any) -> xr.Dataset:
        windows_left = model.inputs.sizes["windowsteps"] - len(outcomes)
        outcome, results = solve_window(clock.share(_SHARE / (_SHARE + windows_left - 1)))
        outcomes.append(outcome)
        if results is None:
            raise _NoSchedule
        return results.assign_attrs(termination_condition="feasible")

    try:
        with replaced(type(model.backend), "_solve", solve_next):
            results = model._solve_operate(model.config.solve)
    except _NoSchedule:
        return Outcome(outcomes[-1].status, None, None, interrupted=clock.interrupted)
    bridge.set_results(model, results, results.attrs.pop("termination_condition"))
    solved = all(outcome.status == "solved" for outcome in outcomes)
    return Outcome("solved" if solved else "time_limit", _operating_cost(model), None)


def _operating_cost(model: calliope.Model) -> float:
    """The cost of the timesteps kept; Calliope's own totals count each look-ahead again."""
    inputs, results = model.inputs, model.results

    def parameter(name: str) -> Any:
        default = model.math.build.parameters[name].default
        return inputs[name].fillna(default) if name in inputs else default

    parts = []
    if "cost_operation_variable" in results:
        parts.append(results.cost_operation_variable * parameter("objective_cost_weights"))
    if "unmet_demand" in results:
        missed = results.unmet_demand - results.unused_supply
        parts.append(missed * inputs.timestep_weights * parameter("bigM"))
    return math.fsum(float(part.sum()) for part in parts)
