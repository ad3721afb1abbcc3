"""Arrays of linear expressions that are worked out only at the points asked for."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from calliope_ext.backend.arrays.linear import Linear, Unsupported, ranges
from calliope_ext.mip.matrix.problem import Bools, Ints

NOTHING = -1
_AT_ONCE = 500_000
"""Summands that are worked out together: this bounds the memory that a sum takes."""


@dataclass(frozen=True)
class Points:
    """Each point's position along each dimension."""

    size: int
    along: Mapping[str, Ints]

    @classmethod
    def of(cls, chosen: xr.Variable) -> Self:
        """The true members, in the order of the array."""
        if not chosen.dims:
            return cls(int(chosen.values), {})
        positions = np.nonzero(chosen.values)
        return cls(positions[0].size, dict(zip(map(str, chosen.dims), positions, strict=True)))

    def __getitem__(self, chosen: Ints | Bools) -> "Points":
        size = int(chosen.sum()) if chosen.dtype == bool else chosen.size
        return Points(size, {dim: positions[chosen] for dim, positions in self.along.items()})

    def moved(self, along: Mapping[str, Ints]) -> "Points":
        return Points(self.size, {**self.along, **along})

    def pick(self, array: xr.Variable) -> NDArray[Any]:
        if not array.dims:
            return np.full(self.size, array.values)
        return array.values[tuple(self.along[str(dim)] for dim in array.dims)]

    def flat(self, sizes: Mapping[str, int]) -> Ints:
        """Each point's place in a flattened array of these dimensions."""
        place = np.zeros(self.size, dtype=np.intp)
        for dim, size in sizes.items():
            place = place * size + self.along[dim]
        return place


@dataclass(frozen=True)
class Members:
    """The members that a component has, numbered on from `first`."""

    sizes: Mapping[str, int]
    places: Ints
    """Where each stands in the flattened array."""
    first: int = 0

    def filled(self, values: NDArray[Any], fill: float) -> xr.Variable:
        """The whole array, from a value for each member."""
        array = np.full(prod(self.sizes.values()), fill, dtype=values.dtype)
        array[self.places] = values
        return xr.Variable(tuple(self.sizes), array.reshape(tuple(self.sizes.values())))

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.places.size)

    def numbers(self, dtype: type = np.intp) -> xr.Variable:
        return self.filled(np.arange(self.span.start, self.span.stop, dtype=dtype), NOTHING)

    @cached_property
    def lookup(self) -> xr.Variable:
        return self.numbers(np.int32)


NO_MEMBERS = Members({}, np.empty(0, dtype=np.intp))


@dataclass(frozen=True)
class Field:
    """An array of linear expressions over `dims`, as a function `at` of the points asked for."""

    dims: frozenset[str]
    at: Callable[[Points], Linear]
    kept: Mapping[str, Bools] = field(default_factory=dict)
    """The labels that are left along each dimension that a slice or a grouping has shortened."""
    boolean: bool = False

    @classmethod
    def of_numbers(cls, array: xr.Variable, default: Any = np.nan) -> Self:
        texts = array.dtype == object and any(isinstance(one, str) for one in array.values.flat)
        if texts or array.dtype.kind not in "biufO" or isinstance(default, str):
            raise Unsupported("arithmetic with text or dates")

        def at(points: Points) -> Linear:
            values = points.pick(array).astype(float)
            return Linear.numbers(np.where(np.isnan(values), default, values))

        return cls(dims_of(array), at, boolean=array.dtype == bool)

    @classmethod
    def of_members(cls, members: Members, take: Callable[[Ints], Linear], default: float) -> Self:
        def at(points: Points) -> Linear:
            numbers = points.pick(members.lookup)
            exists = numbers != NOTHING
            return take(numbers[exists].astype(np.intp)).spread(exists, default)

        return cls(frozenset(members.sizes), at)

    def combined(self, other: "Field", operation: Callable[[Linear, Linear], Linear]) -> "Field":
        """As xarray's arithmetic, this has only the labels that both have."""
        result = Field(self.dims | other.dims, lambda at: operation(self.at(at), other.at(at)))
        result = result.within(self.kept).within(other.kept)
        return replace(result, boolean=self.boolean and other.boolean)

    def within(self, kept: Mapping[str, Bools]) -> "Field":
        """The field, shortened to these labels."""
        both = {dim: self.kept.get(dim, True) & labels for dim, labels in kept.items()}
        result = self
        for dim, labels in both.items():
            result = result.masked(xr.Variable(dim, labels))
        return replace(result, kept={**self.kept, **both})

    def only(self, dims: frozenset[str], holds: Callable[[Points], Bools]) -> "Field":
        """The field without a value wherever a condition fails. It has all labels of `dims`."""

        def at(points: Points) -> Linear:
            true = holds(points)
            if true.all():
                return self.at(points)
            return self.at(points[true]).spread(true)

        return Field(self.dims | dims, at, self._kept_but(dims))

    def masked(self, mask: xr.Variable) -> "Field":
        return self.only(dims_of(mask), lambda points: points.pick(mask))

    def indexed(self, positions: Mapping[str, xr.Variable]) -> "Field":
        """The value at other `positions` along some dimensions."""

        def at(points: Points) -> Linear:
            return self.at(points.moved({dim: points.pick(to) for dim, to in positions.items()}))

        along = frozenset().union(*map(dims_of, positions.values()))
        if along & self.kept.keys():
            raise Unsupported("a lookup along a part of a dimension")
        return replace(self, dims=self.dims.difference(positions) | along, at=at)

    def summed(self, summands: "Summands", sizes: Mapping[str, int], empty: float) -> "Field":
        dims = self.dims.difference(summands.over.along) | dims_of(summands.start)
        own_sizes = {dim: sizes[dim] for dim in sizes if dim in dims}
        batch = max(1, _AT_ONCE // max(1, int(summands.length.values.max())))

        def sums(points: Points) -> Linear:
            owner, members = ranges(points.pick(summands.start), points.pick(summands.length))
            terms = self.at(points[owner].moved(summands.over[members].along))
            return terms.summed(owner, points.size, empty)

        def at(points: Points) -> Linear:
            points = Points(points.size, {dim: points.along[dim] for dim in dims})
            _, first, copies = np.unique(points.flat(own_sizes), True, True)
            parts = [sums(points[first[i : i + batch]]) for i in range(0, first.size, batch)]
            return Linear.joined(parts).take(copies)

        return Field(dims, at, self._kept_but(summands.over.along))

    def _kept_but(self, dims: Collection[str]) -> dict[str, Bools]:
        return {dim: labels for dim, labels in self.kept.items() if dim not in dims}


@dataclass(frozen=True)
class Summands:
    """Each sum runs over `length` of the points `over`, from `start` on."""

    over: Points
    start: xr.Variable
    length: xr.Variable

    @classmethod
    def all(cls, sizes: Mapping[str, int]) -> Self:
        over = Points.of(xr.Variable(tuple(sizes), np.ones(tuple(sizes.values()), dtype=bool)))
        return cls(over, xr.Variable((), 0), xr.Variable((), over.size))


def dims_of(array: xr.Variable) -> frozenset[str]:
    return frozenset(map(str, array.dims))


def labelled(array: xr.Variable, inputs: xr.Dataset) -> xr.DataArray:
    indexes = inputs.xindexes
    coords = {dim: inputs.variables[dim] for dim in array.dims}
    return xr.DataArray(array, xr.Coordinates(coords, {dim: indexes[dim] for dim in coords}))
