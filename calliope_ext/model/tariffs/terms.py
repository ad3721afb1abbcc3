"""What a tariff charges, and when. Its numbers are in the model's units."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calliope_ext.mip.matrix.problem import Bools

DAY = 24 * 60
"""In minutes."""
ALL_MONTHS = frozenset(range(1, 13))

Metering = Literal["net_billing", "net_metering", "sell_all"]


@dataclass(frozen=True)
class Tiers:
    """A price for each block of a quantity. There is one limit fewer than there are prices."""

    prices: tuple[float, ...]
    limits: tuple[float, ...] = ()

    def scaled(self, prices: float = 1.0, limits: float = 1.0) -> "Tiers":
        return Tiers(
            tuple(prices * price for price in self.prices),
            tuple(limits * limit for limit in self.limits),
        )

    @property
    def steps(self) -> list[float]:
        """By how much the price changes at each limit."""
        return np.diff(self.prices).tolist()


@dataclass(frozen=True)
class Ratchet:
    """A month is billed for at least `share` of the highest peak that it looks back on."""

    share: float
    months: frozenset[int]
    """The calendar months whose peaks count."""
    look_back: float = math.inf
    """How many earlier months count. If it is infinite, all of the horizon's do."""


@dataclass(frozen=True, eq=False)
class Rate:
    """One row under `energy`, `demand` or `export`."""

    name: str
    tiers: Tiers
    months: frozenset[int]
    week: Bools
    """For each minute from Monday 00:00, whether the row holds then."""
    per_day: bool = False
    """Whether a demand price, or the limit of an energy tier, is for each day of the month."""
    per_peak: bool = False
    """Whether the limit of an energy tier is for each unit of the month's billed peak."""
    ratchet: Ratchet | None = None


@dataclass(frozen=True)
class Amounts:
    """Money by the day, by the month and by the year."""

    day: float = 0.0
    month: float = 0.0
    year: float = 0.0


@dataclass(frozen=True)
class Tariff:
    """The terms of one meter."""

    name: str
    standing: Amounts
    minimum: Amounts
    energy: tuple[Rate, ...]
    demand: tuple[Rate, ...]
    export: tuple[Rate, ...]
    metering: Metering
    shared_tiers: bool
    """Whether the energy rows of a month fill their tiers together, if their limits agree."""
    demand_window: float | None
    """The minutes over which the meter averages power."""

    @property
    def takes_export(self) -> bool:
        return bool(self.export) or self.metering == "net_metering"
