"""One variable, expression or constraint of the math: its members and what each stands for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from calliope.backend.parsing import ParsedBackendComponent

from calliope_ext.backend.arrays.expressions import Reader
from calliope_ext.backend.arrays.fields import NO_MEMBERS, Field, Members, Points
from calliope_ext.backend.arrays.linear import Linear, Unsupported
from calliope_ext.backend.arrays.rows import Rows
from calliope_ext.backend.arrays.scope import Scope, by_calliope
from calliope_ext.mip.matrix.problem import Floats, Ints


@dataclass(frozen=True)
class Component:
    scope: Scope
    parsed: ParsedBackendComponent

    def where(self) -> xr.Variable | None:
        """Where the component has members; None if it has none."""
        if not set(self.parsed.sets) <= set(self.scope.sizes):
            return None
        self.parsed.parse_top_level_where()
        active = self.scope.inputs.variables["active"]
        return self.scope.where(active, self.parsed.where, self.parsed.sets)

    def variable(self, bounds: Any, first: int) -> tuple[Members, Floats, Floats]:
        """A variable's members, with their lower and upper bounds."""
        where = self.where()
        if where is None:
            return NO_MEMBERS, np.empty(0), np.empty(0)
        points = Points.of(where)
        lower, upper = (self._bound(bound, points) for bound in (bounds.min, bounds.max))
        return self._members([points.flat(self._sizes)], first), lower, upper

    def expression(self) -> tuple[Members, Linear]:
        places, parts = [], []
        for reader, points in self._equations():
            parts.append(self._at(reader.read(reader.equation.expression[0]), points))
            places.append(points.flat(self._sizes))
            if parts[-1].missing.any() and self.parsed.group != "postprocessed":  # as 0 / 0 is
                raise Unsupported("an expression without a value")
        return self._members(places), Linear.joined(parts)

    def constraint(self, first: int) -> tuple[Members, list[Rows]]:
        """A constraint's members that are rows of the matrix, and those rows."""
        places, parts = [], []
        for reader, points in self._equations():
            rows = self._rows(reader, points)
            if rows.undefined.any():
                rows = self._rows(replace(reader, empty_sum=0.0), points)
            needed = rows.needed()
            parts.append(rows.take(needed))
            places.append(points.flat(self._sizes)[needed])
        return self._members(places, first), parts

    @property
    def _sizes(self) -> dict[str, int]:
        return {dim: self.scope.sizes[dim] for dim in self.parsed.sets}

    def _members(self, places: list[Ints], first: int = 0) -> Members:
        if not sum(map(len, places)):
            return NO_MEMBERS
        return Members(self._sizes, np.concatenate(places), first)

    def _bound(self, bound: str | float, points: Points) -> Floats:
        if not isinstance(bound, str):
            return np.full(points.size, float(bound))
        if bound not in self.scope.math.parameters._active:
            raise Unsupported(f"a bound by `{bound}`")
        return self._at(self.scope.field(bound), points).constant

    def _equations(self) -> Iterator[tuple[Reader, Points]]:
        within, taken = self.where(), None
        if within is None:
            return
        with by_calliope("these equations"):
            equations = self.parsed.parse_equations()
        for equation in equations:
            where = self.scope.where(within, equation.where, self.parsed.sets)
            if where is None:
                continue
            if taken is not None and (taken & where.values).any():
                raise Unsupported("two equations for one member")
            taken = where.values if taken is None else taken | where.values
            mask = where if where.dims else None
            yield Reader(self.scope, equation, mask), Points.of(where)

    def _at(self, field: Field, points: Points) -> Linear:
        if not field.dims <= set(self.parsed.sets):
            raise Unsupported("dimensions that `foreach` lacks")
        with np.errstate(all="ignore"):
            return field.at(points)

    def _rows(self, reader: Reader, points: Points) -> Rows:
        comparison = reader.equation.expression[0]
        left, right = (self._at(reader.read(s), points) for s in (comparison.lhs, comparison.rhs))
        return Rows.comparing(left, comparison.op, right)
