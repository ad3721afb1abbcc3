"""A curve's time multipliers as Calliope data tables, which are then resampled like any other."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import calliope
import numpy as np
import pandas as pd

from calliope_ext.errors import InputError
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.reading.series_clock import add_timed_table
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.readings import Readings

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
    steps = definition.horizon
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
            place = unit.place
            columns[FLOW if carrier else CAPACITY][(*place, carrier) if carrier else place] = values

    data, tables = copy.deepcopy(definition.data), dict(definition.tables)
    for name in filter(columns.get, columns):
        tables[name] = add_timed_table(data, name, name, columns[name], _COLUMNS[name], steps)
    return replace(definition, data=data, tables=tables)


def on_timesteps(series: pd.Series, steps: pd.DatetimeIndex) -> np.ndarray:
    """Return the mean over each step, where a value holds until the next; NaN outside it."""
    if series.index.hasnans:  # a value without a time holds throughout
        return np.full(len(steps), series.iloc[0])
    own, edges = _edges(series.index), _edges(steps)
    # A step is as long as the gap after it, which may reach far beyond the end of the series.
    ends = edges[1:].where((edges[1:] <= own[-1]) | (steps >= own[-1]), own[-1])
    return Readings(own, series.to_numpy()).means(steps, ends).round(9)


def _edges(starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the start of each step, and the end of the last."""
    last = starts[-1] - starts[-2] if starts.size > 1 else pd.Timedelta(hours=1)
    return starts.append(starts[-1:] + last)
