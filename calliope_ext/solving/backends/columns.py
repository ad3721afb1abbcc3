"""Where a built variable or constraint stands in the matrix."""

import calliope
import numpy as np
import pandas as pd
import xarray as xr

NO_COLUMN = -1


def variables(model: calliope.Model) -> list[str]:
    return list(model.backend.variables)


def constraints(model: calliope.Model) -> list[str]:
    return list(model.backend.constraints)


def columns(model: calliope.Model, variable: str) -> xr.DataArray:
    """The column of each member of a variable, or `NO_COLUMN`; without dims if it has none."""
    return _numbers(model, variable)


def rows(model: calliope.Model, constraint: str) -> xr.DataArray:
    """The row of each member of a constraint, or `NO_COLUMN`; without dims if it has none."""
    return _numbers(model, constraint)


def _numbers(model: calliope.Model, name: str) -> xr.DataArray:
    members = model.backend._dataset.get(name, xr.DataArray(np.nan))
    exists = pd.notna(members.values)
    index = np.full(members.shape, NO_COLUMN)
    index[exists] = [member.index for member in members.values[exists]]
    return xr.DataArray(index, coords=members.coords, dims=members.dims)
