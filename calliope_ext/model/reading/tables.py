"""Faults in a model's data tables that Calliope would pass over, or report without their place."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import calliope
import numpy as np
import pandas as pd

from calliope_ext.errors import Faults, InputError, PartLoadWarning, concerning
from calliope_ext.model.reading.definition import declared_inputs
from calliope_ext.model.reading.table_cleaning import TableCleaner, as_calliope_reads
from calliope_ext.model.reading.table_file import DataTable
from calliope_ext.tables.names import listed, suggestion
from calliope_ext.tables.raw import record

_COMPRESSED = (".gz", ".bz2", ".zip", ".xz", ".zst", ".tar")
_DEMAND = "sink_use_equals"
_MOST_WARNINGS = 5


def read_tables(
    data: Mapping[str, Any], source: Path, declared: Mapping[str, Any] | None = None
) -> list[DataTable]:
    """Read the data tables of a resolved definition, but for compressed ones.

    Args:
        data: The definition.
        source: The file from which its paths lead.
        declared: The inputs of its math, if they have been read already.
    """
    tables = []
    cleaner = TableCleaner(data, declared or declared_inputs(data, source))
    with Faults() as faults:
        for key, settings in (data.get("data_tables") or {}).items():
            path = source.parent / str(settings["table"]).replace("\\", "/")
            if ".csv" in path.suffixes and path.suffix in _COMPRESSED:  # left to Calliope
                record(path)
                continue
            title = f"the table `{key}` ({settings['table']})"
            with faults.gathering(), concerning(title):
                tables.append(DataTable.read(title, key, path, cleaner))
        zoned = [table for table in tables if table.offset is not None]
        for other in (table for table in zoned if table.offset != zoned[0].offset):
            faults.add(
                f"{zoned[0].name} and {other.name} have different offsets from UTC. Write both on "
                "one clock, or name the columns of one as series, which are shifted."
            )
    return tables


def timesteps_of(tables: Sequence[DataTable], pattern: str | None) -> pd.DatetimeIndex:
    """Return all the timesteps that the tables have, in order."""
    times = [_times(table, pattern).to_numpy().astype("datetime64[ns]") for table in tables]
    return pd.DatetimeIndex(np.unique(np.concatenate(times)) if times else [])


def check_names(tables: Sequence[DataTable], data: Mapping[str, Any]) -> None:
    """Refuse a blank label, and warn of a tech that the model does not define."""
    with Faults() as faults:
        for table, dim in product(tables, ("nodes", "techs", "carriers", "inputs")):
            if "" in table.labels(dim):
                faults.add(f"{table.name} has a blank among its `{dim}`. Name it.")
    techs = set(data.get("techs") or ())
    if not any("base_tech" in table.labels("inputs") for table in tables):
        for table in tables:
            if unknown := [tech for tech in table.labels("techs") if tech not in techs]:
                message = (
                    f"{table.name} has values for {listed(unknown)}, which the model does not "
                    f"define, so they are ignored.{suggestion(unknown[0], techs)}"
                )
                warnings.warn(message, PartLoadWarning, stacklevel=2)


def check_gaps(tables: Sequence[DataTable], model: calliope.Model) -> None:
    """Refuse a demand that lacks a value in some timesteps, and warn of any other such series."""
    messages = []
    with Faults() as faults:
        for table, place, missing in _gaps(tables, model):
            name = place.pop("inputs")
            more = f" and {missing.size - 1} more timesteps" if missing.size > 1 else ""
            whose = f" for {listed(place.values())}" if place else ""
            gap = f"{table.name} has no `{name}`{whose} at {missing[0]:%Y-%m-%d %H:%M}{more}"
            if name == _DEMAND and not _has_range(model, place):
                faults.add(f"{gap}, which Calliope would take for no demand. Fill in 0 or more.")
            elif name != _DEMAND and name in model.math.build.parameters.root:
                default = model.math.build.parameters[name].default
                meant = "leaves it unset" if pd.isna(default) else f"takes its default of {default}"
                messages.append(f"{gap}, where Calliope {meant}. Fill it in if that is not meant.")
    if len(messages) > _MOST_WARNINGS:
        messages[_MOST_WARNINGS:] = [
            f"{len(messages) - _MOST_WARNINGS} more time series have gaps."
        ]
    for message in messages:
        warnings.warn(message, PartLoadWarning, stacklevel=2)


def located(error: InputError, tables: Sequence[DataTable]) -> InputError:
    """Calliope's complaint of text among numbers, with the table and the cell if it is in one."""
    match = re.search(r"convert string to float: (?:np\.str_\()?(['\"])(.*?)\1", str(error))
    for table in tables if match else ():
        assert match
        text = match[2].encode("latin-1", "backslashreplace").decode("unicode_escape")
        if place := table.find(text):
            return InputError(
                f"{table.name} has `{text}` at {place}, which is not a number. Write numbers "
                "without units, with a point for decimals and no mark for thousands."
            )
    return error


