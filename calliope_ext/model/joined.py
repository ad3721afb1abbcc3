"""The Calliope models that one run solves together: one, or a model for each case of a project."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import calliope
import numpy as np
import xarray as xr
from scipy import sparse

from calliope_ext.backend import bridge
from calliope_ext.backend.arrays.backend import arrays_of, build_like
from calliope_ext.backend.columns import NO_COLUMN, columns, variables
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.joining import Joint
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.model.project.life import Life
from calliope_ext.model.reading.own_math import names_behind
from calliope_ext.model.units.efficiency_laws import users_own
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import FittedUnit

WEIGHT = "part_load_case_weight"
"""The input that holds what a case's objective counts."""
LIFE_AMOUNT, LIFE_CAP = "part_load_life_amount", "part_load_life_cap"
"""An expression that is added up by the cases' weights, and the input with a cap on that sum."""

_DESIGN = (
    *("flow_cap", "storage_cap", "source_cap", "area_use", "purchased_units"),
    *map(each, ("flow_cap", "bought")),
)
"""The variables that all cases share, beside those that `cost_investment` uses."""
_TIME = {"timesteps", "datesteps", "clusters"}


@dataclass(frozen=True, eq=False)
class JoinedModel:
    """Models with one design. Its points and its problem are over the columns of them all."""

    models: tuple[calliope.Model, ...]
    case_units: tuple[tuple[FittedUnit, ...], ...]
    """The units that stand in each model."""
    units: tuple[FittedUnit, ...]
    """All units, with those of each scenario in turn."""
    life: Life | None = None

    @property
    def cases(self) -> list[tuple[calliope.Model, tuple[FittedUnit, ...]]]:
        """Each model with its units."""
        return list(zip(self.models, self.case_units, strict=True))

    @property
    def weights(self) -> list[float]:
        return [float(model.inputs.get(WEIGHT, 1.0)) for model in self.models]

    @property
    def sense(self) -> int:
        """1 if the built models minimise, and −1 if they maximise."""
        return bridge.sense(self.models[0])

    @property
    def results(self) -> tuple[xr.Dataset, ...]:
        return tuple(model.results for model in self.models)

    def with_units(self, units: tuple[FittedUnit, ...]) -> Self:
        """The same models, with each of `units` in the place of its counterpart."""
        counterparts = dict(zip(map(id, self.units), units, strict=True))
        by_case = tuple(tuple(counterparts[id(one)] for one in own) for own in self.case_units)
        return replace(self, case_units=by_case, units=units)

    def build(self) -> None:
        """Build each model on HiGHS. Those that differ only in prices share their rows."""
        for number, model in enumerate(self.models):
            if not model.is_built:
                twin = next((one for one in self.models[:number] if _same_rows(one, model)), None)
                with quick_calliope():
                    if twin is None or not build_like(model, twin):
                        model.build(backend="highs")

    def problems(self) -> list[Problem]:
        """The matrix of each model."""
        self.build()
        return [bridge.build(model) for model in self.models]

    @cached_property
    def joint(self) -> Joint:
        """Where each model's columns stand among all."""
        problems = self.problems()
        return Joint.of(problems, [self._shared(model) for model in self.models])

    def problem(self, cases: Sequence[Problem] | None = None) -> Problem:
        """The problem of the whole; from the models' own matrices, unless `cases` has others."""
        cases = self.problems() if cases is None else cases
        if self.life is None:
            return cases[0]
        whole = self.joint.joined(cases, self.weights)
        if LIFE_CAP not in self.models[0].inputs:
            return whole
        terms, room = np.zeros(whole.cost.size), float(self.models[0].inputs[LIFE_CAP].max())
        for model, at, weight in zip(self.models, self.joint.columns, self.weights, strict=True):
            arrays = arrays_of(model.backend)
            if arrays is None:
                raise InputError(
                    "a cap on a project's life cannot be set in this model's own math."
                )
            own, constant = arrays.objective(LIFE_AMOUNT)
            terms[at] += weight * own
            room -= weight * constant
        return whole.with_rows(sparse.csr_array(terms[np.newaxis]), -np.inf, room)

    def rescheduling(
        self, whole: Problem, x: Floats, cases: Sequence[Problem] | None = None
    ) -> Problem | None:
        """The problem of running the cases of weight 0 at their least cost; None if none is.

        The problem of the whole only has them met, at whatever cost.
        """
        numbers = [number for number, weight in enumerate(self.weights) if not weight]
        if not numbers:
            return None
        own = {n: bridge.build(self.models[n]) if cases is None else cases[n] for n in numbers}
        return self.joint.rescheduling(whole, x, own)

    def point(self, results: Sequence[xr.Dataset]) -> Floats:
        """Results for each model as a point, with NaN where they say nothing."""
        self.build()
        parts = list(map(bridge.read, self.models, results))
        return parts[0] if self.life is None else self.joint.point(parts)

    def parts(self, x: Floats) -> list[Floats]:
        """A point as one of each model."""
        return [x] if self.life is None else [x[at] for at in self.joint.columns]

    def load(self, x: Floats) -> None:
        """Make a point the results of the models."""
        for model, own in zip(self.models, self.parts(x), strict=True):
            bridge.load(model, own)

    def copy(self) -> Self:
        """The same models, into which another point can be loaded."""
        other = copy.copy(self)  # with its joint, if that is known
        vars(other)["models"] = tuple(map(copy.copy, self.models))
        return other

    def _shared(self, model: calliope.Model) -> dict[int, Hashable]:
        """The name and the labels of each column of the design."""
        shared: dict[int, Hashable] = {}
        if self.life is None:
            return shared
        for name in _design_variables(model) & set(variables(model)):
            numbers = columns(model, name)
            dims = sorted(map(str, numbers.dims))
            numbers = numbers.transpose(*dims)
            for position in np.argwhere(numbers.values != NO_COLUMN):
                at = {dim: numbers.indexes[dim][i] for dim, i in zip(dims, position, strict=True)}
                if (at.get("nodes"), at.get("techs")) not in self.life.apart:
                    shared[int(numbers.values[tuple(position)])] = (name, *at.values())
        return shared


def own_variables(model: calliope.Model) -> list[str]:
    """The variables of the user's math that have no time, and that the cases do not share."""
    defined = model.math.build.variables
    names = users_own(model, "variables") - _design_variables(model)
    return sorted(n for n in names if defined[n].active and not _TIME & set(defined[n].foreach))


def _design_variables(model: calliope.Model) -> set[str]:
    math = model.math.build
    names = {*_DESIGN, *names_behind([math.global_expressions["cost_investment"]], math)}
    defined = math.variables.root
    return {name for name in names & set(defined) if not _TIME & set(defined[name].foreach)}


def _same_rows(one: calliope.Model, other: calliope.Model) -> bool:
    """Whether two models differ in nothing that a variable or a constraint depends on."""
    math, first, second = one.math.build, one.inputs, other.inputs
    if set(first.variables) != set(second.variables) or not first.coords.equals(second.coords):
        return False
    differing = {name for name in first if not first.variables[name].equals(second.variables[name])}
    parts = [*math.variables.root.values(), *math.constraints.root.values()]
    if differing & {"active", *names_behind(parts, math)}:
        return False
    return math == other.math.build and one.config.build == other.config.build
