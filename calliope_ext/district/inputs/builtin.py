"""A made-up year that needs no download: demand from occupancy and weather, sun and prices.

`data/profiles.yaml` holds the parameters and says what each means.
"""

import math
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from calliope_ext.district.inputs.weather import Climate, wander
from calliope_ext.district.inputs.year import DWELLINGS, HOURS, Year
from calliope_ext.tables.settings import CheckedKeys, read_mapping

Day = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=24, max_length=24)]


class Occupancy(CheckedKeys):
    """How busy something is in each hour, from 0 to 1."""

    weekday: Day
    weekend: float = 1
    spread: NonNegativeFloat = 0

    def activity(self, random: np.random.Generator) -> np.ndarray:
        usual = np.take(self.weekday, HOURS.hour) * np.where(HOURS.day_of_week < 5, 1, self.weekend)
        return usual * (1 + self.spread * wander(random, days=2))


class DemandProfile(CheckedKeys):
    """A demand that follows occupancy and the weather."""

    schedule: Occupancy
    base: float = 0
    busy: float = 0
    weather: Literal["heating", "cooling"] = "heating"
    balance: float = 15
    solar_gain: float = 0
    per_kelvin: float = 0
    busy_per_kelvin: float = 0
    limit: float = math.inf

    def series(self, weather: pd.DataFrame, activity: np.ndarray) -> pd.Series:
        felt = weather.temperature + self.solar_gain * weather.sun
        excess = felt.ewm(halflife=2).mean() - self.balance  # walls follow the air with a lag
        kelvin = np.maximum(excess if self.weather == "cooling" else -excess, 0)
        conditioning = (self.per_kelvin + self.busy_per_kelvin * activity) * kelvin
        return (self.base + self.busy * activity + conditioning).clip(0, self.limit)


class SolarPanel(CheckedKeys):
    """A panel's yield, which falls as it runs hotter than the air."""

    efficiency: float
    loss_per_kelvin: float = 0
    working_temperature: float = 0

    def series(self, weather: pd.DataFrame) -> pd.Series:
        loss = self.loss_per_kelvin * np.maximum(self.working_temperature - weather.temperature, 0)
        return (self.efficiency * weather.sun - loss).clip(lower=0)


class PriceProfile(CheckedKeys):
    """A price that rises with demand, falls with wind, and spikes in a calm."""

    schedule: Occupancy
    base: float
    busy: float
    per_wind: float
    scarcity: float

    def series(self, weather: pd.DataFrame, activity: np.ndarray) -> pd.Series:
        tightness = activity * np.maximum(-weather.wind, 0)
        spikes = self.scarcity * (tightness / tightness.max()) ** 8
        return (self.base + self.busy * activity + self.per_wind * weather.wind + spikes).clip(0)


class Profiles(CheckedKeys):
    """All that `data/profiles.yaml` holds."""

    seed: NonNegativeInt
    climate: Climate
    pv: SolarPanel
    solar_thermal: SolarPanel
    export_price: PriceProfile
    hotel: dict[str, DemandProfile]
    office: dict[str, DemandProfile]
    dwelling: dict[str, DemandProfile]

    def random(self, name: str) -> np.random.Generator:
        """Start a series' own stream, so that editing one leaves the others as they are."""
        return np.random.default_rng([self.seed, *name.encode()])


def generate_year(parameters: Path) -> Year:
    """Make the year that a file of parameters describes."""
    profiles = Profiles.checked(read_mapping(parameters), parameters)
    weather = profiles.climate.weather(profiles.random("weather"))

    def series(name: str, model: DemandProfile | PriceProfile) -> pd.Series:
        return model.series(weather, model.schedule.activity(profiles.random(name)))

    kinds = {"hotel": "hotel", "office": "office"} | dict.fromkeys(DWELLINGS, "dwelling")
    demand = {
        (building, carrier): series(kind, model)
        for building, kind in kinds.items()
        for carrier, model in getattr(profiles, kind).items()
    }
    panels = {"pv": profiles.pv, "solar_thermal": profiles.solar_thermal}
    return Year(
        demand=pd.DataFrame(demand),
        sun=pd.DataFrame({tech: panel.series(weather) for tech, panel in panels.items()}),
        export_price=series("export_price", profiles.export_price),
    )
