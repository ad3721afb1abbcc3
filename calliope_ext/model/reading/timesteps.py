"""A model's clock: the weights that Calliope would overwrite, and the holes that it passes over."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import calliope
import numpy as np
import pandas as pd
import xarray as xr
from calliope.util.tools import listify

from calliope_ext.errors import InputError

WEIGHTS = "timestep_weights"

_OFFSET = re.compile(r"\d:\d\d(?:\.\d+)? ?(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)\s*$")
_HOUR = pd.Timedelta(hours=1)
_RARE, _FEW = 0.05, 1 / 3
"""Long steps are holes if they are rare, or if they are few and none follows another."""
_MOST_NAMED = 3


def refuse_offsets(labels: Iterable[object], pattern: str | None) -> None:
    """Refuse times with an offset from UTC, unless the user's format drops a constant one."""
    first: dict[str, object] = {}
    for label in labels:
        if found := _OFFSET.search(str(label)):
            first.setdefault(found[1], label)
    is_read = pattern in (None, "ISO8601") or "%z" in str(pattern).lower()
    if len(first) > (0 if is_read else 1):
        changes = ", which changes as with daylight saving" if len(first) > 1 else ""
        raise InputError(
            f"the timestep `{list(first.values())[-1]}` has an offset from UTC{changes}. Calliope "
            "has no time zones, so convert all times to one clock without daylight saving, such "
            "as UTC or standard time, and write them without the offset."
        )


def time_pattern(datetime_format: str | None) -> str:
    """Return the `strftime` pattern in which to write times for a model's `datetime_format`."""
    if datetime_format is None or datetime_format == "ISO8601":
        return "%Y-%m-%d %H:%M:%S"
    return datetime_format


def respell_times(data: dict[str, Any]) -> None:
    """Write every timestep that a definition's YAML names in one spelling, in place.

    Calliope joins these labels as text, and then fails on a time that was spelt in two ways.
    """
    settings = (data.get("config") or {}).get("init") or {}
    given = settings.get("datetime_format", "ISO8601")
    options = {} if given == "ISO8601" else {"exact": False}  # as Calliope reads them
    for block in _indexed_by_time(data):
        column = listify(block["dims"]).index("timesteps")
        rows = [list(listify(row)) for row in listify(block["index"])]
        labels = [str(row[column]) for row in rows]
        times = pd.to_datetime(labels, format=given, errors="coerce", **options)
        if times.hasnans:  # Calliope names the label that it cannot read
            continue
        for row, label in zip(rows, times.strftime(time_pattern(given)), strict=True):
            row[column] = label
        block["index"] = rows


