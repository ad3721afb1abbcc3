"""Where a built variable or constraint stands in the matrix."""

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.backend.arrays.backend import arrays_of
from calliope_ext.backend.arrays.fields import NO_MEMBERS, NOTHING, labelled

NO_COLUMN = NOTHING


def variables(model: calliope.Model) -> list[str]:
    """Name a built model's variables."""
    return list((arrays_of(model.backend) or model.backend).variables)


def constraints(model: calliope.Model) -> list[str]:
    """Name a built model's constraints."""
    return list((arrays_of(model.backend) or model.backend).constraints)


def columns(model: calliope.Model, variable: str) -> xr.DataArray:
    """Return the column of each member of a variable, or `NO_COLUMN`; no dims if it has none."""
    return _numbers(model, "variables", variable)


def rows(model: calliope.Model, constraint: str) -> xr.DataArray:
    """Return the row of each member of a constraint, or `NO_COLUMN`; no dims if it has none."""
    return _numbers(model, "constraints", constraint)


def _numbers(model: calliope.Model, group: str, name: str) -> xr.DataArray:
    if built := arrays_of(model.backend):
        return labelled(getattr(built, group).get(name, NO_MEMBERS).numbers(), model.backend.inputs)
    members = model.backend._dataset.get(name)
    if members is None or members.attrs.get("obj_type") != group:
        return xr.DataArray(NO_COLUMN)
    exists = pd.notna(members.values)
    index = np.full(members.shape, NO_COLUMN)
    index[exists] = [member.index for member in members.values[exists]]
    return xr.DataArray(index, coords=members.coords, dims=members.dims)
