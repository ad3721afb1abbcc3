"""What part-load units remember from one window of operate mode to the next."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import xarray as xr

_LAST = {
    "part_load_active_before": "part_load_active_cap",
    "part_load_rate_before": "part_load_rate",
}
_HELD = {  # a result, and the inputs for how many timesteps it holds: the first that has a value
    "part_load_held_on": ("part_load_started", "part_load_since_outage", "part_load_up_steps"),
    "part_load_held_off": ("part_load_stopped", "part_load_down_steps"),
    "part_load_held_committed": ("part_load_committed", "part_load_up_steps"),
}


def with_units_after(kept: Sequence[xr.Dataset], inputs: xr.Dataset) -> xr.Dataset:
    """The whole horizon's inputs, with each unit going on from the windows solved so far."""
    if "part_load_started" not in kept[-1]:
        return inputs
    state = {
        name: kept[-1][result].isel(timesteps=-1, drop=True)
        for name, result in _LAST.items()
        if result in kept[-1]
    }
    for name, (result, *names) in _HELD.items():
        if result in kept[-1]:
            steps = reduce(xr.DataArray.combine_first, (inputs[n] for n in names if n in inputs))
            state[name] = _held([window[result] for window in kept], steps, inputs)
    return inputs.assign({name: values.reindex_like(inputs) for name, values in state.items()})


def _held(changes: Sequence[xr.DataArray], steps: xr.DataArray, inputs: xr.Dataset) -> xr.DataArray:
    """For each timestep to come, the sum of the past changes that lie within its `steps`."""
    done, longest = sum(one.sizes["timesteps"] for one in changes), int(steps.max())
    past = xr.concat(changes[-longest:], "timesteps", join="outer").reindex_like(inputs.active)
    since = xr.DataArray(np.arange(inputs.sizes["timesteps"]) - done, [inputs.timesteps])
    since = since.isel(timesteps=slice(done, done + longest))
    held = xr.zeros_like(since, float)
    for back in range(1, min(longest, done + 1)):
        change = past.isel(timesteps=-back, drop=True)
        held = held + change.where(since + back < steps, 0.0)
    return held