def _indexed_by_time(block: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(block, dict):
        return
    if "index" in block and "timesteps" in listify(block.get("dims")):
        yield block
        return
    for value in block.values():
        yield from _indexed_by_time(value)


def heed_weights(model: calliope.Model, given: xr.Dataset) -> None:
    """Put the weights that were `given` in the place of Calliope's, which are all 1."""
    if "cluster_first_timestep" in model.inputs:
        _mark_days(model.inputs)
    if WEIGHTS not in given:
        return
    if others := [dim for dim in given[WEIGHTS].dims if dim != "timesteps"]:
        raise InputError(
            f"`{WEIGHTS}` is given by `{others[0]}`, but a timestep has one weight in the whole "
            "model. Give it under `data_definitions` or in a table, by `timesteps` alone."
        )
    weights = given[WEIGHTS].broadcast_like(given.timesteps).astype(float).fillna(1.0).to_series()
    weights = weights[_steps_in_use(model, given)]
    if (weights == 1).all():
        return
    if (wrong := weights[(weights < 0) | (weights == np.inf)]).size:
        raise InputError(
            f"`{WEIGHTS}` is {wrong.iloc[0]:g} at {_time(wrong.index[0])}. Give a number from 0 up."
        )
    if model.config.init.time_cluster:
        raise InputError(
            f"`config.init.time_cluster` weights each typical day by the days that it stands for, "
            f"and the model has `{WEIGHTS}` of its own as well. Keep one of the two."
        )
    steps = model.inputs.indexes["timesteps"]
    groups = weights.groupby(steps[steps.searchsorted(weights.index, "right") - 1])
    least, most = groups.min().reindex(steps), groups.max().reindex(steps)
    if (mixed := steps[least != most]).size:
        cause = "has none" if np.isnan(least[mixed[0]]) else "would join different ones"
        raise InputError(
            f"`config.init.resample` cannot keep the model's `{WEIGHTS}`: the step from "
            f"{_time(mixed[0])} {cause}. Resample the data yourself, or choose another length."
        )
    model.inputs[WEIGHTS] = "timesteps", most.to_numpy()
    if (most == 0).any() and model.config.build.ensure_feasibility:
        # The penalty is weighted too, so such a step could be missed for free.
        own = model.math.build.variables.root
        wheres = {
            f"build.variables.{name}.where": f"({own[name].where}) AND {WEIGHTS}>0"
            for name in own.keys() & {"unmet_demand", "unused_supply"}
        }
        model.math = model.math.update(wheres)
    if "part_load_period_start" in model.math.build.lookups.root:
        _mark_periods(model.inputs)


def period_starts(weights: np.ndarray) -> np.ndarray:
    """Return the position of the first timestep in each stretch of one weight."""
    return np.flatnonzero(np.r_[True, np.diff(weights) != 0])


def _mark_days(inputs: xr.Dataset) -> None:
    """Say where each typical day ends. Calliope does so only for one that begins at midnight."""
    steps = inputs.indexes["timesteps"].to_series()
    ends = steps.groupby(steps.dt.normalize()).transform("max")
    marked = ends.where(inputs.cluster_first_timestep.values)
    inputs["lookup_cluster_last_timestep"] = "timesteps", marked.to_numpy()


def _mark_periods(inputs: xr.Dataset) -> None:
    """Give `math/store_periods.yaml` its inputs, which follow from the timesteps that are kept."""
    steps = inputs.timesteps.values
    starts = period_starts(inputs[WEIGHTS].values)
    lengths = np.diff(starts, append=steps.size)
    inputs["part_load_period_start"] = "timesteps", np.isin(np.arange(steps.size), starts)
    inputs["part_load_period_end"] = "timesteps", np.repeat(steps[starts + lengths - 1], lengths)
    if "storage_initial" in inputs:
        inputs["part_load_period_initial"] = inputs.storage_initial.copy()


def clock_warnings(model: calliope.Model, given: xr.Dataset) -> Iterator[str]:
    """Yield a warning for a hole in an even clock, and for lengths that Calliope overwrites."""
    times, kept = _steps_in_use(model, given), model.inputs.indexes["timesteps"]
    hours = pd.Series(np.diff(times) / _HOUR, times[:-1])
    if "timestep_resolution" in given:
        own = given.timestep_resolution.broadcast_like(given.timesteps).reindex(timesteps=kept)
        if (abs(own.astype(float) / model.inputs.timestep_resolution - 1) > 1e-3).any():
            yield (
                "Calliope ignores the model's `timestep_resolution`: a step lasts until the next "
                "timestep. Space the timesteps as you mean them."
            )
    if hours.size < 3:
        return
    usual = hours.mode().iloc[0]
    odd = (hours != usual).to_numpy()
    is_even = odd.mean() <= _RARE or (odd.mean() <= _FEW and not (odd[1:] & odd[:-1]).any())
    holes = hours[hours >= 2 * usual] if is_even else hours[:0]
    resampled = model.config.init.resample.root.get("timesteps")
    if not resampled:
        holes = holes[holes.index.isin(kept)]  # typical days leave some out
    if holes.size:
        named = [f"{h:g} h after {_time(at)}" for at, h in holes[:_MOST_NAMED].items()]
        more = f", and {holes.size - _MOST_NAMED} more" if holes.size > _MOST_NAMED else ""
        effect = (
            "Resampling takes the missing time for one without any demand or supply"
            if resampled
            else "Calliope takes the step before a hole to last that long, with one step's demand"
        )
        yield (
            f"The timesteps are {usual:g} h apart but for a hole: the next comes "
            f"{', '.join(named)}{more}. {effect}. Fill in the missing timesteps, or date them "
            "without a break, as on a clock without daylight saving or a year without 29 February."
        )


def _steps_in_use(model: calliope.Model, given: xr.Dataset) -> pd.DatetimeIndex:
    """Return the timesteps of the model's subset, before they are resampled or clustered."""
    times = given.indexes["timesteps"]
    return times[times.slice_indexer(*(model.config.init.subset.root.get("timesteps") or ()))]


def _time(step: pd.Timestamp) -> str:
    return f"{step:%Y-%m-%d %H:%M}"
