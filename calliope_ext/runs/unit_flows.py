"""How each unit ran in a solved model, and whether its flows were on its fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import calliope
import numpy as np

from calliope_ext.definitions.multipliers import CAPACITY, FLOW
from calliope_ext.units.keys import TechAtNode
from calliope_ext.units.unit import FittedUnit, Unit

_ON_FIT = 1e-5  # of a flow's peak; solvers' own tolerances leave less
_SOLVER_TOLERANCE = 1e-6


def flow_variable(unit: Unit, carrier: str) -> str:
    is_input = unit.load_on_input if carrier == unit.carrier else carrier in unit.inputs
    return "flow_in" if is_input else "flow_out"


@dataclass(frozen=True)
class Schedule:
    """A unit that switches on and off, in a solved model. Arrays end in the timesteps."""

    fitted: FittedUnit
    given: TechAtNode
    solved: TechAtNode

    @classmethod
    def each(cls, model: calliope.Model, units: Iterable[FittedUnit]) -> list[Self]:
        return [
            cls(
                fitted,
                TechAtNode(model.inputs, fitted.unit.node, fitted.unit.tech),
                TechAtNode(model.results, fitted.unit.node, fitted.unit.tech),
            )
            for fitted in units
            if fitted.formulation
        ]

    def factor(self, name: str, carrier: str | None = None) -> np.ndarray:
        return self.given.array(name, carrier).fillna(1).values

    def result(self, name: str, carrier: str | None = None) -> np.ndarray:
        return self.solved.array(name, carrier).transpose(..., "timesteps").fillna(0).values

    def flow(self, carrier: str) -> np.ndarray:
        return self.result(flow_variable(self.fitted.unit, carrier), carrier)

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
        for carrier, line in self.fitted.fits[0].items():
            miss = abs(self.flow(carrier) - self.factor(FLOW, carrier) * full * line.at(load))
            allowed = _ON_FIT * line.flow.max() * full.max() + _SOLVER_TOLERANCE
            if count := int((miss > allowed).sum()):
                counts[carrier] = count
        return counts
