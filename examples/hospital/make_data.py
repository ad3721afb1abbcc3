"""Writes the hospital's year into data/, beside this file. Every figure is made up, from a seed."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

SERVICES = ("2027-04-12", "2027-07-05", "2027-09-20")
"""The Mondays on which one engine after another goes out for five days."""


def year() -> dict[str, pd.DataFrame]:
    """The hourly tables, by file name."""
    times = pd.date_range("2027-01-01", "2027-12-31 23:00", freq="h", name="timesteps")
    hour, weekday = times.hour.to_numpy(), times.day_of_week.to_numpy() < 5
    random = np.random.default_rng(2027)

    def drift(hours: float) -> np.ndarray:
        """Noise with a spread of 1 that lasts about this long."""
        keep = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(times.size))

    summer = -np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365)
    outdoor = 10.5 + 9 * summer + 3.5 * np.sin(2 * np.pi * (hour - 9) / 24) + 2.8 * drift(60)
    clinics = np.interp(hour, [5, 8, 16, 21], [0, 1, 1, 0]) * np.where(weekday, 1, 0.35)
    washing = np.interp(hour, [4, 7, 11, 18, 23], [0, 1, 0.4, 0.5, 0])
    demands = {
        "power_demand": 720 + 520 * clinics,
        "heat_demand": 300 + 260 * washing + 95 * (15 - outdoor).clip(0),
        "cooling_demand": 60 + 50 * clinics + 62 * (outdoor - 14).clip(0),
    }
    daylight = np.cos(np.pi * (hour - 12) / 12) + 0.4 * summer
    in_service = np.zeros(times.size, bool)
    for first in map(pd.Timestamp, SERVICES):
        in_service |= (times >= first) & (times < first + pd.Timedelta(days=5))
    tables = {
        "demand": {name: kw * (1 + 0.03 * drift(4)) for name, kw in demands.items()},
        "sun": {"pv": (daylight / 1.4).clip(0) * (0.55 + 0.2 * drift(20)).clip(0.1, 0.9)},
        "engines_available": {"engines": 3 - in_service},
        "heat_pump_weather": {
            "capacity": (1 + 0.02 * (outdoor - 7)).clip(0.55, 1.15),
            "electricity": (1 - 0.025 * (outdoor - 7)).clip(0.7, 1.6),
        },
        "heat_pump_cold_weather": {
            "capacity": (1 + 0.02 * (outdoor - 9)).clip(0.55, 1.15),
            "electricity": (1 - 0.025 * (outdoor - 9)).clip(0.7, 1.6),
        },
        "chiller_weather": {"electricity": (1 + 0.018 * (outdoor - 35)).clip(0.6)},
    }
    return {name: pd.DataFrame(columns, times, dtype=float) for name, columns in tables.items()}


if __name__ == "__main__":
    folder = Path(__file__).parent / "data"
    folder.mkdir(exist_ok=True)
    for name, table in year().items():
        table.to_csv(folder / f"{name}.csv", float_format="%.5g")
