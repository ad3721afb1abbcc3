"""A model's timesteps, as minimum times and outages count them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import calliope
import numpy as np
import pandas as pd

from calliope_ext.model.reading.timesteps import time_pattern
from calliope_ext.model.units.plant import Steps

MOST_STEPS = 1000
"""Each timestep of a minimum time is a term in every one of its rows."""

_INSTANT = 1e-6  # hours; lets six timesteps of ten minutes make an hour


@dataclass(frozen=True)
class Timeline:
    """The arrays have an entry a timestep."""

    starts: pd.DatetimeIndex
    hours: np.ndarray
    previous: np.ndarray
    """The timestep that each follows on from, or −1. A clustered day follows its own end."""
    day_steps: int
    """The timesteps of each clustered day; 0 without clustering, or if the days differ in that."""
    is_clustered: bool
    is_resampled: bool
    time_format: str

    @classmethod
    def of(cls, model: calliope.Model) -> Self:
        inputs, settings = model.inputs, model.config.init
        starts = pd.DatetimeIndex(inputs.indexes["timesteps"])
        previous, day = np.arange(starts.size) - 1, 0
        if is_clustered := "cluster_first_timestep" in inputs:
            firsts = np.flatnonzero(inputs.cluster_first_timestep.values)
            lengths = np.diff(firsts, append=starts.size)
            day = int(lengths[0]) if (lengths == lengths[0]).all() else 0
            previous[firsts] = firsts + day - 1 if day else -1
        return cls(
            starts,
            inputs.timestep_resolution.values,
            previous,
            day,
            is_clustered,
            "timesteps" in settings.resample.root,
            time_pattern(settings.datetime_format),
        )

    def within(self, hours: float) -> np.ndarray:
        """How many timesteps, back from each one, begin less than `hours` before it."""
        counts, elapsed = np.ones(self.hours.size, int), np.zeros(self.hours.size)
        for earlier in self._earlier():
            elapsed += np.where(earlier < 0, np.inf, self.hours[earlier])
            if not (inside := elapsed < hours - _INSTANT).any():
                break
            counts += inside
        return counts

    def as_steps(self, counts: np.ndarray) -> Steps:
        """One number, if only the start of the horizon makes the counts differ."""
        most = int(counts.max())
        possible = most if self.day_steps else np.minimum(np.arange(counts.size) + 1, most)
        return most if (counts == possible).all() else self.by_label(counts, counts > 0)

    def since(self, events: np.ndarray, counts: np.ndarray) -> dict[str, int]:
        """The timesteps from the latest event to each, where they are fewer than its count."""
        since = np.where(events, 1, counts)
        for steps, earlier in zip(range(2, counts.max()), self._earlier(), strict=False):
            since = np.where(events[earlier] & (earlier >= 0), np.minimum(since, steps), since)
        return self.by_label(since, since < counts)

    def falls(self, values: np.ndarray) -> np.ndarray:
        """By how much each value lies below the one before."""
        return np.where(self.previous < 0, 0, values[self.previous] - values).clip(0)

    def always_zero(self, series: pd.Series) -> np.ndarray:
        """Whether a series, whose values hold until the next, is 0 throughout each timestep."""
        ends = self.starts + pd.to_timedelta(self.hours - _INSTANT, "h")
        first, stop = (
            series.index.values.searchsorted(at.values, "right") for at in (self.starts, ends)
        )
        others = np.r_[0, np.cumsum(series.to_numpy() != 0)]
        return (first > 0) & (others[stop] == others[first - 1])

    def by_label(self, values: np.ndarray, chosen: np.ndarray) -> dict[str, int]:
        labels = self.starts[chosen].strftime(self.time_format)
        return dict(zip(labels, values[chosen].astype(int).tolist(), strict=True))

    def _earlier(self) -> Iterator[np.ndarray]:
        """The timestep one before each, then two before, and so on; −1 where there is none."""
        earlier = self.previous
        for _ in range(MOST_STEPS):
            yield earlier
            earlier = np.where(earlier < 0, -1, self.previous[earlier])
