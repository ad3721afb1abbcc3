"""The columns and rows by which the solver knows a part-load unit."""

from collections.abc import Iterator

import calliope
import numpy as np
import xarray as xr

from calliope_ext.solving.backends.columns import NO_COLUMN, columns, rows
from calliope_ext.solving.matrix.problem import UnitColumns

_BIG_M = tuple(f"part_load_{of}_cap_{end}" for of in ("active", "machine") for end in ("off", "on"))


def big_m_rows(model: calliope.Model) -> Iterator[int]:
    for name in _BIG_M:
        numbers = rows(model, name).values
        yield from numbers[numbers != NO_COLUMN].tolist()


def unit_columns(model: calliope.Model) -> Iterator[UnitColumns]:
    """Machines that share a capacity still to be chosen are a unit each, on the same column."""
    on, active = columns(model, "part_load_on"), columns(model, "part_load_active_cap")
    if not on.dims:
        return
    inputs, flow_cap = model.backend.inputs, columns(model, "flow_cap")
    capacity = None
    if flow_cap.dims:
        continuous = ~np.isfinite(inputs.get("flow_cap_per_unit", xr.DataArray(np.nan)))
        chosen = inputs.part_load_carrier & continuous
        capacity = flow_cap.where(chosen, NO_COLUMN).max("carriers")
    machine_on, machine_cap = (columns(model, f"part_load_machine_{end}") for end in ("on", "cap"))
    exists = (on != NO_COLUMN).all("timesteps").transpose("nodes", "techs").to_series()
    for node, tech in exists.index[exists]:
        at = {"nodes": node, "techs": tech}
        column = NO_COLUMN if capacity is None else int(capacity.sel(at))
        carrier = inputs.part_load_carrier.broadcast_like(inputs.active).sel(at).idxmax().item()
        pairs = [(on.sel(at).values, active.sel(at).values)]
        if machine_on.dims:
            each = (a.sel(at).transpose(..., "timesteps").values for a in (machine_on, machine_cap))
            pairs = [pair for pair in zip(*each, strict=True) if pair[0][0] != NO_COLUMN] or pairs
        for own_on, own_active in pairs:
            yield UnitColumns(
                name=f"`{tech}` at `{node}`",
                carrier=str(carrier),
                on=own_on,
                active=own_active,
                capacity=None if column == NO_COLUMN else column,
            )
