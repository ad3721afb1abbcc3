"""A value in a model's YAML as an array, without the detour through a pandas MultiIndex."""

import functools
from math import prod

import numpy as np
import pandas as pd
import xarray as xr
from calliope.preprocess import ModelDataBuilder
from calliope.schemas.dimension_data_schema import IndexedData

_stock = ModelDataBuilder._input_data_to_array


def to_array(builder: ModelDataBuilder, name: str, given: IndexedData) -> xr.DataArray:
    """As Calliope's `_input_data_to_array`, to which all but full, plain tables are left."""
    cells = [tuple(cell) for cell in given.index]
    values = given.data if isinstance(given.data, list) else [given.data] * len(cells)
    kinds = set(map(type, values))
    is_plain = (
        given.dims
        and {len(cell) for cell in cells} == {len(given.dims)}
        and len(set(cells)) == len(cells) == len(values)
        and (kinds <= {int, float} or kinds in ({str}, {bool}))
    )
    columns = list(zip(*cells, strict=True)) if is_plain else []
    if not is_plain or any(set(map(type, labels)) not in ({str}, {int}) for labels in columns):
        return _stock(builder, name, given)
    labels = [tuple(sorted(set(column))) for column in columns]
    shape = tuple(map(len, labels))
    if prod(shape) != len(cells):
        return _stock(builder, name, given)
    in_order = [values[i] for i in sorted(range(len(cells)), key=cells.__getitem__)]
    array = np.array(in_order, dtype=object if kinds == {str} else None).reshape(shape)
    axes = dict(zip(given.dims, map(_axis, given.dims, labels), strict=True))
    coords = xr.Coordinates(
        {dim: axis.variables[dim] for dim, axis in axes.items()},
        {dim: axis.xindexes[dim] for dim, axis in axes.items()},
    )
    return xr.DataArray(xr.Variable(given.dims, array, fastpath=True), coords, name=name)


@functools.lru_cache(maxsize=256)
def _axis(dim: str, labels: tuple[str | int, ...]) -> xr.Coordinates:
    return xr.Coordinates({dim: pd.Index(labels, name=dim)})
