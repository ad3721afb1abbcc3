"""Faults in a model's data tables that Calliope would pass over, or report without their place."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import calliope
import pandas as pd
from calliope.preprocess import model_math
from calliope.util.tools import listify

from calliope_ext.errors import Faults, InputError, PartLoadWarning, concerning
from calliope_ext.model.reading.definition import tech_blocks
from calliope_ext.model.reading.table_file import Table
from calliope_ext.model.reading.timesteps import refuse_offsets
from calliope_ext.tables.names import listed, plain, suggestion

_DEMAND = "sink_use_equals"
_MOST_WARNINGS = 5


def read_tables(data: Mapping[str, Any], source: Path) -> list[Table]:
    """The plain CSV tables of a resolved definition, whose paths lead from the file `source`."""
    tables = []
    with Faults() as faults:
        for name, settings in (data.get("data_tables") or {}).items():
            if str(settings["table"]).endswith(".csv"):
                title = f"the table `{name}` ({settings['table']})"
                with faults.gathering(), concerning(title):
                    table = Table.read(title, settings, source.parent / settings["table"])
                    _times(table, data["config"].get("init", {}).get("datetime_format"))
                    tables.append(table)
    return tables


def check_names(tables: Sequence[Table], data: Mapping[str, Any]) -> None:
    """Refuse a label that misses a name by case or spaces, which Calliope takes for a new one."""
    known = _defined_names(data)
    with Faults() as faults:
        for table in tables:
            for dim, names in known.items():
                for label in (one for one in table.labels(dim) if one not in names):
                    if dim == "inputs" and label != plain(label):
                        names |= set(model_math.initialise_math()["base"]["parameters"]) - {label}
                    if near := [name for name in names if plain(name) == plain(label)]:
                        faults.add(
                            f"{table.name} has `{label}`, which differs from the {dim[:-1]} "
                            f"`{near[0]}` only by case or spacing. Spell them alike."
                        )
                    elif not label.strip():
                        faults.add(f"{table.name} has a blank among its `{dim}`. Name it.")
    if not any("base_tech" in table.labels("inputs") for table in tables):
        for table in tables:
            if unknown := [tech for tech in table.labels("techs") if tech not in known["techs"]]:
                message = (
                    f"{table.name} has values for {listed(unknown)}, which the model does not "
                    f"define, so they are ignored.{suggestion(unknown[0], known['techs'])}"
                )
                warnings.warn(message, PartLoadWarning, stacklevel=2)


def check_gaps(tables: Sequence[Table], model: calliope.Model) -> None:
    """Refuse a demand that lacks a value in some timesteps, and warn of any other such series."""
    doubts = []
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
                doubts.append(f"{gap}, where Calliope {meant}. Fill it in if that is not meant.")
    if len(doubts) > _MOST_WARNINGS:
        doubts[_MOST_WARNINGS:] = [f"{len(doubts) - _MOST_WARNINGS} more time series have gaps."]
    for doubt in doubts:
        warnings.warn(doubt, PartLoadWarning, stacklevel=2)


def located(error: InputError, tables: Sequence[Table]) -> InputError:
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


def _defined_names(data: Mapping[str, Any]) -> dict[str, set[str]]:
    blocks = [block for _, block in tech_blocks(data)]
    carriers = [listify(one.get(key)) for one in blocks for key in ("carrier_in", "carrier_out")]
    return {
        "nodes": set(data.get("nodes") or ()),
        "techs": set(data.get("techs") or ()),
        "carriers": {name for names in carriers for name in names if isinstance(name, str)},
        "inputs": set(),
    }


def _times(table: Table, pattern: str | None) -> pd.Series:
    """Each timestep by its label."""
    labels, pattern = pd.Index(table.labels("timesteps")), pattern or "ISO8601"
    refuse_offsets(labels, pattern)
    loose = {} if pattern == "ISO8601" else {"exact": False}
    try:
        times = pd.to_datetime(labels, format=pattern, errors="coerce", **loose)
    except ValueError as error:
        raise InputError(f"its timesteps cannot be read: {error}") from None
    if times.hasnans:
        raise InputError(
            f"the timestep `{labels[times.isna()][0]}` is not a time in the format `{pattern}`. "
            "Write it so (`ISO8601` is 2030-01-31 13:00), or set `config.init.datetime_format`."
        )
    return pd.Series(times, labels)


def _gaps(
    tables: Sequence[Table], model: calliope.Model
) -> Iterator[tuple[Table, dict[str, str], pd.DatetimeIndex]]:
    """Each series of an active tech that has values in some of the timesteps, and not in all."""
    settings = model.config.init
    times = [_times(table, settings.datetime_format) for table in tables]
    steps = pd.DatetimeIndex(sorted({step for own in times for step in own}))
    steps = steps[steps.slice_indexer(*(settings.subset.root.get("timesteps") or ()))]
    given: dict[tuple, list[tuple[Table, pd.Index]]] = defaultdict(list)
    for table, own in zip(tables, times, strict=True):
        for place, filled in table.series():
            if filled.any():
                given[tuple(sorted(place.items()))].append(
                    (table, own[filled.index[filled]].values)
                )
    for key, parts in given.items():
        missing, place = steps, dict(key)
        for _, present in parts:
            missing = missing[~missing.isin(present)]
        if missing.size and "inputs" in place and _is_missed(model, place, missing):
            yield parts[-1][0], place, missing


def _is_missed(model: calliope.Model, place: Mapping[str, str], steps: pd.DatetimeIndex) -> bool:
    """False if the series is not in use, or if the YAML or a broader table fills its gaps."""
    inputs, at = model.inputs, {dim: label for dim, label in place.items() if dim != "inputs"}
    if place["inputs"] not in inputs or any(
        v not in inputs.indexes.get(k, ()) for k, v in at.items()
    ):
        return False
    values = inputs[place["inputs"]].broadcast_like(inputs.active)
    values = values.sel({dim: label for dim, label in at.items() if dim in values.dims})
    if "timesteps" not in values.dims or values.isnull().all():
        return False
    kept = steps[steps.isin(inputs.indexes["timesteps"])]
    if kept.size < steps.size or model.config.init.resample.root.get("timesteps"):
        return True  # which hides the gap
    return bool((values.sel(timesteps=kept).isnull() & values.notnull().any("timesteps")).any())


def _has_range(model: calliope.Model, at: Mapping[str, str]) -> bool:
    """Whether a demand has a least or a most, which hold where it has no exact value."""
    limits = [model.inputs[k] for k in ("sink_use_min", "sink_use_max") if k in model.inputs]
    return any(one.sel({k: at[k] for k in at if k in one.dims}).notnull().any() for one in limits)