def _times(table: DataTable, pattern: str | None) -> pd.Series:
    """Return each timestep by its label."""
    labels = pd.Index(table.labels("timesteps"))
    times = as_calliope_reads(labels, pattern)
    if times is None:
        raise InputError(
            f"{table.name}: its timesteps are not in the format `{pattern or 'ISO8601'}`."
        )
    return pd.Series(times, labels)


def _gaps(
    tables: Sequence[DataTable], model: calliope.Model
) -> Iterator[tuple[DataTable, dict[str, str], pd.DatetimeIndex]]:
    """Yield each series of an active tech that lacks a value in some or all of the timesteps."""
    settings = model.config.init
    times = [_times(table, settings.datetime_format) for table in tables]
    steps = timesteps_of(tables, settings.datetime_format)
    if steps.empty:
        return
    steps = steps[steps.slice_indexer(*(settings.subset.root.get("timesteps") or ()))]
    given: dict[tuple, list[tuple[DataTable, pd.Index]]] = defaultdict(list)
    for table, own in zip(tables, times, strict=True):
        for place, filled in table.series():
            given[tuple(sorted(place.items()))].append((table, own[filled.index[filled]].values))
    for key, parts in given.items():
        missing, place = steps, dict(key)
        for _, present in parts:
            missing = missing[~missing.isin(present)]
        is_blank = missing.size == steps.size
        if missing.size and "inputs" in place and _is_missed(model, place, missing, is_blank):
            yield parts[-1][0], place, missing


def _is_missed(
    model: calliope.Model, place: Mapping[str, str], steps: pd.DatetimeIndex, is_blank: bool
) -> bool:
    """Tell whether a series is in use, and neither the YAML nor a broader table fills its gaps."""
    inputs, at = model.inputs, {dim: label for dim, label in place.items() if dim != "inputs"}
    if any(
        label not in inputs.indexes.get(dim, ())
        for dim, label in at.items()
        if dim in inputs.active.dims
    ):
        return False
    if not inputs.active.sel({dim: at[dim] for dim in at if dim in inputs.active.dims}).any():
        return False
    if place["inputs"] not in inputs or any(
        at[dim] not in inputs.indexes.get(dim, ()) for dim in at
    ):
        return is_blank
    values = inputs[place["inputs"]].broadcast_like(inputs.active)
    values = values.sel({dim: label for dim, label in at.items() if dim in values.dims})
    if values.isnull().all():
        return is_blank
    if "timesteps" not in values.dims or is_blank:
        return False
    kept = steps[steps.isin(inputs.indexes["timesteps"])]
    if kept.size < steps.size or model.config.init.resample.root.get("timesteps"):
        return True  # which hides the gap
    return bool((values.sel(timesteps=kept).isnull() & values.notnull().any("timesteps")).any())


def _has_range(model: calliope.Model, at: Mapping[str, str]) -> bool:
    """Whether a demand has a least or a most, which hold where it has no exact value."""
    limits = [model.inputs[k] for k in ("sink_use_min", "sink_use_max") if k in model.inputs]
    return any(one.sel({k: at[k] for k in at if k in one.dims}).notnull().any() for one in limits)
