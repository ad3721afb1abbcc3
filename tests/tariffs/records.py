"""URDB records and loads, drawn at random."""

import numpy as np

from tests.tariffs.sam import YEAR

RULES = ("Net Billing Instantaneous", "Net Metering", "Buy All Sell All")


def load_and_pv(rng, times=YEAR):
    season = 1 + 0.4 * np.sin(times.day_of_year.to_numpy() / 58 + rng.uniform(0, 6))
    day = np.maximum(np.sin((times.hour.to_numpy() - 6) / 12 * np.pi), 0)
    load = season * (60 + 50 * day * (times.day_of_week < 5)) * rng.uniform(0.7, 1.3, len(times))
    summer = 1 - 0.6 * np.cos(times.day_of_year.to_numpy() / 58)
    return load.round(2), (rng.uniform(100, 260) * day * summer).round(2)


def schedule(rng, periods, seasons=True):
    """By month and hour. Summer has other hours, and other periods if there are enough."""
    months = []
    for season in (periods[:2], periods[-2:] if seasons else periods[:2]):
        start, end = sorted(rng.choice(np.arange(1, 24), 2, replace=False))
        months.append([int(season[-1] if start <= hour < end else season[0]) for hour in range(24)])
    return [list(months[4 < month < 9]) for month in range(12)]


def tiers(rng, price, limits, **keys):
    prices = (price * rng.uniform(0.5, 1.5, len(limits) + 1)).round(4).tolist()
    blocks = [
        {"rate": rate, "max": limit, **keys} for rate, limit in zip(prices, limits, strict=False)
    ]
    return [*blocks, {"rate": prices[-1], **keys}]


def record(rng, energy="timed"):
    """`energy` is `timed`, `tiers`, `daily`, `peak` or `shared`."""
    limits = {"timed": [], "daily": [700, 1900], "peak": [150, 400]}.get(energy, [20_000, 55_000])
    unit = {"daily": "kWh daily", "peak": "kWh/kW"}.get(energy, "kWh")
    periods = [tiers(rng, 0.12, limits, unit=unit, adj=0.004) for _ in range(4)]
    if energy == "peak":
        for period in periods:
            for tier, rate in zip(period, sorted(t["rate"] for t in period)[::-1], strict=True):
                tier["rate"] = rate
    days = [[[int(4 < month < 9)] * 24 for month in range(12)] for _ in range(2)]
    if energy in ("timed", "shared"):
        days = [schedule(rng, range(4)) for _ in range(2)]
    return {
        "energyratestructure": periods,
        "energyweekdayschedule": days[0],
        "energyweekendschedule": days[1],
        "demandratestructure": [tiers(rng, 6, [90]) for _ in range(3)],
        "demandweekdayschedule": schedule(rng, range(3)),
        "demandweekendschedule": schedule(rng, range(3)),
        "flatdemandstructure": [tiers(rng, 12, [80, 140]), tiers(rng, 15, [], adj=0.5)],
        "flatdemandmonths": rng.integers(0, 2, 12).tolist(),
        "fixedchargefirstmeter": float(rng.integers(10, 500)),
        "fixedchargeunits": str(rng.choice(["$/month", "$/year"])),
    }
