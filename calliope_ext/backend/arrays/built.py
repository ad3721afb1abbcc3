"""A model's whole math as a matrix, and a point in it as Calliope's results."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, Self

import numpy as np
import xarray as xr
from calliope import exceptions
from calliope.backend import where_parser
from calliope.backend.parsing import ParsedBackendComponent
from calliope.schemas.config_schema import Build
from calliope.schemas.math_schema import CalliopeBuildMath
from scipy import sparse

from calliope_ext.backend.arrays.components import Component
from calliope_ext.backend.arrays.fields import NO_MEMBERS, Members, labelled
from calliope_ext.backend.arrays.linear import Linear, Unsupported
from calliope_ext.backend.arrays.scope import Scope
from calliope_ext.mip.matrix.problem import Floats

_INFINITE = 1e20
"""From here on, HiGHS takes a bound for none."""


class BuiltMatrix:
    """The columns and rows that Calliope's HiGHS backend would make, in the same order.

    `like` is the matrix of a model that is known to have the same rows, which are then shared.
    """

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def __init__(
        self, inputs: xr.Dataset, math: CalliopeBuildMath, config: Build, like: Self | None = None
    ) -> None:
        self.variables: dict[str, Members] = {}
        self.constraints: dict[str, Members] = {}
        self.expressions: dict[str, tuple[Members, Linear]] = {}
        """The global expressions and the objectives."""
        self._model = inputs, math, config
        with self._scope() as scope:
            self.lower, self.upper = self._add_variables(scope)
            for name, _, component in _components(scope, "global_expressions"):
                self.expressions[name] = component.expression()
                scope.define(name, *self.expressions[name])
            if like is None:
                self.matrix, self.row_lower, self.row_upper = self._add_constraints(scope)
            else:
                self.constraints, self.matrix = like.constraints, like.matrix
                self.row_lower, self.row_upper = like.row_lower, like.row_upper
            pieces = _components(scope, "piecewise_constraints")
            if any(component.where() is not None for *_, component in pieces):
                raise Unsupported("a piecewise constraint")
            for name, _, component in _components(scope, "objectives"):
                self.expressions[name] = component.expression()

    def objective(self, name: str) -> tuple[Floats, float]:
        """Each column's cost, and the constant."""
        terms = self.expressions[name][1]
        cost = np.bincount(terms.column, terms.factor, self.lower.size).astype(float)
        return cost, float(terms.constant.sum())

    def contradictions(self) -> Iterator[str]:
        """For each constraint with rows that hold no variable and are false, the first of them."""
        false = (np.diff(self.matrix.indptr) == 0) & ((self.row_lower > 0) | (self.row_upper < 0))
        for name, members in self.constraints.items():
            places = members.places[false[members.span]]
            if not places.size:
                continue
            at = np.unravel_index(places[0], tuple(members.sizes.values()) or 1)
            labels = self._model[0].indexes
            details = [f"{d}: {labels[d][i]}" for d, i in zip(members.sizes, at, strict=False)]
            if places.size > 1:
                details.append(f"and {places.size - 1} more")
            yield f"`{name}` ({', '.join(details)})" if details else f"`{name}`"

    def values(self, x: Floats, zero_threshold: float) -> dict[str, xr.DataArray]:
        """The variables, expressions and objectives at `x`."""
        parts = {name: (members, x[members.span]) for name, members in self.variables.items()}
        parts |= {name: (at, terms.at(x)) for name, (at, terms) in self.expressions.items()}
        return {
            name: self._array(members, np.where(np.abs(values) < zero_threshold, 0.0, values))
            for name, (members, values) in parts.items()
        }

    def postprocessed(self, values: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
        with self._scope() as scope:
            names = scope.math.postprocessed.root
            scope.results = values | dict.fromkeys(names, xr.DataArray(np.nan))
            for name, _, component in _components(scope, "postprocessed"):
                members, terms = component.expression()
                scope.results[name] = self._array(members, terms.constant)
        return {name: scope.results[name] for name in names}

    def _array(self, members: Members, values: Floats) -> xr.DataArray:
        return labelled(members.filled(values, np.nan), self._model[0])

    @contextmanager
    def _scope(self) -> Iterator[Scope]:
        scope = Scope(*self._model)
        try:
            yield scope
        except Unsupported as what:
            raise Unsupported(f"`{scope.component}` has {what}") from what

    def _add_variables(self, scope: Scope) -> tuple[Floats, Floats]:
        lowers: list[Floats] = []
        uppers: list[Floats] = []
        for name, definition in scope.math.variables.root.items():
            if not definition.active and name not in scope.given.variables:
                self.variables[name] = NO_MEMBERS
                scope.define(name, NO_MEMBERS)
        for name, definition, component in _components(scope, "variables"):
            first = sum(map(len, lowers))
            self.variables[name], lower, upper = component.variable(definition.bounds, first)
            scope.define(name, self.variables[name])
            lowers.append(lower)
            uppers.append(upper)
        return _bounds(lowers), _bounds(uppers)

    def _add_constraints(self, scope: Scope) -> tuple[sparse.csr_array, Floats, Floats]:
        blocks = [sparse.csr_array((0, self.lower.size))]
        lowers: list[Floats] = []
        uppers: list[Floats] = []
        for name, _, component in _components(scope, "constraints"):
            self.constraints[name], parts = component.constraint(sum(map(len, lowers)))
            blocks += [rows.matrix(self.lower.size) for rows in parts]
            lowers += [rows.lower for rows in parts]
            uppers += [rows.upper for rows in parts]
        return sparse.vstack(blocks, format="csr"), _bounds(lowers), _bounds(uppers)


def check_inputs(inputs: xr.Dataset, math: CalliopeBuildMath, config: Build) -> None:
    """Warn or raise as the math's `checks` say."""
    scope = Scope(inputs, math, config)
    parser = where_parser.generate_where_string_parser(**math.parsing_components["where"])
    found: dict[str, list[str]] = {"warn": [], "raise": []}
    for check in math.checks.root.values():
        if check.active:
            condition = parser.parse_string(check.where, parse_all=True)
            if scope.where(inputs.variables["active"], [condition], []) is not None:
                found[check.errors].append(check.message)
    exceptions.print_warnings_and_raise_errors(found["warn"], found["raise"])


def _components(scope: Scope, group: Any) -> Iterator[tuple[str, Any, Component]]:
    """The active components of a group, in the order in which they are built."""
    names = scope.math.parsing_components
    if group == "postprocessed":
        names = deepcopy(names)
        names["where"][group] = set(scope.math.postprocessed.root)
        names["expression"][group] = set(scope.math.postprocessed._active)
    definitions = scope.math[group].root
    for name in sorted(definitions, key=lambda name: getattr(definitions[name], "order", 0)):
        if definitions[name].active:
            scope.component = name
            parsed = ParsedBackendComponent(group, name, definitions[name], names)
            yield name, definitions[name], Component(scope, parsed)


def _bounds(parts: list[Floats]) -> Floats:
    values = np.concatenate([np.empty(0), *parts])
    return np.where(np.abs(values) >= _INFINITE, np.copysign(np.inf, values), values)
