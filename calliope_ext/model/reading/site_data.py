"""All that a model takes from tables, series and weather, in the form that Calliope reads."""

import copy
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from calliope.util.tools import listify

from calliope_ext.errors import Faults, InputError, PartLoadWarning, shortened
from calliope_ext.model.reading.definition import declared_inputs, tech_blocks
from calliope_ext.model.reading.series import SeriesReader
from calliope_ext.model.reading.series_clock import add_timed_table, init_settings
from calliope_ext.model.reading.series_keys import TimedParameter
from calliope_ext.model.reading.table_cleaning import as_calliope_reads
from calliope_ext.model.reading.table_file import DataTable
from calliope_ext.model.reading.tables import read_tables, timesteps_of
from calliope_ext.tables.meter_keys import FileKeys
from calliope_ext.tables.raw import record
from calliope_ext.tables.weather import Weather

SERIES_READ = "series_as_read"
"""The model input that holds a line on each series and the weather, so a stored run has them."""

_MOST_WARMING = 30


@dataclass(frozen=True)
class SiteData:
    """A definition that stock Calliope reads, given the `frames` as its tables in memory."""

    data: dict[str, Any]
    frames: dict[str, pd.DataFrame]
    tables: Sequence[DataTable]
    """The user's own data tables."""
    weather: Weather | None

    def labels(self, dim: str) -> set[str]:
        """Return the labels that the user's tables have for a dimension."""
        return {label for table in self.tables for label in table.labels(dim)}


def read_site_data(
    data: Mapping[str, Any], parameters: Sequence[TimedParameter], source: Path
) -> SiteData:
    """Read a model's data tables, and make further ones of its series.

    Args:
        data: The resolved definition, without its series.
        parameters: Those, from `take_series`.
        source: The file from which paths lead.
    """
    declared = declared_inputs(data, source)
    with Faults() as faults:
        with faults.gathering():
            weather = _weather(data, source)
        tables = read_tables(data, source, declared)
    plain, frames = without_file_keys(data), {}
    for table in tables:
        if table.clean is not None:
            frames[table.key] = table.clean
            plain["data_tables"][table.key]["table"] = table.key
    lines = [f"The weather is that of {weather.name}."] if weather else []
    if parameters:
        reader = SeriesReader(data, source, declared, weather)
        offset = next((table.offset for table in tables if table.offset is not None), None)
        steps, values = reader.values(parameters, _own_times(data, tables, parameters), offset)
        frames |= _add_series_tables(plain, parameters, values, steps.starts)
        lines = [*reader.descriptions, *lines]
    if lines:
        plain["data_definitions"] = plain.get("data_definitions") or {}
        plain["data_definitions"][SERIES_READ] = "\n".join(lines)
    return SiteData(plain, frames, tables, weather)


def series_as_read(inputs: xr.Dataset) -> list[str]:
    """Return a sentence on each series of a model or a stored run: its total, peak and period."""
    return str(inputs[SERIES_READ].item()).split("\n") if SERIES_READ in inputs else []


def without_file_keys(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a definition without the keys of data tables that Calliope does not know."""
    plain = copy.deepcopy(dict(data))
    for settings in (plain.get("data_tables") or {}).values():
        for key in FileKeys.model_fields:
            settings.pop(key, None)
    return plain


def times_in(block: Any) -> Iterator[str]:
    """Yield the labels of a definition's values by `timesteps`, and the ends of its subset."""
    if isinstance(block, Mapping):
        dims = listify(block.get("dims"))
        if "timesteps" in dims:
            rows = map(listify, listify(block.get("index")))
            yield from (row[dims.index("timesteps")] for row in rows if len(row) == len(dims))
        for key, value in block.items():
            yield from listify(value) if key == "timesteps" else times_in(value)


def _weather(data: Mapping[str, Any], source: Path) -> Weather | None:
    definitions = data.get("data_definitions") or {}
    name, warming = definitions.get("weather"), definitions.get("weather_warming") or 0
    if type(warming) not in (int, float) or not abs(warming) <= _MOST_WARMING:
        raise InputError(
            f"`weather_warming` is `{shortened(str(warming), 80)}`. Give kelvins from "
            f"-{_MOST_WARMING} to {_MOST_WARMING} as one number, such as -3 for a colder year."
        )
    if not isinstance(name, str):
        if warming:
            raise InputError("`weather_warming` needs a `weather`. Name an EPW file beside it.")
        return None
    path = source.parent / name.replace("\\", "/")
    if not path.suffix:
        message = f"`weather` is `{name}`, which names no EPW file, so the model has no weather."
        warnings.warn(message, PartLoadWarning, stacklevel=2)
        return None
    record(path)
    if not path.is_file():
        raise InputError(f"`weather` names {path}, which does not exist. Check the path.")
    return Weather(path, warming)


def _own_times(
    data: Mapping[str, Any], tables: Sequence[DataTable], parameters: Sequence[TimedParameter]
) -> pd.DatetimeIndex:
    """Return the timesteps of the data tables, and of demands that are written out in YAML.

    Other values by timestep, such as an outage, may be given for a few steps alone. They set the
    clock only where no file does.
    """
    pattern = init_settings(data).get("datetime_format")
    times = timesteps_of(tables, pattern)
    blocks = [block for _, block in tech_blocks(data)] + [data.get("data_definitions") or {}]
    has_files = any(isinstance(term, FileKeys) for one in parameters for term in one.terms)
    if has_files or not times.empty:
        blocks = [block.get("sink_use_equals") for block in blocks]
    labels = pd.Index([str(label) for block in blocks for label in times_in(block)])
    written = as_calliope_reads(labels, pattern)
    if written is None or written.empty:
        return times
    return times.union(written.unique().as_unit("ns")).sort_values()


def _add_series_tables(
    data: dict[str, Any],
    parameters: Sequence[TimedParameter],
    values: Sequence[np.ndarray],
    times: pd.DatetimeIndex,
) -> dict[str, pd.DataFrame]:
    """Add a table for each parameter and set of dimensions, and return these by name."""
    groups: dict[tuple[str, tuple[str, ...]], dict[tuple[Any, ...], np.ndarray]] = {}
    for parameter, own in zip(parameters, values, strict=True):
        columns = groups.setdefault((parameter.name, tuple(parameter.place)), {})
        columns[tuple(parameter.place.values())] = own
    frames = {}
    for (parameter_name, dims), columns in groups.items():
        name = "_".join(["series", parameter_name, *dims])
        frames[name] = add_timed_table(data, name, parameter_name, columns, dims, times)
    return frames
