"""A `flow_cap_max` for each unit that has none, which cuts off no optimum.

All limits come from a relaxation without big-Ms, in which a unit may run on part of its capacity.
"""

import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import calliope
import numpy as np
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.definitions.assembly import MATH_NAME, assemble
from calliope_ext.definitions.tech_data import lacks_limit, no_limit
from calliope_ext.errors import Faults, Note, calliope_errors
from calliope_ext.reading.definition import Definition
from calliope_ext.runs.unlimited import Sought, affordable, affordable_by_price
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.blocks import spans
from calliope_ext.solving.matrix.problem import Problem
from calliope_ext.solving.matrix.propagation import highest
from calliope_ext.solving.outcome import SolveOptions
from calliope_ext.solving.solve_matrix import solve_problem
from calliope_ext.units.keys import TechAtNode
from calliope_ext.units.linearise import LARGEST_CAPACITY
from calliope_ext.units.unit import FittedUnit, Unit

LOGGER = logging.getLogger(__name__)

Units = tuple[FittedUnit, ...]

_FIRST_GAP, _FIRST_SECONDS = 0.1, 5.0
_TRIALS = (2, 20, 200)  # times the largest flow that the model states
_SCALES = (
    ("sink_use_equals", "sink_use_min", "flow_cap_min"),
    ("sink_use_max", "source_use_equals", "source_use_max", "export_max", "flow_cap_max"),
)


def with_limits(definition: Definition, units: Sequence[FittedUnit]) -> Units:
    """The units, each with a limit on its capacity if it needs one. A note says which."""
    units = tuple(units)
    if not any(map(lacks_limit, units)):
        return units
    hulls = [replace(one, formulation="sos2") if _on_grid(one) else one for one in units]
    model = _read(definition, hulls, relaxed=True)
    problem = _build(model).relaxed()
    sought = [Sought.of(model, problem, one.unit) for one in units if lacks_limit(one)]

    upper = highest(problem)
    limits = {one.name: one.limit(upper[one.capacity], upper[one.active].max()) for one in sought}
    reasons = dict.fromkeys(limits, "the model's flows leave no room for a larger unit to run")
    rest = [one for one in sought if limits[one.name] > LARGEST_CAPACITY]
    cost = None
    if rest and model.config.init.mode == "base":  # SPORES looks beyond the optimum
        LOGGER.info("Solving loosely, to derive the `flow_cap_max` that some units lack.")
        cost = _first_cost(definition, units, model, limits)
    if cost is not None:
        is_long = len(spans(problem.hours.size)) > 1
        limits |= (affordable_by_price if is_long else affordable)(problem, rest, cost)
        why = f"no larger unit beats a first schedule, of {bridge.sense(model) * cost:.6g}"
        reasons |= {one.name: why for one in rest}

    with Faults() as faults:
        for one in sought:
            if limits[one.name] > LARGEST_CAPACITY:
                faults.add(no_limit(one.unit, _WHY_NOT[cost is not None]))
    for one in sought:
        warnings.warn(
            f"{one.name} has no `flow_cap_max`, so it gets {limits[one.name]:g} for "
            f"`{one.unit.carrier}`: {reasons[one.name]}. A tighter one of your own solves faster.",
            Note,
            stacklevel=2,
        )
    return _limited(units, model, limits)


_WHY_NOT = {
    True: "none follows from the model, in which a larger unit need not cost more",
    False: "none follows from the model's flows, and there is no first schedule to compare with",
}


def _on_grid(fitted: FittedUnit) -> bool:
    return fitted.formulation == "triangles" and lacks_limit(fitted)


def _read(definition: Definition, units: Sequence[FittedUnit], relaxed: bool) -> calliope.Model:
    data, math = assemble(definition, units, relaxed=relaxed)
    return replace(definition, data=data).read({MATH_NAME: math})


def _build(model: calliope.Model) -> Problem:
    with calliope_errors("build", (ModelError, BackendError, NotImplementedError)):
        return bridge.build(model)


def _limited(units: Units, model: calliope.Model, limits: Mapping[str, float]) -> Units:
    def limited(unit: Unit) -> Unit:
        at = TechAtNode(model.inputs, unit.node, unit.tech)
        carriers = at.carriers("carrier_in") + at.carriers("carrier_out")
        own = {name: at.number("flow_cap_max", name) for name in map(unit.slot, carriers)}
        known = {name: most for name, most in own.items() if most is not None}
        most = limits[unit.name]
        return replace(unit, capacity_max=most, capacity_limits=known | {unit.carrier: most})

    return tuple(replace(one, unit=limited(one.unit)) if lacks_limit(one) else one for one in units)


def _first_cost(
    definition: Definition,
    units: Units,
    model: calliope.Model,
    limits: Mapping[str, float],
) -> float | None:
    """The cost of a schedule on the fits, under guessed limits. Any guess gives a true one."""
    exact = tuple(one.exactly() if one.unit.waste_can_pay else one for one in units)
    largest = _largest_flow(model.inputs)
    for factor in _TRIALS:
        guesses = {
            name: most if most <= LARGEST_CAPACITY else factor * largest
            for name, most in limits.items()
        }
        trial = _build(_read(definition, _limited(exact, model, guesses), relaxed=False))
        clock = Clock(_FIRST_SECONDS, patient=True)
        outcome, _ = solve_problem(trial, SolveOptions(gap=_FIRST_GAP), clock)
        if outcome.objective is not None:
            return outcome.objective
    return None


def _largest_flow(inputs: xr.Dataset) -> float:
    """A rate that gives the model's scale: of its demands if it has any, or else of its limits."""
    for names in _SCALES:
        rates = [0.0]
        for name in filter(inputs.__contains__, names):
            values = inputs[name] / (inputs.timestep_resolution if "_use_" in name else 1)
            rates.append(float(values.where(np.isfinite(values), 0.0).max()))
        if max(rates):
            break
    return max(rates)
