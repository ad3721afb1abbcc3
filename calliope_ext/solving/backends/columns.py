"""Where a built variable stands in the matrix."""

import calliope
import numpy as np
import pandas as pd
import xarray as xr

NO_COLUMN = -1


def columns(model: calliope.Model, variable: str) -> xr.DataArray:
    """The column of each member of a built variable, or `NO_COLUMN`."""
    members = model.backend.get_variable(variable)
    exists = pd.notna(members.values)
    index = np.full(members.shape, NO_COLUMN)
    index[exists] = [member.index for member in members.values[exists]]
    return xr.DataArray(index, coords=members.coords, dims=members.dims)
