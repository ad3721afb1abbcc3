"""How each unit ran in a solved model, and whether its flows were on its fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import calliope
import numpy as np

from calliope_ext.model.definitions.multipliers import CAPACITY, FLOW
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import SOURCE, each
from calliope_ext.model.units.unit import BANDS, FittedUnit, Unit

_ON_FIT = 1e-5  # of a flow's peak; solvers' own tolerances leave less
_SOLVER_TOLERANCE = 1e-8  # of the model's largest flow


def is_on_true_curves(model: calliope.Model) -> bool:
    """Whether the model was solved to a true gap, so that no fit has a say in its results."""
    formulations = model.inputs.get("part_load_formulation")
    return formulations is not None and bool((formulations == BANDS).any())


def flow_variable(unit: Unit, carrier: str) -> str:
    if carrier == SOURCE:
        return SOURCE
    inputs = (*unit.inputs, *unit.plant.other_fuels)
    is_input = unit.load_on_input if carrier == unit.carrier else carrier in inputs
    return "flow_in" if is_input else "flow_out"


def parts(unit: Unit, carrier: str, machine: int | None = None) -> list[tuple[str, str, float]]:
    """The variables, carriers and factors that sum to a curve's flow.

    That of a unit includes standby. A `machine` has none, and has a mix of fuels as one flow.
    """
    traded = unit.plant.loss_factors if carrier == unit.carrier else {}
    mixed = unit.plant.other_fuels if carrier == unit.plant.mixed and not machine else {}
    return [
        (flow_variable(unit, carrier), carrier, 1.0),
        *(("flow_out", name, factor) for name, factor in traded.items()),
        *(("flow_in", name, factor) for name, factor in mixed.items()),
    ]


def machines_of(unit: Unit) -> range:
    """The numbers of the unit's machines, if they have sizes of their own."""
    return range(1, unit.plant.machines + 1 if unit.plant.own_sizes else 0)


@dataclass(frozen=True)
class Schedule:
    """A unit that switches on and off, in a solved model. Arrays end in the timesteps."""

    fitted: FittedUnit
    given: TechAtNode
    solved: TechAtNode
    machine: int | None = None
    """Machines of their own sizes have a schedule each."""

    @classmethod
    def each(cls, model: calliope.Model, units: Iterable[FittedUnit]) -> list[Self]:
        return [
            cls(
                fitted,
                TechAtNode(model.inputs, fitted.unit.node, fitted.unit.tech),
                TechAtNode(model.results, fitted.unit.node, fitted.unit.tech),
                machine,
            )
            for fitted in units
            if fitted.formulation
            for machine in list[int | None](machines_of(fitted.unit)) or [None]
        ]

    def variable(self, name: str) -> str:
        return each(name) if self.machine else name

    def terms(self, carrier: str) -> list[tuple[str, str, float]]:
        """The `parts` of the running machines' flow."""
        unit = self.fitted.unit
        terms = parts(unit, carrier, self.machine)
        standby = [] if self.machine else [term for term in terms if term[1] in unit.plant.standby]
        return terms + [("part_load_standby_flow", of, -factor) for _, of, factor in standby]

    def factor(self, name: str, carrier: str | None = None) -> np.ndarray:
        slot = carrier and self.fitted.unit.slot(carrier)
        return self.given.array(name, slot).fillna(1).values

    def result(self, name: str, carrier: str | None = None) -> np.ndarray:
        slot = carrier and self.fitted.unit.slot(carrier)
        values = self.solved.array(self.variable(name), slot)
        values = values.sel(curve_machines=self.machine) if self.machine else values
        return values.transpose(..., "timesteps").fillna(0).values

    def flow(self, carrier: str) -> np.ndarray:
        """That of the running machines; for a CHP that trades power for heat, the equivalent."""
        flows = [factor * self.result(name, of) for name, of, factor in self.terms(carrier)]
        return np.sum(flows, axis=0)

    @property
    def available_hours(self) -> np.ndarray:
        """The flow at full load, for each unit of active capacity."""
        return self.factor(CAPACITY) * self.factor("timestep_resolution")

    @property
    def full_flow(self) -> np.ndarray:
        return self.available_hours * self.result("part_load_active_cap")

    @property
    def load(self) -> np.ndarray:
        full = self.full_flow
        return self.flow(self.fitted.unit.carrier) / np.where(full > 0, full, np.inf)

    def strays(self) -> dict[str, int]:
        """For each carrier whose flow left the fit, the number of timesteps in which it did."""
        if self.fitted.formulation == "triangles":
            return {}
        full, load, counts = self.full_flow, self.load, {}
        noise = _SOLVER_TOLERANCE * float(self.solved.inputs.flow_out.max())
        for carrier, line in self.fitted.fits[0].items():
            miss = abs(self.flow(carrier) - self.factor(FLOW, carrier) * full * line.at(load))
            allowed = _ON_FIT * line.flow.max() * full.max() + noise * max(1.0, line.flow.max())
            if count := int((miss > allowed).sum()):
                counts[carrier] = count
        return counts
