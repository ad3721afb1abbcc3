"""The real times that a model's timesteps stand for, by month and by time of the week."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.mip.matrix.problem import Bools, Floats, Ints
from calliope_ext.model.tariffs.terms import DAY, Rate

_MINUTE = 60
_HOUR = 3600
_DAY = DAY * _MINUTE
"""Times are in seconds."""


@dataclass(frozen=True)
class Counts:
    """Some timesteps, and how many times each one counts."""

    steps: Ints
    times: Floats

    def total(self, values: Floats) -> float:
        return float(self.times @ values[self.steps])

    def highest(self, values: Floats) -> float:
        return float(values[self.steps].max(initial=0.0))


@dataclass(frozen=True)
class BillingMonth:
    """One month, as the pieces of timesteps that fall in it. No row changes within a piece."""

    period: pd.Period
    steps: Ints
    """The timestep that each piece is of."""
    times: Floats
    """How many times that timestep counts by this piece."""
    minutes: Ints
    """When each piece starts, from Monday 00:00."""
    share: float
    """Of the month's hours, how much is modelled. Weights can make it more than 1."""

    def __str__(self) -> str:
        return str(self.period)

    @property
    def whole(self) -> Bools:
        return np.ones(self.steps.size, dtype=bool)

    def within(self, rate: Rate) -> Bools:
        """The pieces in which a row holds."""
        return rate.week[self.minutes] & (self.period.month in rate.months)

    def counts(self, pieces: Bools) -> Counts:
        steps, position = np.unique(self.steps[pieces], return_inverse=True)
        return Counts(steps, np.bincount(position, self.times[pieces], steps.size).astype(float))

    @classmethod
    def all_of(cls, inputs: xr.Dataset, rates: Iterable[Rate]) -> list[Self]:
        """The months that the model's timesteps stand for, cut wherever one of `rates` changes."""
        resolution = inputs.timestep_resolution.values.astype(float)
        steps, starts, weights = _occurrences(inputs)
        ends = starts + np.round(resolution[steps] * _HOUR).astype(np.int64)
        if not steps.size:
            return []
        changes = [np.flatnonzero(rate.week != np.roll(rate.week, 1)) % DAY for rate in rates]
        times_of_day = _MINUTE * np.unique(np.concatenate([[0], *changes]))
        days = _DAY * np.arange(starts[0] // _DAY, ends.max() // _DAY + 1)
        edges = np.unique(np.concatenate([starts, ends, np.add.outer(days, times_of_day).ravel()]))

        owner = np.searchsorted(starts, edges[:-1], "right") - 1
        kept = (owner >= 0) & (edges[:-1] < ends[owner])
        owner, begins = owner[kept], pd.to_datetime(edges[:-1][kept], unit="s")
        hours = weights[owner] * np.diff(edges)[kept] / _HOUR
        minutes = (begins.day_of_week * DAY + begins.hour * 60 + begins.minute).to_numpy()
        months = []
        for period, pieces in pd.Series(hours).groupby(begins.to_period("M")).indices.items():
            own = steps[owner[pieces]]
            share = round(float(hours[pieces].sum()) / (24 * period.days_in_month), 12)
            months.append(cls(period, own, hours[pieces] / resolution[own], minutes[pieces], share))
        return sorted(months, key=lambda month: month.period)


def _occurrences(inputs: xr.Dataset) -> tuple[Ints, Ints, Floats]:
    """Each time that a timestep occurs, in order: the timestep, its start and its weight.

    A typical day occurs on each date that it stands for. A timestep of weight 0 never occurs.
    """
    starts = _seconds(inputs.timesteps)
    if "lookup_datestep_cluster" not in inputs:
        weights = inputs.timestep_weights.values.astype(float)
        steps = np.flatnonzero(weights > 0)
        return steps, starts[steps], weights[steps]
    dates = pd.DataFrame(
        {"date": _seconds(inputs.datesteps), "cluster": inputs.lookup_datestep_cluster.values}
    )
    days = pd.DataFrame({"time": starts % _DAY, "cluster": inputs.timestep_cluster.values})
    both = dates.merge(days.reset_index(names="step")).sort_values(["date", "time"])
    return both.step.to_numpy(), (both.date + both.time).to_numpy(), np.ones(len(both))


def _seconds(times: xr.DataArray) -> Ints:
    return times.values.astype("datetime64[s]").astype(np.int64)
