"""The suite's models. From 588 timesteps on, a horizon is long."""

import random
from dataclasses import replace
from typing import Any

from yardstick.site import Site, Unit


def _kind(*given: Any, **more: Any) -> Any:
    usual = Unit(*given, **more)
    return lambda **keys: replace(usual, **keys)


boiler = _kind("boiler", "gas", 0.4, {"gas": (0.51, 0.69, 0.89, 1.11)}, 210)
small = _kind("small", "gas", 0.25, {"gas": (0.37, 0.63, 0.91, 1.21)}, 140, limit=1.0)
pump = _kind("pump", "power", 0.25, {"power": (0.11, 0.17, 0.245, 0.335)}, 680, limit=1.5)
staged = _kind("staged", "gas", 0.25, {"gas": (0.33, 0.68, 0.86, 1.16)}, 180)  # not convex
engine = _kind(
    "engine",
    "gas",
    0.55,
    {"gas": (1.6, 1.94, 2.3, 2.69), "heat": (0.78, 0.93, 1.06, 1.17)},
    1300,
    carrier="power",
    limit=1.5,
)

_MIXED = (
    engine(machines=2, min_down=6, standby=0.008),
    pump(purchase=9000, start_cost=0.07, min_down=5),
    small(min_down=4),
)
_PAIR = (boiler(min_up=8, min_down=8), small(min_up=8))
_UNLIMITED_PAIR = tuple(replace(unit, limit=None) for unit in _PAIR)
_BY_SIZE = (
    engine(cost_table=((30, 60e3), (80, 115e3), (300, 300e3)), running_cost=0.012, min_up=3),
    small(),
)
_STORE_BY_SIZE: dict[str, Any] = {
    "store": True,
    "store_cost_table": ((100, 6e3), (400, 12e3), (2000, 28e3)),
}
_OWN_SIZES = (
    boiler(own_sizes=True, machines=3, cost_table=((20, 9e3), (100, 24e3), (300, 46e3)), min_up=4),
    pump(firm_share=0.6),
)
_OUTAGES = (
    boiler(machines=2, min_up=6, start_cost=0.03, outage=(30, 66)),
    pump(
        min_load=0.4, curve={"power": (0.14, 0.195, 0.26, 0.335)}, cycling=0.85, outage=(110, 122)
    ),
)
_COOLING: dict[str, Any] = {"name": "cooler", "carrier": "cold", "price": 0, "machines": 2}
_REVERSIBLE = (pump(machines=2, cycling_air=0.25), pump(**_COOLING, mode_of="pump", mode_size=0.8))
_SPINNING = (boiler(machines=2), small(min_up=3))
_WORKS: dict[str, Any] = {"night": 0.3, "weekend": 0.25}

SHORT = (
    Site("day_pair", 1, 1, (boiler(), small()), backup=False),
    Site("day_quarter_hours", 2, 1, (boiler(min_up=3, start_cost=0.03), pump(ramp=0.1)), 0.25),
    Site("days_not_convex", 3, 2, (staged(), pump()), noise=0.1),
    Site("days_negative_prices", 4, 3, (pump(), small()), tariff="negative", store=True),
    Site("days_no_cap_max", 5, 3, _UNLIMITED_PAIR, backup=False, dump=True),
    Site("week_up48_starts", 6, 7, (boiler(min_up=48, min_down=24, start_cost=0.1),), **_WORKS),
    Site("week_machines", 7, 7, (boiler(machines=3, start_cost=0.04, standby=0.01),), noise=0.1),
    Site("week_mixed_plant", 8, 7, _MIXED, backup=False, dump=True, carbon_cap=0.4),
    Site("week_peak_charge", 9, 7, (pump(min_up=3), small()), store=True, peak_charge=0.4),
    Site(
        "week_catalogue",
        10,
        7,
        (engine(catalogue_size=40, machines=4, min_up=4, start_cost=0.05), small(ramp=0.2)),
        ensure_feasibility=True,
        **_WORKS,
    ),
    Site("month_three_hours", 11, 28, _PAIR, 3, backup=False),
    Site("week_impossible_cap", 12, 7, _PAIR, backup=False, carbon_cap=0.13, infeasible=True),
    Site("days_five_nodes", 13, 2, (boiler(min_up=4), pump()), node_count=5),
    Site("week_twelve_nodes", 14, 7, (boiler(), pump()), node_count=12),
    Site("week_thirty_nodes", 15, 7, (boiler(), pump()), node_count=30),
    Site("week_cost_curves", 16, 7, _BY_SIZE, **_STORE_BY_SIZE),
    Site("week_own_sizes_firm", 17, 7, _OWN_SIZES, backup=False, firm=150),
    Site("week_outages_cycling", 18, 7, _OUTAGES, night=0.05),
    Site("week_modes", 19, 7, _REVERSIBLE),
    Site("week_reserve", 20, 7, _SPINNING, backup=False, reserve=30),
)

