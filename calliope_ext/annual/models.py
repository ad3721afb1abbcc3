"""Calliope models of parts of a year: its typical days, and runs of consecutive days."""

import calliope
import numpy as np
import xarray as xr

from calliope_ext.annual.days import Days
from calliope_ext.errors import InputError


def steps_a_day(model: calliope.Model) -> int:
    """Also checks that the model is one that can be sized and operated day by day."""
    settings = model.config.init
    if settings.mode != "base" or settings.time_cluster is not None:
        setting = "mode" if settings.mode != "base" else "time_cluster"
        raise InputError(
            "An annual design chooses its own typical days and operates the result itself, so it "
            f"needs the plain model with all its timesteps. Remove `config.init.{setting}`."
        )
    hours = model.inputs.timestep_resolution.values
    steps = round(24 / hours[0])
    if not np.allclose(hours * steps, 24):
        raise InputError(
            "An annual design needs timesteps of one length that divides a day, and this model's "
            f"last from {hours.min():g} to {hours.max():g} hours. Fill any gaps in the time "
            "series, or set `config.init.resample.timesteps`."
        )
    if hours.size % steps or hours.size < 3 * steps:
        raise InputError(
            "An annual design needs three or more whole days, and this model has "
            f"{hours.size / steps:.4g}. Change or remove `config.init.subset.timesteps`."
        )
    return steps


def typical_model(model: calliope.Model, days: Days) -> calliope.Model:
    """The model on the chosen days, with the weights and lookups of Calliope's time clustering.

    Under that math a store ends each day as it began it.
    """
    by_day = np.arange(model.inputs.timesteps.size).reshape(days.starts.size, -1)
    chosen, steps = days.weights > 0, by_day.shape[1]
    inputs = model.inputs.isel(timesteps=by_day[chosen].ravel())
    times = inputs.timesteps.values
    inputs = inputs.assign(
        timestep_weights=("timesteps", np.repeat(days.weights[chosen], steps).astype(float)),
        cluster_first_timestep=("timesteps", np.arange(times.size) % steps == 0),
        lookup_cluster_last_timestep=("timesteps", np.repeat(times[steps - 1 :: steps], steps)),
    )
    # Calliope refuses cyclic stores here as they would cycle daily, which is just what is meant.
    allowed = {"math.build.checks.cyclic_storage_needs_inter_cluster.active": False}
    return calliope.Model(inputs, model.all_attrs().update(allowed))


def stretch_model(model: calliope.Model, first: int, stop: int) -> calliope.Model:
    """The model from timestep `first` up to `stop`, with no store cyclic."""
    inputs = model.inputs.isel(timesteps=slice(first, stop))
    return calliope.Model(inputs.assign(cyclic_storage=xr.DataArray(False)), model.all_attrs())
