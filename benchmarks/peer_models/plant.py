"""The site: a CHP, a boiler, three chillers and two stores. Synthetic, and in kW, kWh and euros."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

HORIZONS = {
    "day": ("2025-05-14", 1),
    "summer": ("2025-07-14", 7),
    "winter": ("2025-01-13", 7),
    "4weeks": ("2025-04-28", 28),
    "year": ("2025-01-01", 365),
}
"""The first day, and how many."""

DEMANDS = ("power", "heat", "cold")
GAS_PRICE, EXPORT_PRICE = 0.05, 0.04


@dataclass(frozen=True)
class Line:
    """A running unit's flow is `slope × load + offset × capacity`."""

    slope: float
    offset: float

    def at(self, load: float) -> float:
        return self.slope * load + self.offset


@dataclass(frozen=True)
class Unit:
    product: str
    """The carrier in which load and capacity are measured."""
    largest: float
    yearly_cost: float
    min_load: float
    inputs: dict[str, Line]
    by_products: dict[str, Line]


@dataclass(frozen=True)
class Store:
    carrier: str
    largest: float
    yearly_cost: float
    rate: float
    efficiency: float
    """Of charging, and again of discharging."""
    hourly_loss: float


UNITS = {
    "chp": Unit("power", 800, 130, 0.5, {"gas": Line(2.15, 0.4)}, {"heat": Line(0.9, 0.3)}),
    "boiler": Unit("heat", 2000, 12, 0.2, {"gas": Line(1.05, 0.04)}, {}),
    "screw_chiller": Unit("cold", 600, 30, 0.2, {"power": Line(0.19, 0.05)}, {}),
    "turbo_chiller": Unit("cold", 1200, 38, 0.35, {"power": Line(0.12, 0.05)}, {}),
    "absorption_chiller": Unit("cold", 800, 40, 0.25, {"heat": Line(1.2, 0.2)}, {}),
}
STORES = {
    "heat_store": Store("heat", 4000, 3, 500, 0.98, 0.005),
    "cold_store": Store("cold", 3000, 9, 300, 0.97, 0.005),
}


def series(horizon: str) -> pd.DataFrame:
    """Each hour's demands and `power_price`: a part of one seeded year."""
    hours = pd.date_range("2025-01-01", periods=8760, freq="h")
    random = np.random.RandomState(0)  # whose stream NumPy keeps from version to version
    day, hour = np.arange(8760) / 24, hours.hour.to_numpy()
    weather = np.interp(day, np.arange(0, 368, 3), random.normal(0, 2.5, 123))
    outside = 11 - 10 * np.cos(2 * np.pi * (day - 20) / 365) + weather
    outside -= 4 * np.cos(2 * np.pi * (hour - 3) / 24)
    busy = np.clip(np.sin(np.pi * (hour - 6) / 14), 0, 1) * np.where(hours.day_of_week < 5, 1, 0.3)
    noise = random.lognormal(0, 0.06, (4, 8760))
    year = pd.DataFrame(
        {
            "power": (220 + 330 * busy) * noise[0],
            "heat": (70 + 90 * busy + 50 * np.maximum(15 - outside, 0)) * noise[1],
            "cold": (50 + 110 * busy + 55 * np.maximum(outside - 14, 0)) * noise[2],
            "power_price": (0.13 + 0.08 * busy) * noise[3],
        },
        index=hours.rename("timesteps"),
    ).round({"power": 1, "heat": 1, "cold": 1, "power_price": 4})
    first, days = HORIZONS[horizon]
    return year.loc[first:].iloc[: 24 * days]
