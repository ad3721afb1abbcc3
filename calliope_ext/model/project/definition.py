"""What a run solves: a model's definition, or under a project that of each scenario."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, Self

import calliope
import xarray as xr

from calliope_ext.model.definitions.amendment import Amendment, amend_inputs, read_with_math
from calliope_ext.model.definitions.assembly import MATH_NAME, assemble
from calliope_ext.model.joined import WEIGHT, JoinedModel
from calliope_ext.model.project.case_inputs import in_case
from calliope_ext.model.project.life import Life
from calliope_ext.model.project.service import Place
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.units.unit import FittedUnit

type FittedUnits = tuple[FittedUnit, ...]


@dataclass(frozen=True)
class RunDefinition:
    """The definitions from which the models of a run are read. Cases count from 0."""

    scenarios: tuple[Definition, ...]
    unit_counts: tuple[int, ...]
    """How many of the run's units belong to each scenario."""
    life: Life | None = None

    @property
    def cases(self) -> range:
        return range(len(self.life.cases) if self.life else 1)

    def scenario_of(self, case: int) -> int:
        return case % len(self.scenarios)

    def units_of(self, scenario: int, units: Sequence[FittedUnit]) -> FittedUnits:
        """Those of the run's units that belong to one scenario."""
        ends = list(pairwise(accumulate(self.unit_counts, initial=0)))
        return tuple(units[slice(*ends[scenario])])

    def stands(self, place: Place, case: int) -> bool:
        return self.life is None or self.life.stands(place, self.life.cases[case])

    def with_solver_of(self, config: Mapping[str, Any]) -> Self:
        """Every scenario with the backend and the solver's options of this `config`."""
        scenarios = []
        for one in self.scenarios:
            own = one.data["config"] | {"solve": config.get("solve", {})}
            if "backend" in config.get("build", {}):
                own["build"] = own.get("build", {}) | {"backend": config["build"]["backend"]}
            scenarios.append(replace(one, data=one.data | {"config": own}))
        return replace(self, scenarios=tuple(scenarios))

    def read(
        self,
        units: FittedUnits,
        amendments: Sequence[Amendment] = (),
        native_sos2: bool = False,
        relaxed: bool = False,
    ) -> JoinedModel:
        """The model of each case. The periods of a scenario are read once for all.

        Args:
            units: The fitted units of each scenario in turn.
            amendments: The changes for this solve.
            native_sos2: Leave adjacency to the solver's own SOS2 sets.
            relaxed: Let units lack a limit on their capacity.
        """
        known: dict[tuple[int, str], calliope.Model] = {}
        models, case_units = [], []
        for case in self.cases:
            scenario = self.scenario_of(case)
            own = [one for one in amendments if one.case in (None, case)]
            key = scenario, json.dumps([one.math for one in own if one.math], default=str)
            if key not in known:
                known[key] = self.read_scenario(scenario, units, own, native_sos2, relaxed)
            models.append(self.in_case(known[key], case, own))
            placed = self.units_of(scenario, units)
            standing = (one for one in placed if self.stands(one.unit.place, case))
            case_units.append(tuple(standing))
        return JoinedModel(tuple(models), tuple(case_units), units, self.life)

    def read_scenario(
        self,
        scenario: int,
        units: Sequence[FittedUnit],
        amendments: Sequence[Amendment] = (),
        native_sos2: bool = False,
        relaxed: bool = False,
    ) -> calliope.Model:
        """A scenario's model with all the plant of the life, and the math of the amendments."""
        definition = self.scenarios[scenario]
        data, math = assemble(definition, self.units_of(scenario, units), native_sos2, relaxed)
        return read_with_math(replace(definition, data=data), {MATH_NAME: math}, amendments)

    def in_case(
        self, model: calliope.Model, case: int, amendments: Sequence[Amendment] = ()
    ) -> calliope.Model:
        """A scenario's model as it is in one case, with the inputs of the amendments."""
        if self.life is not None:
            model = in_case(model, self.life, self.life.cases[case])
            model.inputs[WEIGHT] = xr.DataArray(self.life.cases[case].weight)
        amend_inputs(model, amendments)
        return model
