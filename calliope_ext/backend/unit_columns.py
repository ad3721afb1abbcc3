"""The columns and rows by which the solver knows a part-load unit."""

from collections.abc import Iterator

import calliope
import numpy as np
import xarray as xr

from calliope_ext.backend.columns import NO_COLUMN, columns, rows
from calliope_ext.mip.matrix.problem import UnitColumns

_PRODUCTS = ("active", "machine", "each_active")
_BIG_M = tuple(f"part_load_{of}_cap_{end}" for of in _PRODUCTS for end in ("off", "on"))


def big_m_rows(model: calliope.Model) -> Iterator[int]:
    """Yield the rows that tie active capacity to on/off by a limit on capacity."""
    for name in _BIG_M:
        numbers = rows(model, name).values
        yield from numbers[numbers != NO_COLUMN].tolist()


def unit_columns(model: calliope.Model) -> Iterator[UnitColumns]:
    """Yield the columns of each unit. Machines of a size still to be chosen are one each.

    Equal machines share a capacity column.
    """
    on, active = columns(model, "part_load_on"), columns(model, "part_load_active_cap")
    if not on.dims:
        return
    inputs, flow_cap = model.backend.inputs, columns(model, "flow_cap")
    capacity = None
    if flow_cap.dims:
        continuous = ~np.isfinite(inputs.get("flow_cap_per_unit", xr.DataArray(np.nan)))
        chosen = inputs.part_load_carrier & continuous
        capacity = flow_cap.where(chosen, NO_COLUMN).max("carriers")
    equal = [columns(model, f"part_load_machine_{end}") for end in ("on", "cap")]
    own = [columns(model, f"part_load_each_{end}") for end in ("on", "active_cap", "flow_cap")]
    exists = (on != NO_COLUMN).all("timesteps").transpose("nodes", "techs").to_series()
    for node, tech in exists.index[exists]:
        at = {"nodes": node, "techs": tech}
        column = NO_COLUMN if capacity is None else int(capacity.sel(at))
        carrier = inputs.part_load_carrier.broadcast_like(inputs.active).sel(at).idxmax().item()
        machines = [(a, b, int(sizes.max())) for a, b, sizes in _by_machine(own, at)]
        if not machines:
            machines = [(a, b, column) for a, b in _by_machine(equal, at)]
        if not machines:
            machines = [(on.sel(at).values, active.sel(at).values, column)]
        for own_on, own_active, size in machines:
            yield UnitColumns(
                name=f"`{tech}` at `{node}`",
                carrier=str(carrier),
                on=own_on,
                active=own_active,
                capacity=None if size == NO_COLUMN else size,
            )


def _by_machine(variables: list[xr.DataArray], at: dict[str, str]) -> list[tuple[np.ndarray, ...]]:
    """List the variables' columns for each machine that has the first of them."""
    if not variables[0].dims:
        return []
    each = (variable.sel(at).transpose("curve_machines", ...).values for variable in variables)
    return [machine for machine in zip(*each, strict=True) if machine[0][0] != NO_COLUMN]
