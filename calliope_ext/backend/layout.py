"""A model's matrix, with the Calliope name of each row and column."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import calliope
import numpy as np
import xarray as xr

from calliope_ext.backend import bridge
from calliope_ext.backend.columns import NO_COLUMN, columns, constraints, rows, variables
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem

ABSENT = NO_COLUMN


class Key(NamedTuple):
    """One member of a Calliope array, through all timesteps."""

    name: str
    node: str | None = None
    tech: str | None = None
    carrier: str | None = None
    other: tuple[Any, ...] = ()


def series(data: xr.Dataset, key: Key, default: float = math.nan) -> Floats:
    """A member's value in each timestep of `data`; `default` where it has none."""
    steps = data.sizes["timesteps"]
    if key.name not in data:
        return np.full(steps, default)
    array = data[key.name]
    at = {"nodes": key.node, "techs": key.tech, "carriers": key.carrier}
    at |= dict(zip(["curve_machines"], key.other, strict=False))
    values = array.sel({dim: at[dim] for dim in at if dim in array.dims}).values.astype(float)
    return np.broadcast_to(np.where(np.isnan(values), default, values), steps)


@dataclass(frozen=True)
class Layout:
    """`columns` and `rows` hold a number a timestep, or one number for what has no timesteps."""

    problem: Problem
    columns: dict[Key, Ints]
    rows: dict[Key, Ints]
    model: calliope.Model
    """The model, built on HiGHS."""
    sense: int
    """1 if the model's objective is the problem's, and −1 if it is its negative."""

    @classmethod
    def of(cls, model: calliope.Model) -> Self:
        """Builds the model on HiGHS, unless it is built already."""
        return cls(
            bridge.build(model),
            dict(at for name in variables(model) for at in _numbers(name, columns(model, name))),
            dict(at for name in constraints(model) for at in _numbers(name, rows(model, name))),
            model,
            bridge.sense(model),
        )

    @property
    def inputs(self) -> xr.Dataset:
        return self.model.inputs

    @property
    def weights(self) -> Floats:
        return series(self.inputs, Key("timestep_weights"), 1.0)

    def columns_of(self, *names: str) -> Ints:
        """Every column of the named variables."""
        return flatten([index for key, index in self.columns.items() if key.name in names])

    def rows_of(self, *names: str) -> Ints:
        """Every row of the named constraints."""
        return flatten([index for key, index in self.rows.items() if key.name in names])

    def values(self, x: Floats, key: Key) -> Floats:
        """A variable's value in each timestep; NaN where the model has no such variable."""
        index = self.columns.get(key, np.array([ABSENT]))
        return np.broadcast_to(np.where(index == ABSENT, np.nan, x[index]), self.problem.hours.size)


def flatten(numbers: list[Ints]) -> Ints:
    """Row or column numbers as one array, without the absent ones."""
    joined = np.concatenate([np.empty(0, dtype=int), *numbers])
    return joined[joined != ABSENT]


def _numbers(name: str, array: xr.DataArray) -> Iterator[tuple[Key, Ints]]:
    dims = sorted(str(dim) for dim in array.dims if dim != "timesteps")
    members = array.transpose(*dims, ...).values
    shape = members.shape[: len(dims)]
    members = members.reshape(math.prod(shape), -1)
    labels = [array[dim].values.tolist() for dim in dims]
    for member in np.flatnonzero((members != ABSENT).any(axis=1)):
        position = np.unravel_index(member, shape)
        at = {dim: names[i] for dim, names, i in zip(dims, labels, position, strict=True)}
        node, tech, carrier = (at.pop(dim, None) for dim in ("nodes", "techs", "carriers"))
        yield Key(name, node, tech, carrier, tuple(at.values())), members[member].copy()
