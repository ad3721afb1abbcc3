"""A model's timesteps as minimum times count them, and the outages that cut those short."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import calliope
import numpy as np
import pandas as pd

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.reading.timesteps import time_pattern
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import Plant, StepCounts
from calliope_ext.model.units.unit import Unit

MOST_STEPS = 1000
"""Each timestep of a minimum time is a term in every one of its rows."""

_INSTANT = 1e-6  # hours; lets six timesteps of ten minutes make an hour

_KEY = "part_load_available"
_ANY_NUMBER = 10_000  # of catalogue machines
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Timeline:
    """A model's timesteps. Each array has an entry for each of them."""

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
        is_clustered = "cluster_first_timestep" in inputs
        if is_clustered:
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
        """Count the timesteps, back from each one, that begin less than `hours` before it."""
        counts, elapsed = np.ones(self.hours.size, int), np.zeros(self.hours.size)
        for earlier in self._earlier():
            elapsed += np.where(earlier < 0, np.inf, self.hours[earlier])
            if not (inside := elapsed < hours - _INSTANT).any():
                break
            counts += inside
        return counts

    def as_steps(self, counts: np.ndarray) -> StepCounts:
        """Return counts as one number, if only the start of the horizon makes them differ."""
        most = int(counts.max())
        possible = most if self.day_steps else np.minimum(np.arange(counts.size) + 1, most)
        return most if (counts == possible).all() else self.by_label(counts, counts > 0)

    def since(self, events: np.ndarray, counts: np.ndarray) -> dict[str, int]:
        """Count the timesteps from the latest event to each, where fewer than its count."""
        since = np.where(events, 1, counts)
        for steps, earlier in zip(range(2, counts.max()), self._earlier(), strict=False):
            since = np.where(events[earlier] & (earlier >= 0), np.minimum(since, steps), since)
        return self.by_label(since, since < counts)

    def falls(self, values: np.ndarray) -> np.ndarray:
        """Return by how much each value lies below the one before."""
        return np.where(self.previous < 0, 0, values[self.previous] - values).clip(0)

    def always_zero(self, series: pd.Series) -> np.ndarray:
        """Say for each timestep whether a series of held values is 0 throughout it."""
        ends = self.starts + pd.to_timedelta(self.hours - _INSTANT, "h")
        first, stop = (
            series.index.values.searchsorted(at.values, "right") for at in (self.starts, ends)
        )
        others = np.r_[0, np.cumsum(series.to_numpy() != 0)]
        return (first > 0) & (others[stop] == others[first - 1])

    def by_label(self, values: np.ndarray, chosen: np.ndarray) -> dict[str, int]:
        """Return the chosen values by their timesteps' labels in a definition."""
        labels = self.starts[chosen].strftime(self.time_format)
        return dict(zip(labels, values[chosen].astype(int).tolist(), strict=True))

    def _earlier(self) -> Iterator[np.ndarray]:
        """Yield the timestep one before each, then two before, and so on; −1 if none."""
        earlier = self.previous
        for _ in range(MOST_STEPS):
            yield earlier
            earlier = np.where(earlier < 0, -1, self.previous[earlier])


def with_outages(unit: Unit, at: TechAtNode, timeline: Timeline) -> Plant:
    """Return the unit's plant with the outages of its key, and of a capacity multiplier of 0."""
    plant, multipliers = unit.plant, unit.curve.multipliers
    available, machines = machines_available(unit, at, timeline)
    if multipliers and multipliers.capacity is not None:
        available[timeline.always_zero(multipliers.capacity)] = 0
    if (available == machines).all():
        return plant
    plant = replace(plant, available=timeline.by_label(available, available < machines))
    if plant.up_steps == 1:
        return plant
    counts = timeline.within(at.number("part_load_min_up") or 0)
    going_out = timeline.falls(available)
    if plant.own_sizes:
        each = [(available > machines - k).astype(int) for k in range(1, machines + 1)]
        since = [timeline.since(timeline.falls(may_run) > 0, counts) for may_run in each]
        return replace(plant, since_outage=since)
    only_some = (going_out > 0) & (available > 0)
    return replace(
        plant,
        since_outage=[timeline.since(going_out > 0, counts)],
        going_out=timeline.by_label(going_out, (going_out > 0) & only_some.any()),
    )


def machines_available(unit: Unit, at: TechAtNode, timeline: Timeline) -> tuple[np.ndarray, int]:
    """Count the machines that the unit's key and its host's let run, and the most that it has."""
    machines = unit.plant.machines
    if unit.unit_size:
        most = _ANY_NUMBER if unit.capacity_max is None else unit.capacity_max / unit.unit_size
        machines = int(most + _TOLERANCE)
    available = _available(at, timeline, machines)
    if unit.host:
        host = TechAtNode(at.inputs, *unit.host)
        available = np.minimum(available, _available(host, timeline, machines))
    return available, machines


def _available(at: TechAtNode, timeline: Timeline, machines: int) -> np.ndarray:
    """Count the machines that may run in each timestep: all, where the key has no value.

    A resampled timestep has its mean, rounded down.
    """
    values = at.values(_KEY)
    for value in values:
        is_number = isinstance(value, int | float) and value >= 0
        if not is_number or (value < np.inf and value % 1 and not timeline.is_resampled):
            raise InputError(
                f"`{_KEY}` is `{value}`. Give how many machines may run, as a whole number of 0 or "
                "more. For a share of the capacity, give the curve a capacity multiplier."
            )
    if not values:
        return np.full(timeline.hours.size, machines)
    if machines < max(values) < np.inf:
        warnings.warn(
            f"{at.name}: `{_KEY}` reaches {max(values):g}, but counts machines, and the unit has "
            f"at most {machines}. All of them may run wherever it is {machines} or more.",
            PartLoadWarning,
            stacklevel=2,
        )
    given = at.array(_KEY).astype(float)
    others = [dim for dim in given.dims if dim != "timesteps"]
    if (given.max(others) > given.min(others)).any():
        raise InputError(f"`{_KEY}` has several values in one timestep. Index it by time alone.")
    counts = np.floor(given.min(others).fillna(machines).values + _TOLERANCE).clip(max=machines)
    return np.broadcast_to(counts, timeline.hours.size).astype(int)
