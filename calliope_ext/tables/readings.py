"""A quantity over consecutive intervals of time, and how it is brought onto another clock."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.times import DAY, HOUR

_STEADY = 6
"""So many equal steps in a row are a change of a meter's step, and no run of gaps."""


@dataclass(frozen=True)
class Readings:
    """A value for each interval between two `edges`, and NaN where a reading is missing."""

    edges: pd.DatetimeIndex
    values: np.ndarray

    @classmethod
    def at_stamps(
        cls, times: pd.DatetimeIndex, values: np.ndarray, step: pd.Timedelta, are_ends: bool
    ) -> Self:
        """Make intervals of distinct, ascending times, with one for each step that is missing."""
        if _are_months(times):
            first = times[0] - pd.DateOffset(months=int(are_ends))
            return cls(pd.date_range(first, periods=len(times) + 1, freq="MS", unit="ns"), values)
        sign = -1 if are_ends else 1  # ends are starts, with time running backwards
        stamps = sign * times.as_unit("ns").to_numpy().astype("int64")[::sign]
        lengths = _lengths(stamps, step.value)
        spans = np.r_[np.diff(stamps), lengths[-1]]
        counts = -(-spans // lengths)
        if counts.sum() > 2 * raw.LONG_TABLE.rows:
            at = int(counts.argmax())
            ends = sorted(times[::sign][at : at + 2])
            raise InputError(
                f"its times jump from {moment(ends[0])} to {moment(ends[1])}. Mend one."
            )
        firsts = np.cumsum(counts) - counts
        within = np.arange(counts.sum()) - np.repeat(firsts, counts)
        starts = np.repeat(stamps, counts) + within * np.repeat(lengths, counts)
        spread = np.full(starts.size, np.nan)
        spread[firsts] = values[::sign]
        edges = sign * np.r_[starts, stamps[-1] + lengths[-1]][::sign]
        return cls(pd.DatetimeIndex(edges.astype("datetime64[ns]")), spread[::sign])

    @property
    def hours(self) -> np.ndarray:
        """The length of each interval."""
        return np.diff(self.edges.to_numpy()) / HOUR.to_timedelta64()

    @property
    def step(self) -> pd.Timedelta:
        """The usual length of an interval."""
        return usual_step(self.edges)

    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first interval of each run without values, and the first after it."""
        changes = np.diff(np.r_[0, np.isnan(self.values), 0])
        return np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)

    def filled(self, longest: pd.Timedelta) -> Self:
        """Close the gaps up to a length by a straight line, or at an end by the nearest value."""
        known = ~np.isnan(self.values)
        firsts, lasts = self.gaps()
        is_short = self.edges[lasts] - self.edges[firsts] <= longest
        middles = np.cumsum(self.hours) - self.hours / 2
        line = np.interp(middles[~known], middles[known], self.values[known])
        values = self.values.copy()
        values[~known] = np.where(np.repeat(is_short, lasts - firsts), line, np.nan)
        return replace(self, values=values)

    def means(self, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> np.ndarray:
        """Return the mean over each of some ascending steps; NaN if any part of one is unknown."""
        own, first, last = (one.as_unit("ns").to_numpy() for one in (self.edges, starts, ends))
        cuts = np.unique(np.concatenate([own, first, last]))
        step = np.searchsorted(first, cuts[:-1], side="right") - 1
        is_inside = (step >= 0) & (cuts[:-1] < last[step])
        step, shares = step[is_inside], np.diff(cuts)[is_inside]
        padded = np.r_[np.nan, self.values, np.nan]
        pieces = padded[np.searchsorted(own, cuts[:-1][is_inside], side="right")]
        return np.bincount(step, pieces * (shares / (last - first)[step]), minlength=len(first))


def usual_step(times: pd.DatetimeIndex) -> pd.Timedelta:
    """Return the commonest step between times, to the minute if it is longer; by default, 1 h."""
    steps = pd.Series(times.dropna().unique().sort_values()).diff().dropna()
    if steps.empty:
        return HOUR
    if steps.median() > pd.Timedelta(seconds=50):
        steps = steps.dt.round("min").clip(lower=pd.Timedelta(minutes=1))
    return steps.mode().iloc[0]


def moment(time: pd.Timestamp) -> str:
    """Write a time for a message."""
    return f"{time:%Y-%m-%d %H:%M}"


def length(step: pd.Timedelta) -> str:
    """Write a length of time as the keys `step` and `fill` take it."""
    for unit, name in ((DAY, "d"), (HOUR, "h"), (HOUR / 60, "min")):
        if not step % unit:
            return f"{step // unit} {name}"
    return f"{step.total_seconds():g} s"


def _are_months(times: pd.DatetimeIndex) -> bool:
    if len(times) < 2 or times[1] - times[0] < 28 * DAY:
        return False
    return bool((times == pd.date_range(times[0], periods=len(times), freq="MS")).all())


def _lengths(stamps: np.ndarray, step: int) -> np.ndarray:
    """Return how long each reading lasts: its step, and not any gap that follows it."""
    steps = pd.Series(np.diff(stamps))
    run = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
    steady = steps.where((steps == step) | (run >= _STEADY))
    lengths = steady.ffill().bfill().fillna(step).to_numpy().astype("int64")
    return np.r_[np.minimum(lengths, steps.to_numpy()), lengths[-1] if lengths.size else step]
