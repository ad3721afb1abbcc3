"""Who holds the spinning reserve."""

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.results.horizon import Horizon

_LIMITS = ("reserve_headroom", "reserve_stored", "reserve_of_source", "reserve_of_inputs")
RESULTS = ("reserve_of_unit", "reserve_held", *_LIMITS)
"""The results by timestep that say what each tech has in hand."""

_COLUMNS = ["demand", "mean", "least", "most", "when_tightest"]


def spinning_reserve_table(inputs: xr.Dataset, outputs: xr.Dataset) -> pd.DataFrame:
    """By node, carrier and tech, the power in hand in the timesteps with a `reserve_demand`.

    `when_tightest` is that in the timestep with the least to spare, and `demand` the demand then.
    """
    rows = []
    if "part_load_reserve_counts" in inputs:
        held, hours = _in_hand(outputs), Horizon.of(inputs).weighted_hours
        demands = inputs.reserve_demand.fillna(0.0).broadcast_like(inputs.nodes)
        demands = demands.broadcast_like(inputs.timesteps)
        is_wanted = (demands > 0).any("timesteps").transpose("nodes", "carriers").to_series()
        for node, carrier in is_wanted.index[is_wanted]:
            at = {"nodes": node, "carriers": carrier}
            demand = demands.sel(at).to_numpy()
            by_tech = held.sel(at).transpose("timesteps", "techs").to_pandas()[demand > 0]
            tightest = int(np.argmin(by_tech.sum(axis=1) - demand[demand > 0]))
            weights = hours[demand > 0] if hours[demand > 0].any() else None
            for tech, power in by_tech.loc[:, by_tech.max() > 0].fillna(0.0).items():
                figures = np.average(power, weights=weights), power.min(), power.max()
                then = demand[demand > 0][tightest]
                rows.append((node, carrier, tech, then, *figures, power.iloc[tightest]))
    index = ["node", "carrier", "tech"]
    return pd.DataFrame(rows, columns=[*index, *_COLUMNS]).set_index(index)


def _in_hand(outputs: xr.Dataset) -> xr.DataArray:
    """All that each tech could give, of which a solver leaves `reserve_held` at any part."""
    held = xr.full_like(outputs.flow_out, np.nan)
    for name in (name for name in _LIMITS if name in outputs):
        held = np.fmin(held, outputs[name])
    for name in ("reserve_of_unit", "reserve_held"):
        if name in outputs:
            held = held.fillna(outputs[name])
    return held.clip(min=0.0)
