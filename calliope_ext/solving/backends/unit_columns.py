"""The columns and rows by which the solver knows a part-load unit."""

from collections.abc import Iterator

import calliope
import numpy as np
import xarray as xr

from calliope_ext.solving.backends.columns import NO_COLUMN, columns, rows
from calliope_ext.solving.matrix.problem import UnitColumns

_BIG_M = ("part_load_active_cap_off", "part_load_active_cap_on")


def big_m_rows(model: calliope.Model) -> Iterator[int]:
    for name in _BIG_M:
        numbers = rows(model, name).values
        yield from numbers[numbers != NO_COLUMN].tolist()


def unit_columns(model: calliope.Model) -> Iterator[UnitColumns]:
    on, active = columns(model, "part_load_on"), columns(model, "part_load_active_cap")
    if not on.dims:
        return
    inputs, flow_cap = model.backend.inputs, columns(model, "flow_cap")
    capacity = None
    if flow_cap.dims:
        continuous = ~np.isfinite(inputs.get("flow_cap_per_unit", xr.DataArray(np.nan)))
        chosen = inputs.part_load_carrier & continuous
        capacity = flow_cap.where(chosen, NO_COLUMN).max("carriers")
    exists = (on != NO_COLUMN).all("timesteps").transpose("nodes", "techs").to_series()
    for node, tech in exists.index[exists]:
        at = {"nodes": node, "techs": tech}
        column = NO_COLUMN if capacity is None else int(capacity.sel(at))
        yield UnitColumns(
            name=f"`{tech}` at `{node}`",
            carrier=str(
                inputs.part_load_carrier.broadcast_like(inputs.active).sel(at).idxmax().item()
            ),
            on=on.sel(at).values,
            active=active.sel(at).values,
            capacity=None if column == NO_COLUMN else column,
        )
