"""A seeded year of temperature, sun and wind: the seasons, the day, and weather that lingers."""

from datetime import date

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from calliope_ext.district.inputs.year import HOURS
from calliope_ext.tables.settings import CheckedKeys

_DAYS = np.arange(len(HOURS)) / 24
_HOUR = HOURS.hour.to_numpy() + 0.5
_SUMMER = -np.cos(2 * np.pi * (_DAYS - 20) / 365)  # −1 in late January, 1 in late July
_AFTERNOON = np.cos(2 * np.pi * (_HOUR - 15) / 24)


class Spell(CheckedKeys):
    """Days on which the weather departs from its course; it fades in and out over a day."""

    days: tuple[date, date]
    warmer: float = 0
    clearer: float = 0
    windier: float = 0

    def presence(self) -> np.ndarray:
        first, last = ((day - HOURS[0].date()).days for day in self.days)
        return np.interp(_DAYS, [first - 1, first, last + 1, last + 2], [0, 1, 1, 0])


class Climate(CheckedKeys):
    """A site's usual weather, and its spells of unusual weather."""

    latitude: float
    panel_tilt: float
    mean_temperature: float
    yearly_swing: float
    daily_swing: float
    temperature_spread: NonNegativeFloat
    clearness: float
    summer_clearness: float
    clearness_spread: NonNegativeFloat
    beam: PositiveFloat
    spells: tuple[Spell, ...] = ()

    def weather(self, random: np.random.Generator) -> pd.DataFrame:
        """Hourly `temperature` (°C), `sun` (kW/m² on a panel), `wind` (standard deviations)."""
        warmth = self.temperature_spread * wander(random, days=3)
        clearness = self.clearness_spread * wander(random, days=0.5)
        wind = wander(random, days=0.5)
        for spell in self.spells:
            present = spell.presence()
            warmth += spell.warmer * present
            clearness += spell.clearer * present
            wind += spell.windier * present
        clear = 1 / (1 + np.exp(-(self.clearness + self.summer_clearness * _SUMMER + clearness)))
        day = self.daily_swing * (0.5 + clear) * _AFTERNOON  # cloud evens out day and night
        temperature = self.mean_temperature + self.yearly_swing * _SUMMER + day + warmth
        return pd.DataFrame(
            {"temperature": temperature, "sun": self._sun(clear), "wind": wind}, index=HOURS
        )

    def _sun(self, clear: np.ndarray) -> np.ndarray:
        """Beam and diffuse light on a panel that faces south."""
        declination = np.radians(-23.44) * np.cos(2 * np.pi * (_DAYS + 10) / 365)
        hour_angle = np.radians(15 * (_HOUR - 12))

        def facing(latitude: float) -> np.ndarray:
            north = np.radians(latitude)
            daily = np.cos(north) * np.cos(declination) * np.cos(hour_angle)
            return np.maximum(np.sin(north) * np.sin(declination) + daily, 0)

        height = facing(self.latitude)
        air_mass = 1 / np.maximum(height, 1e-3)
        beam = self.beam * 0.7 ** (air_mass**0.678) * facing(self.latitude - self.panel_tilt)
        return clear * beam + 0.15 * height


def wander(random: np.random.Generator, days: float) -> np.ndarray:
    """A smooth random series of mean 0 and spread 1 that forgets its past in about `days`."""
    cycles_a_day = np.fft.rfftfreq(len(HOURS), d=1 / 24)
    spectrum = np.fft.rfft(random.standard_normal(len(HOURS)))
    series = np.fft.irfft(spectrum / (1 + (np.pi * days * cycles_a_day) ** 2))
    return (series - series.mean()) / series.std()