LONG = (
    Site("up8", 21, 28, (boiler(min_up=8),), **_WORKS),
    Site("up24", 22, 28, (boiler(min_up=24),), **_WORKS),
    Site("up48_starts", 23, 28, (boiler(min_up=48, min_down=24, start_cost=0.1),), **_WORKS),
    Site("up20_daily", 24, 28, (boiler(min_up=20, min_down=2),), night=0.12),
    Site("no_backup", 25, 28, _PAIR, backup=False),
    Site("quarter_hours", 26, 14, (boiler(min_up=48, start_cost=0.05),), 0.25),
    Site("negative_prices", 27, 28, (pump(), small()), tariff="negative", store=True),
    Site("mixed_plant", 28, 25, _MIXED, backup=False, dump=True, carbon_cap=0.4),
    Site(
        "impossible_cap",
        29,
        28,
        (boiler(), small()),
        backup=False,
        carbon_cap=0.13,
        infeasible=True,
    ),
    Site("impossible_turndown", 30, 28, (boiler(),), backup=False, infeasible=True, **_WORKS),
    Site("no_cap_max", 31, 7, (boiler(limit=None, min_up=48, start_cost=0.05),), 0.25, dump=True),
    Site("no_cap_max_two", 32, 28, _UNLIMITED_PAIR, backup=False, dump=True),
    Site("plain_pair", 33, 28, (boiler(), pump()), noise=0.12, season=0.4),
    Site("machines", 34, 28, (boiler(machines=3, min_up=6, standby=0.01),), backup=False),
    Site("ramps", 35, 28, (boiler(ramp=0.08, start_cost=0.05), small(ramp=0.3)), noise=0.05),
    Site("not_convex", 36, 28, (staged(min_up=4), pump())),
    Site("store_starts", 37, 28, (boiler(start_cost=0.2, min_down=4),), backup=False, store=True),
    Site("carbon_cap", 38, 28, (boiler(min_up=6), pump()), tariff="dear", carbon_cap=0.13),
    Site("peak_charge", 39, 28, (pump(min_up=3), small()), store=True, peak_charge=0.4, noise=0.1),
    Site(
        "tariff",
        90,
        35,
        (pump(min_up=3), small()),
        store=True,
        peak_charge=0.4,
        billed_by_tariff=True,
        noise=0.1,
    ),
    Site(
        "catalogue",
        40,
        28,
        (engine(catalogue_size=40, machines=4, min_up=4, start_cost=0.05), small()),
        ensure_feasibility=True,
        **_WORKS,
    ),
    Site("megawatts", 41, 28, (boiler(min_up=12), small()), peak=0.2, ensure_feasibility=True),
    Site("four_nodes", 42, 28, (boiler(min_up=6), pump()), node_count=4),
    Site("half_hours", 43, 14, (pump(min_up=2, standby=0.005), small(min_down=1)), 0.5, store=True),
    Site("quarter_three_hours", 44, 91, (boiler(min_up=24), small()), 3, season=0.6, noise=0.1),
    Site(
        "quarter_engines",
        45,
        91,
        (engine(machines=2, min_up=4, start_cost=0.04), small()),
        store=True,
        season=0.6,
        noise=0.1,
    ),
    Site("cost_curves", 46, 28, _BY_SIZE, **_STORE_BY_SIZE),
    Site("own_sizes_firm", 47, 28, _OWN_SIZES, backup=False, firm=150),
    Site("outages_cycling", 48, 28, _OUTAGES, night=0.05),
    Site("modes", 49, 28, _REVERSIBLE),
    Site("reserve", 50, 28, _SPINNING, backup=False, reserve=30),
)

SITES = {site.name: site for site in (*SHORT, *LONG)}


def random_site(seed: int) -> Site:
    """Four weeks of a random mix of the keys. With a backup or a dump, it has a schedule."""
    rng = random.Random(seed)
    keys: dict[str, tuple[Any, ...]] = {
        "min_up": (2, 5, 12, 30),
        "min_down": (2, 6, 16),
        "start_cost": (0.02, 0.15),
        "machines": (2, 3),
        "standby": (0.01,),
        "running_cost": (0.01,),
        "purchase": (6000,),
    }
    units = tuple(
        kind(**{key: rng.choice(values) for key, values in keys.items() if rng.random() < 0.3})
        for kind in [rng.choice((boiler, staged)), *rng.sample((small, pump, engine), seed % 2 + 1)]
    )
    backup = rng.random() < 0.6
    return Site(
        f"random_{seed}",
        seed,
        28,
        units,
        night=rng.choice((0.05, 0.15, 0.3)),
        weekend=rng.choice((1.0, 0.3)),
        noise=rng.choice((0.0, 0.1)),
        tariff=rng.choice(("daily", "dear", "negative")),
        backup=backup,
        dump=not backup,
        store=rng.random() < 0.4,
        peak_charge=rng.choice((0.0, 0.0, 0.3)),
    )
