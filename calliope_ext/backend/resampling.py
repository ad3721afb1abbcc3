"""Calliope's resampling of time series, done for all intervals at once.

Calliope has xarray reduce each interval by itself, for every input. For a year that takes longer
than the solve of its typical days, and no time limit can cut it short.
"""

import numpy as np
import pandas as pd
import xarray as xr
from calliope.preprocess import time as calliope_time
from calliope.schemas.math_schema import CalliopeBuildMath

_stock_resample = calliope_time.resample


def resample(data: xr.Dataset, math: CalliopeBuildMath, dim: str, resolution: str) -> xr.Dataset:
    """Give what `calliope.preprocess.time.resample` gives, and leave bad input to that."""
    untimed = data.drop_dims(dim)
    timed = data.drop_vars(untimed.data_vars)
    try:
        counts = data.indexes[dim].to_series().resample(resolution).size()
        methods = {
            name: math.find(str(name), subset=["parameters", "lookups"])["resample_method"]
            for name in timed.data_vars
        }
    except (ValueError, KeyError):
        return _stock_resample(data, math, dim, resolution)
    if not data.indexes[dim].is_monotonic_increasing:
        return _stock_resample(data, math, dim, resolution)

    filled = counts[counts > 0]
    starts = np.cumsum(filled.to_numpy()) - filled.to_numpy()
    resampled = timed.isel({dim: starts}).assign_coords({dim: (dim, filled.index, data[dim].attrs)})
    for name, method in methods.items():
        array = timed[name]
        values = np.moveaxis(array.values, array.dims.index(dim), 0)
        reduced = np.moveaxis(_reduce(values, starts, method), 0, array.dims.index(dim))
        resampled[name] = array.dims, reduced, array.attrs
    return xr.merge([untimed, resampled.reindex({dim: counts.index.rename(dim)})])


def _reduce(values: np.ndarray, starts: np.ndarray, method: str) -> np.ndarray:
    """The `first`, the `sum` or the `mean` of the values that are given in each interval."""
    is_given = pd.notna(values)
    if method == "first":
        last = len(values) - 1
        steps = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
        first = np.minimum.reduceat(np.where(is_given, steps, last + 1), starts)
        first = np.where(first > last, steps[starts], first)
        return np.take_along_axis(values, first, axis=0)

    count = np.add.reduceat(is_given.astype(int), starts)
    total = np.add.reduceat(np.where(is_given, values, 0), starts)
    if method == "sum" and values.dtype.kind in "biu":
        return total
    divisor = count if method == "mean" else 1
    return np.where(count > 0, total.astype(float), np.nan) / np.maximum(divisor, 1)
