"""Which balances a schedule misses under Calliope's `ensure_feasibility`, where and when."""

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.unit_names import Units, quantity

COLUMNS = ["kind", "node", "carrier", "energy", "timesteps", "first", "last"]

FIRM_SHORTFALL = "part_load_firm_shortfall"
"""The input that says by how much a held design misses each `firm_demand`."""

_KINDS = {"unmet_demand": "unmet", "unused_supply": "unused"}
_DUST = 1e-7  # of the largest flow
_MOST_NAMED = 5


def unmet_table(inputs: xr.Dataset, results: xr.Dataset) -> pd.DataFrame:
    """A row for each node and carrier with demand `unmet` or supply `unused`, largest first."""
    rows = []
    weights = inputs.get("timestep_weights", xr.DataArray(1.0))
    flows = [float(results[name].max()) for name in ("flow_in", "flow_out") if name in results]
    dust = _DUST * np.nanmax([0.0, *flows])
    for name in sorted(_KINDS.keys() & set(results)):
        # Calliope adds the unused supply, which is negative, to the unmet demand.
        missed = results[name] * (1 if name == "unmet_demand" else -1)
        energy = (missed.where(missed > dust) * weights).to_series().dropna()
        for (node, carrier), own in energy.groupby(["nodes", "carriers"]):
            times = own.index.get_level_values("timesteps")
            rows.append((_KINDS[name], node, carrier, own.sum(), own.size, times[0], times[-1]))
    return pd.DataFrame(rows, columns=COLUMNS).sort_values("energy", ascending=False)


def describe_unmet(table: pd.DataFrame, units: Units) -> list[str]:
    """One note that names the largest misses, or none."""
    if table.empty:
        return []
    parts = []
    for row in table.head(_MOST_NAMED).itertuples():
        first, last = (f"{time:%Y-%m-%d %H:%M}" for time in (row.first, row.last))
        when = f"in {row.timesteps} timesteps from {first} to {last}"
        energy = quantity(row.energy, units.energy_of(row.carrier))
        parts.append(
            f"{energy} of `{row.carrier}` goes {row.kind} at `{row.node}` "
            + (when if row.timesteps > 1 else f"at {first}")
        )
    if len(table) > _MOST_NAMED:
        parts.append(f"{len(table) - _MOST_NAMED} smaller misses are in the report")
    return [f"Not every balance is met: {'; '.join(parts)}."]


def describe_firm_shortfalls(inputs: xr.Dataset) -> list[str]:
    """A sentence for each node and carrier at which a held design fails N+1."""
    if FIRM_SHORTFALL not in inputs:
        return []
    short = inputs[FIRM_SHORTFALL].transpose("nodes", "carriers").to_series().dropna()
    return [
        f"With one machine out, `{carrier}` at `{node}` is "
        f"{quantity(miss, Units.of(inputs).power_of(carrier))} short of its `firm_demand`."
        for (node, carrier), miss in short.items()
    ]
