"""A curve's time multipliers as Calliope data tables, which are then resampled like any other."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import calliope
import numpy as np
import pandas as pd

from calliope_ext.errors import InputError
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.units.unit import Unit

CAPACITY, FLOW = "part_load_cap_multiplier", "part_load_flow_multiplier"
_COLUMNS = {CAPACITY: ["nodes", "techs"], FLOW: ["nodes", "techs", "carriers"]}


def with_multipliers(
    definition: Definition, model: calliope.Model, units: Sequence[Unit]
) -> Definition:
    """The definition with a table for each kind of multiplier that its units have."""
    timed = [(unit, unit.curve.multipliers) for unit in units if unit.curve.multipliers]
    if not timed:
        return definition
    settings = model.config.init
    steps = _own_timesteps(definition, model)
    needed = steps.slice_indexer(*(settings.subset.root.get("timesteps") or ()))

    columns: dict[str, dict[tuple[str, ...], np.ndarray]] = {CAPACITY: {}, FLOW: {}}
    for unit, multipliers in timed:
        for carrier, series in [(None, multipliers.capacity), *multipliers.flows.items()]:
            if series is None:
                continue
            values = on_timesteps(series, steps)
            if (missing := steps[needed][np.isnan(values[needed])]).size:
                raise InputError(
                    f"{unit.name}: {multipliers.source} runs from {series.index[0]} to "
                    f"{series.index[-1]}, so it has no multiplier for the timestep {missing[0]}. "
                    "Extend it, or narrow `config.init.subset.timesteps`."
                )
            place = (unit.node, unit.tech)
            columns[FLOW if carrier else CAPACITY][(*place, carrier) if carrier else place] = values

    pattern = settings.datetime_format
    labels = steps.strftime("%Y-%m-%d %H:%M:%S" if pattern == "ISO8601" else pattern)
    data, tables = copy.deepcopy(definition.data), {}
    for name in filter(columns.get, columns):
        table = pd.DataFrame(columns[name], index=labels.rename("timesteps"))
        tables[name] = table.rename_axis(columns=_COLUMNS[name])
        data.setdefault("data_tables", {})[name] = {
            "table": name,
            "rows": "timesteps",
            "columns": list(_COLUMNS[name]),
            "add_dims": {"inputs": name},
        }
    return replace(definition, data=data, tables=tables)


def on_timesteps(series: pd.Series, steps: pd.DatetimeIndex) -> np.ndarray:
    """The mean over each step, where a value holds until the next; NaN outside the series."""
    if series.index.hasnans:  # a value without a time holds throughout
        return np.full(len(steps), series.iloc[0])
    origin = steps[0]
    edges, times = (_edges(index, origin) for index in (steps, series.index))
    area = np.r_[0, np.cumsum(series.to_numpy() * np.diff(times))]
    # A step is as long as the gap after it, which may reach far beyond the end of the series.
    start, end = edges[:-1], np.minimum(edges[1:], times[-1])
    covered = (start >= times[0]) & (start < times[-1])
    gained = np.interp(end, times, area) - np.interp(start, times, area)
    return np.round(gained / np.where(covered, end - start, np.nan), 9)


def _edges(index: pd.DatetimeIndex, origin: pd.Timestamp) -> np.ndarray:
    """The start of each step and the end of the last, in hours."""
    hours = np.asarray((index - origin) / pd.Timedelta(hours=1))
    return np.r_[hours, hours[-1] + (hours[-1] - hours[-2] if hours.size > 1 else 1)]


def _own_timesteps(definition: Definition, model: calliope.Model) -> pd.DatetimeIndex:
    """The timesteps of the model's tables. A table with any others would add them to the model."""
    data = copy.deepcopy(definition.data)
    settings = data["config"]["init"]
    if [key for key in ("subset", "resample", "time_cluster") if settings.pop(key, None)]:
        model = replace(definition, data=data).read()
    return model.inputs.timesteps.to_index()
