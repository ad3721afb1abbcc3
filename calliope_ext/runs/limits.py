"""A `flow_cap_max` for each unit that has none, which cuts off no optimum.

All limits come from a relaxation without big-Ms, in which a unit may run on part of its capacity.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context

import calliope
import numpy as np
import xarray as xr
from calliope.exceptions import BackendError, ModelError
from scipy import sparse

from calliope_ext.definitions.assembly import MATH_NAME, assemble
from calliope_ext.definitions.tech_data import lacks_limit, no_limit
from calliope_ext.errors import Faults, Note, calliope_errors
from calliope_ext.reading.definition import Definition
from calliope_ext.runs.propagation import highest
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.backends.columns import NO_COLUMN, columns, constraints, rows
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import Solver
from calliope_ext.solving.matrix.lp import solve_lp
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem
from calliope_ext.solving.matrix.scaling import scale
from calliope_ext.solving.outcome import SolveOptions
from calliope_ext.solving.solve_matrix import solve_problem
from calliope_ext.units.efficiency_laws import users_own
from calliope_ext.units.keys import TechAtNode
from calliope_ext.units.linearise import LARGEST_CAPACITY
from calliope_ext.units.unit import FittedUnit, Unit

Units = tuple[FittedUnit, ...]

_FIRST_GAP, _FIRST_SECONDS = 0.1, 30.0
_TRIALS = (2, 20, 200)  # times the relaxation's largest flow
_SAFETY = 1e-6
_FLOWS = ("flow_in", "flow_out")
_NEED_NO_SIZE = (
    *("part_load_", "flow_in_max", "flow_out_max", "ramping_", "available_flow_cap"),
    *("flow_capacity_minimum", "source_availability_supply"),
)
"""The rows that a unit which never runs meets at its least capacity."""


def with_limits(definition: Definition, units: Sequence[FittedUnit]) -> Units:
    """The units, each with a limit on its capacity if it needs one. A note says which."""
    units = tuple(units)
    if not any(map(lacks_limit, units)):
        return units
    hulls = [replace(one, formulation="sos2") if _on_grid(one) else one for one in units]
    model = _read(definition, hulls, relaxed=True)
    problem = _build(model).relaxed()
    sought = [_Sought.of(model, problem, one.unit) for one in units if lacks_limit(one)]

    upper = highest(problem)
    limits = {one.name: one.limit(upper[one.capacity], upper[one.active].max()) for one in sought}
    reasons = dict.fromkeys(limits, "the model's flows leave no room for a larger unit to run")
    rest = [one for one in sought if limits[one.name] > LARGEST_CAPACITY]
    cost = None
    if rest and model.config.init.mode == "base":  # SPORES looks beyond the optimum
        cost = _first_cost(definition, units, model, problem, limits)
    if cost is not None:
        limits |= _affordable(problem, rest, cost)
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


@dataclass(frozen=True)
class _Sought:
    """A unit without a limit, in the relaxation."""

    unit: Unit
    capacity: int
    active: Ints
    least: float
    """A capacity that will do if the unit never runs; infinite if a larger one may pay."""

    @property
    def name(self) -> str:
        return self.unit.name

    @classmethod
    def of(cls, model: calliope.Model, problem: Problem, unit: Unit) -> "_Sought":
        place = {"nodes": unit.node, "techs": unit.tech}
        capacity = int(columns(model, "flow_cap").sel(place).sel(carriers=unit.carrier))
        entries = problem.by_column[:, [capacity]].tocoo()
        side = np.where(
            entries.data > 0, problem.row_lower[entries.row], problem.row_upper[entries.row]
        )
        names = set(constraints(model)) - users_own(model, "constraints")
        harmless = [rows(model, n).values.ravel() for n in names if n.startswith(_NEED_NO_SIZE)]
        may_pay = (
            problem.cost[capacity] < 0
            or not np.isin(entries.row[np.isfinite(side)], np.concatenate(harmless)).all()
            or (unit.plant.standby and unit.waste_can_pay)
        )
        at = TechAtNode(model.inputs, unit.node, unit.tech)
        bought = [at.number(f"purchased_units_min{of}") or 1 for of in ("", "_systemwide")]
        least = (at.number("flow_cap_min", unit.carrier) or 0.0) * max(bought)
        active = columns(model, "part_load_active_cap").sel(place).values
        return cls(unit, capacity, active, math.inf if may_pay else least)

    def limit(self, capacity: float, active: float) -> float:
        """From limits on the capacity and on the part of it that runs, rounded up."""
        most = min(capacity, max(self.least, self.unit.plant.machines * active)) * (1 + _SAFETY)
        return float(Context(3, ROUND_CEILING).create_decimal(max(float(most), 0.0)))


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
    relaxation: Problem,
    limits: Mapping[str, float],
) -> float | None:
    """The cost of a schedule on the fits, under guessed limits. Any guess gives a true one."""
    solved = solve_lp(relaxation)
    if solved is None:
        return None
    exact = tuple(one.exactly() if one.unit.waste_can_pay else one for one in units)
    flows = np.concatenate([columns(model, name).values.ravel() for name in _FLOWS])
    flows = flows[flows != NO_COLUMN]
    least = model.inputs.get("flow_cap_min", xr.DataArray(0.0)).fillna(0.0).max()
    largest = max(float(least), (solved[0][flows] / relaxation.hours[relaxation.step[flows]]).max())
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


def _affordable(problem: Problem, sought: Sequence[_Sought], cost: float) -> dict[str, float]:
    """The limits within which the relaxation can still cost as little as `cost`."""
    scaled = scale(problem)
    own, cutoff = scaled.problem, (cost - problem.offset) / scaled.money
    costs = sparse.csr_array(own.cost[np.newaxis])
    solver = Solver(own.with_rows(costs, -np.inf, cutoff + _SAFETY * (1 + abs(cutoff))), Clock())

    def most(summed: Ints) -> float:
        direction: Floats = np.zeros(own.cost.size)
        direction[summed] = -scaled.columns[summed] / scaled.columns[summed].max()
        solver.set_cost(direction)
        answer = solver.run()
        if answer.x is None or not answer.finished:
            return math.inf
        return float(answer.x[summed] @ scaled.columns[summed])

    return {one.name: one.limit(most(np.array([one.capacity])), most(one.active)) for one in sought}
