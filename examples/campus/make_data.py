"""Writes a client's files into data/, beside this file. Every figure is made up, from a seed."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

HOURS = pd.date_range("2017-01-01", periods=8760, freq="h")
LATITUDE, LONGITUDE, ZONE = 42.0, -88.0, -6
KWH_A_THERM = 29.3071

DATASHEETS = {
    "ashp_heating.csv": """\
Air-to-water heat pump, heating at full load
Outdoor air (°F),-10,15,47,75
Heating capacity (MBH),430,760,1150,1680
COP,1.6,2.3,3.4,4.4
""",
    "ashp_cooling.csv": """\
Air-to-water heat pump, cooling at full load
Outdoor air (°F),65,80,95,105
Cooling capacity (tons),106,100,92,88
COP,4.3,3.6,3.0,2.5
""",
    "hr_chiller.csv": """\
Heat-recovery chiller
Load (%),100,70,45,20
Cooling capacity (tons),50,35,22.5,10
Power input (kW),54,38,26,15
Heat recovered (MBH),780,545,355,170
""",
    "chp_cost.csv": """\
Size (kW),Installed cost ($/kW)
120,3400
400,2900
900,2500
1800,2250
""",
}


def drift(hours: float, seed: int) -> np.ndarray:
    """Noise with a spread of 1 that lasts about this long."""
    keep = np.exp(-1 / hours)
    noise = np.random.default_rng(seed).standard_normal(HOURS.size)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)


def outdoor_temperature() -> np.ndarray:
    summer = -np.cos(2 * np.pi * (HOURS.day_of_year.to_numpy() - 20) / 365)
    afternoon = np.sin(2 * np.pi * (HOURS.hour.to_numpy() - 9) / 24)
    return 10 + 13 * summer + 4 * afternoon + 3.5 * drift(70, seed=1)


def meters() -> pd.DataFrame:
    """An export of hourly meters, stamped at the end of each hour."""
    hour, outdoor = HOURS.hour.to_numpy(), outdoor_temperature()
    office = np.interp(hour, [5, 8, 17, 21], [0, 1, 1, 0]) * np.where(HOURS.day_of_week < 5, 1, 0.2)
    hotel = np.interp(hour, [3, 7, 12, 20, 23], [0, 1, 0.4, 1, 0.3])
    chillers = (8 + (10 + 22 * office) * (outdoor - 12).clip(0)) * (1 + 0.05 * drift(3, seed=2))
    power = (400 + 950 * office + 180 * hotel) * (1 + 0.03 * drift(3, seed=3))
    heat = 90 + 260 * hotel + (45 + 30 * office) * (14 - outdoor).clip(0)
    return pd.DataFrame(
        {
            "Interval end": (HOURS + pd.Timedelta(hours=1)).strftime("%m/%d/%Y %H:%M"),
            "Site import (kWh)": power + chillers,
            "Chiller submeter (kWh)": chillers,
            "Boiler gas (therms)": heat / 0.8 / KWH_A_THERM,
        }
    )


def weather() -> str:
    """An EnergyPlus weather file, with only the fields that calliope-partload reads."""
    middles = (HOURS + pd.Timedelta(hours=0.5 - ZONE)).tz_localize("UTC")
    site = pvlib.location.Location(LATITUDE, LONGITUDE, altitude=200)
    clear = site.get_clearsky(middles, model="simplified_solis").reset_index(drop=True)
    sunshine = (0.55 + 0.3 * drift(20, seed=4)).clip(0, 1)
    diffuse = clear.dhi + 0.25 * (1 - sunshine) * clear.ghi
    rows = pd.DataFrame(0.0, range(HOURS.size), range(35))
    rows[0], rows[1], rows[2], rows[3] = HOURS.year, HOURS.month, HOURS.day, HOURS.hour + 1
    rows[6], rows[7], rows[8] = outdoor_temperature(), outdoor_temperature() - 6, 65
    rows[13] = diffuse + sunshine * (clear.ghi - clear.dhi)
    rows[14], rows[15], rows[21] = sunshine * clear.dni, diffuse, 4
    head = [f"LOCATION,Campus,,,made up,0,{LATITUDE},{LONGITUDE},{ZONE},200", *["COMMENTS,"] * 7]
    return "\n".join([*head, rows.round(1).to_csv(header=False, index=False, float_format="%g")])


def tariff() -> dict[str, Any]:
    """A record in the format of the US Utility Rate Database."""
    off_peak = [0] * 24
    weekdays = [[0] * 8 + [1] * 12 + [0] * 4 for _ in range(12)]
    for month in range(5, 9):
        weekdays[month][12:18] = [2] * 6
    return {
        "name": "Large general service, time of use",
        "fixedchargefirstmeter": 300,
        "fixedchargeunits": "$/month",
        "energyratestructure": [[{"rate": rate, "unit": "kWh"}] for rate in (0.068, 0.092, 0.14)],
        "energyweekdayschedule": weekdays,
        "energyweekendschedule": [off_peak] * 12,
        "flatdemandstructure": [[{"rate": 12.5}]],
        "flatdemandmonths": [0] * 12,
        "demandratestructure": [[{"rate": 0}], [{"rate": 0}], [{"rate": 19}]],
        "demandweekdayschedule": weekdays,
        "demandweekendschedule": [off_peak] * 12,
    }


if __name__ == "__main__":
    folder = Path(__file__).parent / "data"
    folder.mkdir(exist_ok=True)
    meters().to_csv(folder / "meters.csv", index=False, float_format="%.2f")
    texts = DATASHEETS | {"weather.epw": weather(), "tariff.json": json.dumps(tariff())}
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
