"""The timesteps that a model's series are brought onto, and the tables that then hold them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError, Note
from calliope_ext.model.reading.timesteps import time_pattern
from calliope_ext.tables import raw
from calliope_ext.tables.readings import Readings, length, moment
from calliope_ext.tables.times import DAY, HOUR

ISO = "ISO8601"


@dataclass(frozen=True)
class Steps:
    """A model's timesteps before any is cut, resampled or clustered."""

    starts: pd.DatetimeIndex
    ends: pd.DatetimeIndex
    is_used: np.ndarray
    """Which of them lie in `config.init.subset.timesteps`."""

    @classmethod
    def at(cls, starts: pd.DatetimeIndex, data: Mapping[str, Any]) -> Self:
        """Make steps that last until the next, as Calliope's do, but not over days left out."""
        lengths = pd.Series(starts.diff()[1:])
        if lengths.empty:
            return cls._until(starts, starts + HOUR, data)
        usual = lengths.median()
        lengths = lengths.where((lengths <= DAY) | (lengths <= 2 * usual), usual)
        return cls._until(starts, starts + pd.TimedeltaIndex([*lengths, lengths.iloc[-1]]), data)

    @classmethod
    def of(
        cls,
        data: Mapping[str, Any],
        own_times: pd.DatetimeIndex,
        series: Sequence[Readings],
        demands: Sequence[Readings],
    ) -> Self:
        """Choose the clock: the data tables', or the coarsest series' over the demands' period."""
        if not own_times.empty:
            return cls.at(own_times, data)
        if not series:
            raise InputError("the model has no timesteps. Give a demand by a series or a table.")
        coarsest = max([*demands, *series], key=lambda one: one.step)
        step, edges = coarsest.step, coarsest.edges
        start = min(one.edges[0] for one in demands or series)
        end = max(one.edges[-1] for one in demands or series)
        if (end - start) / step > raw.LONG_TABLE.rows:
            raise InputError(f"the series lie far apart, from {moment(start)} to {moment(end)}.")
        if step < 28 * DAY:
            first = start - (start - edges[0]) % step
            edges = pd.date_range(first, end + (first - end) % step, freq=step, unit="ns")
        else:  # months
            edges = pd.date_range(start.replace(day=1).normalize(), end + 27 * DAY, freq="MS")
        finest = min(one.step for one in series)
        if step > max(finest, HOUR):
            warnings.warn(
                f"The model's steps are {length(step)} long, as are those of its coarsest series, "
                f"though another has steps of {length(finest)}. A data table would set the clock.",
                Note,
                stacklevel=2,
            )
        return cls._until(edges[:-1], edges[1:], data)

    @classmethod
    def _until(
        cls, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex, data: Mapping[str, Any]
    ) -> Self:
        subset = (init_settings(data).get("subset") or {}).get("timesteps") or ()
        is_used = np.zeros(len(starts), dtype=bool)
        try:
            is_used[starts.slice_indexer(*map(str, subset))] = True
        except (ValueError, TypeError, KeyError):
            raise InputError(
                "`config.init.subset.timesteps` needs a first and a last time, as in "
                "`[2030-01-01, 2030-01-07]`."
            ) from None
        if not is_used.any():
            raise InputError(
                f"`config.init.subset.timesteps` lies outside the model's data, which run from "
                f"{moment(starts[0])} to {moment(ends[-1])}."
            )
        return cls(starts, ends, is_used)

    @property
    def hours(self) -> np.ndarray:
        """The length of each step."""
        return np.asarray((self.ends - self.starts) / HOUR)

    @property
    def period(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The start and the end of the steps in use."""
        return self.starts[self.is_used][0], self.ends[self.is_used][-1]

    def check_covered(self, readings: Readings) -> None:
        """Refuse a series that has no value for some part of a step in use."""
        starts, ends = self.starts[self.is_used], self.ends[self.is_used]
        if readings.edges[0] > starts[0] or readings.edges[-1] < ends[-1]:
            raise InputError(
                f"it runs from {moment(readings.edges[0])} to {moment(readings.edges[-1])}, and "
                f"the model from {moment(starts[0])} to {moment(ends[-1])}. Narrow "
                "`config.init.subset.timesteps`, or check its `stamps`; `start` moves it to "
                "another first time."
            )
        firsts, lasts = (readings.edges[places] for places in readings.gaps())
        is_met = ends.searchsorted(firsts, side="right") < starts.searchsorted(lasts)
        if is_met.any():
            firsts, lasts = firsts[is_met], lasts[is_met]
            more = f", nor in {len(firsts) - 1:,} more gaps" if len(firsts) > 1 else ""
            raise InputError(
                f"it has no value from {moment(firsts[0])} to {moment(lasts[0])}{more}. Add the "
                f"readings, or give `fill: {length((lasts - firsts).max())}` to draw a straight "
                "line across each gap up to that length."
            )


def init_settings(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return `config.init` of a resolved definition."""
    return data["config"].get("init") or {}


def time_labels(times: pd.DatetimeIndex, pattern: str | None) -> pd.Index:
    """Write times as Calliope reads them under a model's `datetime_format`."""
    return times.strftime(time_pattern(pattern))


def add_timed_table(
    data: dict[str, Any],
    name: str,
    parameter: str,
    columns: Mapping[tuple[Any, ...], np.ndarray],
    dims: Sequence[str],
    times: pd.DatetimeIndex,
) -> pd.DataFrame:
    """Name a table in memory among a definition's `data_tables`, and return it.

    Args:
        data: The resolved definition, which is changed.
        name: The table's.
        parameter: The input that it holds.
        columns: That input's value at each of the `times`, by its labels in the `dims`.
        dims: Its dimensions beside `timesteps`.
        times: The model's timesteps.
    """
    labels = time_labels(times, init_settings(data).get("datetime_format"))
    table = pd.DataFrame(np.column_stack(list(columns.values())), labels.rename("timesteps"))
    settings: dict[str, Any] = {"table": name, "rows": "timesteps"}
    if len(dims) > 1:
        table.columns = pd.MultiIndex.from_tuples(list(columns), names=dims)
    elif dims:
        table.columns = pd.Index([label for (label,) in columns], name=dims[0])
    else:
        table.columns = pd.Index([parameter], name="inputs")
    settings["columns"] = list(table.columns.names)
    if dims:
        settings["add_dims"] = {"inputs": parameter}
    data["data_tables"] = {**(data.get("data_tables") or {}), name: settings}
    return table
