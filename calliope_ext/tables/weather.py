"""A site's weather from an EnergyPlus weather file (EPW), and the yield of PV in it.

pvlib reads the file and models the panels. It is slow to import, so that waits until it is needed.
"""

import io
from dataclasses import dataclass
from datetime import timezone
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from calliope_ext.errors import InputError
from calliope_ext.tables.raw import read_text
from calliope_ext.tables.readings import Readings, moment
from calliope_ext.tables.settings import CheckedKeys
from calliope_ext.tables.times import HOUR

_MISSING = {
    **{"temp_air": 99.9, "temp_dew": 99.9, "relative_humidity": 999, "wind_speed": 999},
    **dict.fromkeys(("ghi", "dni", "dhi"), 9999),
}
"""The fields that are used, each with what the format writes for no value."""

# PVWatts' defaults for a standard module.
_POWER_PER_KELVIN = -0.0037
_INVERTER_EFFICIENCY = 0.96


class SolarKeys(CheckedKeys):
    """A fixed array. Its azimuth is in degrees east of north, so 180 faces south."""

    tilt: Annotated[float, Field(ge=0, le=90)]
    azimuth: Annotated[float, Field(ge=0, le=360)]
    losses: Annotated[float, Field(ge=0, lt=1)] = 0.14
    """The share that soiling, shading, wiring and outages take."""


@dataclass(frozen=True)
class Weather:
    """A weather file, which is laid over any dates by month, day and hour."""

    path: Path
    warming: float = 0.0
    """Kelvins that are added to every temperature of the air."""

    @property
    def name(self) -> str:
        """Its file's name, with any warming."""
        if not self.warming:
            return self.path.name
        change = "warmer" if self.warming > 0 else "colder"
        return f"{self.path.name}, {abs(self.warming):g} K {change}"

    @property
    def offset(self) -> pd.Timedelta:
        """The site's standard time, less UTC."""
        return pd.Timedelta(hours=self._content[1]["TZ"])

    def temperatures(self, hours: pd.DatetimeIndex) -> dict[str, np.ndarray]:
        """Return the dry-bulb and wet-bulb temperatures in °C, for the hours that start so."""
        dry = self._field("temp_air", hours)
        humid = self._field("relative_humidity", hours, may_lack=True).clip(5, 100)
        # Stull, J. Appl. Meteor. Climatol. 50 (2011): to about 0.3 K at sea level.
        wet = (
            dry * np.arctan(0.151977 * np.sqrt(humid + 8.313659))
            + np.arctan(dry + humid)
            - np.arctan(humid - 1.676331)
            + 0.00391838 * humid**1.5 * np.arctan(0.023101 * humid)
            - 4.686035
        )
        return {"outdoor": dry, "wet bulb": np.minimum(wet, dry).round(2)}

    def solar_yield(self, array: SolarKeys, hours: pd.DatetimeIndex) -> Readings:
        """Return PV's mean AC power in consecutive hours, as a share of its DC rating."""
        import pvlib

        site = self._content[1]
        middles = (hours + HOUR / 2).tz_localize(timezone(self.offset))
        ghi, dni, dhi, air, wind = (
            pd.Series(self._field(name, hours), middles)
            for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed")
        )
        sun = pvlib.solarposition.get_solarposition(middles, site["latitude"], site["longitude"])
        angles = (array.tilt, array.azimuth, sun.apparent_zenith, sun.azimuth)
        above_air = pvlib.irradiance.get_extra_radiation(middles)
        light = pvlib.irradiance.get_total_irradiance(
            *angles, dni, ghi, dhi, above_air, albedo=0.2, model="perez"
        ).fillna(0)
        through_glass = light.poa_direct * pvlib.iam.physical(pvlib.irradiance.aoi(*angles))
        mounting = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
        cells = pvlib.temperature.sapm_cell(light.poa_global, air, wind, **mounting)
        direct = pvlib.pvsystem.pvwatts_dc(
            through_glass.fillna(0) + light.poa_diffuse, cells, 1, _POWER_PER_KELVIN
        )
        power = pvlib.inverter.pvwatts(
            direct * (1 - array.losses), 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY
        )
        return Readings(hours.append(hours[-1:] + HOUR), power.to_numpy().clip(0).round(6))

    def _field(self, name: str, hours: pd.DatetimeIndex, may_lack: bool = False) -> np.ndarray:
        """29 February has the weather of the 28th, unless the file has its own."""
        table = self._content[0]
        days = hours.day
        if (2, 29, 1) not in table.index:
            days = days.where((hours.month != 2) | (days != 29), 28)
        values = table[name].reindex(pd.MultiIndex.from_arrays([hours.month, days, hours.hour + 1]))
        if values.hasnans and not may_lack:
            raise InputError(
                f"{self.path} has no `{name}` for {moment(hours[values.isna()][0])}. Give a file "
                "that covers the model's dates."
            )
        return values.to_numpy()

    @cached_property
    def _content(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The hourly means by month, day and hour, and the site."""
        text = read_text(self.path)
        if text.lstrip()[:9].upper() != "LOCATION,":
            raise InputError(
                f"{self.path} is no EPW file, which would start with `LOCATION,`. Give the `.epw` "
                "itself, unpacked."
            )
        from pvlib.iotools import read_epw

        try:  # typical years mix their years, and a leap year has room for any day
            table, site = read_epw(io.StringIO(text.lstrip()), coerce_year=2000)
            fields = table[list(_MISSING)].astype(float)
        except (ValueError, KeyError, TypeError, IndexError) as error:
            cause = str(error).splitlines()[0][:100]
            raise InputError(f"{self.path} cannot be read as an EPW file: {cause}.") from error
        fields = fields.where(fields < pd.Series(_MISSING))
        fields[["temp_air", "temp_dew"]] += self.warming
        return fields.groupby([table.month, table.day, table.hour]).mean(), site


def hours_over(start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    """Return the start of each whole hour that a period touches."""
    return pd.date_range(start.floor("h"), end.ceil("h"), freq="h", inclusive="left", unit="ns")
