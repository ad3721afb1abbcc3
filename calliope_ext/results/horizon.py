"""The time that a model covers, and how its figures become yearly ones."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext import words

YEAR = 8760.0
"""The hours to which Calliope annualises."""

_ROUNDED_WEIGHTS = 12.0
"""A horizon within this many hours of a year is one: weights such as 52.14 are rounded."""
_LEAP_DAY = 24.0


@dataclass(frozen=True, eq=False)
class Horizon:
    """A model's timesteps, and the time that they stand for."""

    timesteps: pd.DataFrame
    """By timestep: its length in `hours`, and its `weight`."""
    typical_days: pd.Series | None = None
    """Under `time_cluster`: by date, the typical day that stands for it."""

    @classmethod
    def of(cls, inputs: xr.Dataset, time_cluster: str | None = None) -> Self:
        """Read the horizon from a model's inputs.

        Args:
            inputs: Those of a Calliope model.
            time_cluster: Its `config.init.time_cluster`.
        """
        columns = {"hours": inputs.timestep_resolution, "weight": inputs.timestep_weights}
        table = pd.DataFrame(
            {
                name: array.broadcast_like(inputs.timesteps).astype(float).fillna(1.0).to_numpy()
                for name, array in columns.items()
            },
            inputs.indexes["timesteps"],
        )
        if time_cluster is None or time_cluster not in inputs:
            return cls(table)
        return cls(table, pd.to_datetime(inputs[time_cluster].to_series()))

    @property
    def weighted_hours(self) -> np.ndarray:
        """The time that each timestep stands for."""
        return (self.timesteps.hours * self.timesteps.weight).to_numpy()

    @property
    def hours(self) -> float:
        """The time that all the timesteps stand for."""
        return float(self.weighted_hours.sum())

    @property
    def scale(self) -> float:
        """The factor from a total over the horizon to a yearly figure."""
        return YEAR / self.hours

    @property
    def is_estimate(self) -> bool:
        """Whether yearly figures are scaled up from less than a year."""
        return self.hours < YEAR - _ROUNDED_WEIGHTS

    @property
    def is_weighted(self) -> bool:
        """Whether any timestep stands for more or less than its own length."""
        return bool((self.timesteps.weight != 1).any())

    def describe(self) -> str:
        """Say what is modelled: `7 days, 1 to 7 May 2030`, or `2 weighted days that stand for…`."""
        steps = self.timesteps
        counted, unweighted = steps[steps.weight > 0], steps[steps.weight == 0]
        if self.typical_days is not None or (counted.weight != 1).any():
            kind = "weighted" if self.typical_days is None else "typical"
            modelled = _length(counted, kind)
            verb = "stands" if modelled.startswith("1 ") else "stand"
            text = f"{modelled} that {verb} for {words.span(self.hours)}"
        else:
            text = _dated(counted)
        if len(unweighted):
            text += f", and {_length(unweighted)} of weight 0"
        return text

    def describe_briefly(self) -> str:
        """Name the horizon for a total over it, as `the 7 days modelled`."""
        if self.is_weighted:
            return f"the {words.span(self.hours)} that the weighted timesteps stand for"
        return f"the {words.span(self.hours)} modelled"

    def scaling(self) -> str:
        """Say how the yearly figures come about, or nothing if the horizon is a year."""
        if self.is_estimate:
            return (
                f"The model covers {words.span(self.hours)}. Yearly figures are estimates: "
                f"{words.amount(self.scale)} times its own, which holds only if that time is "
                "typical."
            )
        if self.hours > YEAR + _LEAP_DAY + _ROUNDED_WEIGHTS:
            return f"Yearly figures are the mean of the {words.span(self.hours)} modelled."
        return ""


def _length(steps: pd.DataFrame, kind: str = "") -> str:
    """The steps' own length, in days if it is whole days, as `2 weighted days`."""
    count, unit = float(steps.hours.sum()), "hour"
    if math.isclose(count / 24, round(count / 24)):
        count, unit = round(count / 24), "day"
    if count != 1:
        unit += "s"
    return " ".join(filter(None, [words.amount(count), kind, unit]))


def _dated(steps: pd.DataFrame) -> str:
    """The steps' length, with the first and the last date that they reach into."""
    hours = float(steps.hours.sum())
    start, end = steps.index[0], steps.index[-1] + pd.Timedelta(hours=steps.hours.iloc[-1])
    first, last = (f"{time.day} {time:%B %Y}" for time in (start, end - pd.Timedelta(seconds=1)))
    if first == last:
        return f"{words.span(hours)}, {first}"
    if end - start >= pd.Timedelta(hours=hours + 12):  # the steps skip time
        return f"{words.span(hours)} between {first} and {last}"
    return f"{words.span(hours)}, {first} to {last}"
