"""Chooses the days that stand for a year. The same inputs always give the same days."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from calliope_ext.expost.layout import Key
from calliope_ext.expost.slack import firm_demand
from calliope_ext.solving.matrix.problem import Floats, Ints


@dataclass(frozen=True, eq=False)
class Days:
    """Days are numbered from 0, and are runs of 24 hours from the first timestep."""

    starts: pd.DatetimeIndex
    nearest: Ints
    """For each day, the typical day that is most like it."""
    apart: dict[int, str]
    """The days that stand only for themselves, with the reason."""

    @classmethod
    def choose(cls, inputs: xr.Dataset, steps_a_day: int, count: int) -> Self:
        """`count` medoids of all time series, beside each demanded carrier's peak day."""
        starts = inputs.timesteps.to_index()[::steps_a_day]
        apart = _peak_days(inputs, steps_a_day)
        if inputs.get("storage_initial", xr.DataArray(0)).max() > 0:
            # Calliope would give the first typical day its initial charge as often as it recurs.
            apart.setdefault(0, "initial charge")
        nearest = np.arange(starts.size)
        ordinary = np.setdiff1d(nearest, list(apart))
        if ordinary.size > count:
            features = _features(inputs, starts.size)[ordinary]
            distance = cdist(features, features)
            chosen = medoids(distance, count)
            nearest[ordinary] = ordinary[chosen[distance[chosen].argmin(axis=0)]]
        return cls(starts, nearest, apart)

    @property
    def representatives(self) -> Ints:
        """For each day, the day that stands for it."""
        days = self.nearest.copy()
        days[list(self.apart)] = list(self.apart)
        return days

    @property
    def weights(self) -> Ints:
        """For each day, the number of days that it stands for."""
        return np.bincount(self.representatives, minlength=self.starts.size)

    def adding(self, days: Iterable[int]) -> Self:
        return replace(self, apart=self.apart | dict.fromkeys(days, "shortfall"))

    def critical(self, shortfalls: pd.DataFrame) -> list[int]:
        """Of the days not sized on yet, each carrier's worst: by one timestep, and by the sum."""
        missed = shortfalls.assign(
            day=self.starts.searchsorted(shortfalls.timestep, side="right") - 1,
            miss=shortfalls.unmet + shortfalls.surplus,
        )
        missed = missed[self.weights[missed.day] == 0]
        by_day = missed.groupby(["carrier", "day"]).miss.agg(["max", "sum"])
        return sorted({int(day) for _, day in by_day.groupby("carrier").idxmax().to_numpy().flat})

    def table(self) -> pd.DataFrame:
        reasons = [
            self.apart.get(day, "typical" if weight else None)
            for day, weight in enumerate(self.weights)
        ]
        return pd.DataFrame(
            {
                "day": self.starts,
                "represented_by": self.starts[self.representatives],
                "weight": self.weights,
                "reason": reasons,
            }
        )


def medoids(distance: Floats, count: int) -> Ints:
    """k-medoids: add the most useful point `count` times, then swap while that improves."""

    def best_beside(others: list[int]) -> tuple[float, int]:
        totals = np.minimum(distance, distance[others].min(axis=0, initial=np.inf)).sum(axis=1)
        return totals.min(), int(totals.argmin())

    chosen: list[int] = []
    for _ in range(count):
        total, point = best_beside(chosen)
        chosen.append(point)
    while True:
        swaps = [(*best_beside(chosen[:i] + chosen[i + 1 :]), i) for i in range(count)]
        better, point, place = min(swaps)
        if better >= total * (1 - 1e-12):
            return np.unique(chosen)
        total, chosen[place] = better, point


def _features(inputs: xr.Dataset, days: int) -> Floats:
    """A row a day: every time series that varies, scaled to the range 0 to 1."""
    profiles = [np.zeros((days, 1))]
    for array in inputs.data_vars.values():
        if "timesteps" in array.dims and array.dtype.kind in "fib":
            values = array.transpose(..., "timesteps").values.reshape(-1, inputs.timesteps.size)
            values = np.nan_to_num(values[pd.notna(values).any(axis=1)] * 1.0, posinf=0, neginf=0)
            values = values[np.ptp(values, axis=1) > 0]
            scaled = (values - values.min(axis=1, keepdims=True)) / np.ptp(
                values, axis=1, keepdims=True
            )
            # A series that several nodes share, such as the sun's, counts once.
            distinct = {row.round(9).tobytes(): row for row in scaled}
            profiles += [row.reshape(days, -1) for row in distinct.values()]
    return np.hstack(profiles)


def _peak_days(inputs: xr.Dataset, steps_a_day: int) -> dict[int, str]:
    peaks: dict[int, str] = {}
    for carrier in inputs.carriers.values.tolist():
        demands = [
            firm_demand(inputs, Key("demand", node, None, carrier)) for node in inputs.nodes.values
        ]
        demand = np.nan_to_num(demands, posinf=0).sum(axis=0)
        if np.ptp(demand) > 0:
            peaks.setdefault(int(demand.argmax()) // steps_a_day, f"peak of {carrier}")
    return peaks
