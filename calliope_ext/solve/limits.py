"""A `flow_cap_max` for each unit that has none, which cuts off no optimum.

All limits come from a relaxation without big-Ms, in which a unit may run on part of its capacity.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext import words
from calliope_ext.errors import Faults, Note, calliope_errors
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.blocks import spans
from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.matrix.propagation import highest
from calliope_ext.model.definitions.tech_data import lacks_limit, no_limit
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.project.definition import FittedUnits
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.linearise import LARGEST_CAPACITY
from calliope_ext.model.units.unit import FittedUnit, Unit
from calliope_ext.solve.largest_size import UnlimitedUnit, affordable, affordable_by_price

ReadModel = Callable[..., JoinedModel]
"""Gives the Calliope models with the given units in them; with `relaxed=True`, without big-Ms."""

_GUESSES = (2, 20, 200)  # times the largest flow that the model states
_SCALES = (
    ("sink_use_equals", "sink_use_min", "flow_cap_min"),
    ("sink_use_max", "source_use_equals", "source_use_max", "export_max", "flow_cap_max"),
)


class Limits:
    """The limits that follow from the model's rows, and then those from the cost of a schedule.

    Args:
        units: All the model's units, with a limit or without.
        read_relaxed: Gives the Calliope models with some units in them, without big-Ms.
        build: Gives their matrix.
    """

    def __init__(
        self,
        units: FittedUnits,
        read_relaxed: Callable[[FittedUnits], JoinedModel],
        build: Callable[[JoinedModel], Problem] = JoinedModel.problem,
    ) -> None:
        self._units = units
        hulls = tuple(replace(one, formulation="sos2") if _on_grid(one) else one for one in units)
        joined = read_relaxed(hulls)
        with calliope_errors("build", (ModelError, BackendError, NotImplementedError)):
            self._problem = build(joined).relaxed()
        self._inputs = {one.unit.name: model.inputs for model, own in joined.cases for one in own}
        self._sense = joined.sense
        upper = highest(self._problem)
        unlimited = _unlimited_units(joined)
        self._most = {s.name: s.limit(upper[s.capacity], upper[s.active].max()) for s in unlimited}
        self._open = [one for one in unlimited if self._most[one.name] > LARGEST_CAPACITY]
        self._unlimited = unlimited
        # SPORES looks beyond the optimum.
        self._can_compare = joined.models[0].config.init.mode == "base"

    def guesses(self) -> Iterator[FittedUnits]:
        """Ever wider limits for a first schedule, if one is needed. They prove no bound."""
        exact = tuple(one.exactly() if one.unit.waste_can_pay else one for one in self._units)
        if not (self._open and self._can_compare):
            return
        for factor in _GUESSES:
            guess = {one.name: factor * _largest_flow(self._inputs[one.name]) for one in self._open}
            yield limited(exact, self._inputs, self._most | guess)

    def proven(self, objective: float | None, clock: Clock) -> FittedUnits | None:
        """The units with their limits, given any schedule's objective; None if time runs out."""
        most = dict(self._most)
        why_not = "none follows from the model's flows, and there is no schedule to compare with"
        if objective is not None and clock.left > 0:
            is_long = len(spans(self._problem.hours.size)) > 1
            derive = affordable_by_price if is_long else affordable
            most |= derive(self._problem, self._open, self._sense * objective, clock)
            why_not = "none follows from the model, in which a larger unit need not cost more"
        if clock.left <= 0:
            return None
        with Faults() as faults:
            for one in self._open:
                if most[one.name] > LARGEST_CAPACITY:
                    faults.add(no_limit(one.unit, why_not))
        for one in self._unlimited:
            why = "the model's flows leave no room for a larger unit to run"
            if self._most[one.name] > LARGEST_CAPACITY:
                why = f"no larger unit beats a first schedule, of {words.precise(objective or 0.0)}"
            warnings.warn(
                f"{one.name} has no `flow_cap_max`, so it gets {most[one.name]:g} for "
                f"`{one.unit.carrier}`: {why}. A tighter one of your own solves faster.",
                Note,
                stacklevel=2,
            )
        return limited(self._units, self._inputs, most)


def _unlimited_units(joined: JoinedModel) -> list[UnlimitedUnit]:
    """The units that lack a limit, each with its columns in all the cases that have it."""
    found: dict[str, UnlimitedUnit] = {}
    for (model, units), problem, position in zip(
        joined.cases, joined.problems(), joined.joint.columns, strict=True
    ):
        for fitted in filter(lacks_limit, units):
            own = UnlimitedUnit.of(model, problem, fitted.unit)
            active, least = position[own.active], own.least
            if own.name in found:
                active = np.append(found[own.name].active, active)
                least = max(found[own.name].least, least)
            found[own.name] = UnlimitedUnit(own.unit, int(position[own.capacity]), active, least)
    return list(found.values())


def limited(
    units: FittedUnits, inputs: Mapping[str, xr.Dataset], limits: Mapping[str, float]
) -> FittedUnits:
    """The units, with `limits` for those that lack one. Both mappings are by the unit's name."""

    def with_limit(unit: Unit) -> Unit:
        at = TechAtNode(inputs[unit.name], unit.node, unit.tech)
        carriers = at.carriers("carrier_in") + at.carriers("carrier_out")
        own = {name: at.number("flow_cap_max", name) for name in map(unit.slot, carriers)}
        known = {name: most for name, most in own.items() if most is not None}
        most = limits[unit.name]
        return replace(unit, capacity_max=most, capacity_limits=known | {unit.carrier: most})

    return tuple(replace(u, unit=with_limit(u.unit)) if lacks_limit(u) else u for u in units)


def _on_grid(fitted: FittedUnit) -> bool:
    return fitted.formulation == "triangles" and fitted.unit.capacity_max is None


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
