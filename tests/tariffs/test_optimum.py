"""What a site does under a tariff, against enumeration and against sums worked out by hand."""

from itertools import product

import numpy as np
import pytest

from calliope_ext import read_model
from calliope_ext.backend import bridge
from calliope_ext.errors import Note
from tests.cases import cost
from tests.tariffs.sites import Sites, battery, costs, generator, hours

WEEKS = hours("2030-02-01", 4, "168h")
"""A whole month in four steps. Loads and limits are in units of a kW for one of them."""
WEEK = 168
SEEDS = range(4)


def blocks(quantity, limits, prices):
    edges = [0, *limits, np.inf]
    return sum(
        p * np.clip(quantity - a, 0, b - a)
        for p, a, b in zip(prices, edges, edges[1:], strict=False)
    )


def as_tiers(limits, prices):
    return [
        *({"up_to": a, "price": p} for a, p in zip(limits, prices, strict=False)),
        {"price": prices[-1]},
    ]


def shaving(seed):
    """A battery under a demand charge. Its best levels are whole, as all loads divide by 12."""
    rng = np.random.default_rng(seed)
    load, prices = 12 * rng.integers(1, 6, 4), rng.uniform(5, 25, 2).round(1).tolist()
    tariff = {"energy": 0.1, "demand": {"tiers": as_tiers([36], prices)}}
    levels = np.array(list(product(range(25), repeat=4)))
    charged = levels - np.roll(levels, 1, axis=1)
    bought = (load + charged)[(abs(charged) <= 12).all(axis=1)]
    best = (0.1 * WEEK * bought.sum(axis=1) + blocks(bought.max(axis=1), [36], prices)).min()
    return (tariff, WEEK * load), {"store": battery(12, 24 * WEEK)}, best


def tiered(seed):
    """A generator that is cheaper than some tiers, under a demand charge and a minimum."""
    rng = np.random.default_rng(seed)
    load, price = rng.integers(4, 9, 4), float(rng.uniform(0.11, 0.17))
    limits, prices = [8 * WEEK, 16 * WEEK], [[0.2, 0.15, 0.05], [0.1, 0.25, 0.08]][seed % 2]
    least = 300 * (seed // 2)
    tariff = {"energy": {"tiers": as_tiers(limits, prices)}, "minimum": least or 1, "standing": 20}
    made = WEEK * np.arange(10_000 * np.minimum(load, 5).sum() + 1) / 10_000
    bill = 20 + blocks(WEEK * load.sum() - made, limits, prices)
    best = (np.maximum(bill, least) + price * made).min()
    return (tariff, WEEK * load), {"engine": generator(5, price)}, best


def exporting(seed):
    """A generator and PV behind a meter whose export price may be above that of import."""
    rng = np.random.default_rng(seed)
    load, pv, sell = rng.integers(2, 7, 4), rng.integers(0, 7, 4), [0.04, 0.16, 0.2, 0.3][seed]
    made = np.array(list(product(range(5), repeat=4)))
    net = load - pv - made
    bill = 0.1 * net.clip(min=0) - sell * (-net).clip(min=0) + 0.15 * made
    best = WEEK * bill.sum(axis=1).min()
    tariff = {"energy": 0.1, "export": sell}
    return (tariff, WEEK * load, WEEK * pv), {"engine": generator(4, 0.15)}, best


BY_HAND = {
    # Nothing is bought to be sold again: not at once, not through a store, not from another supply.
    "no_plant": ({"energy": 0.1, "export": 0.3}, {}, 0.1 * 400),
    "store": ({"energy": 0.1, "export": 0.3}, {"pv": 0, "store": battery(9, 999)}, 0.1 * 400),
    "second_supply": (
        {"energy": 0.1, "export": 0.3},
        {"other": {"base_tech": "supply", "carrier_out": "power", "cost_flow_out": cost(0.05)}},
        0.05 * 400,
    ),
    "standing_alone": ({"standing": 9}, {}, 9),
    "limited": (
        {"energy": 0.1, "export": 0.05},
        {"pv": [300, 0, 0, 0], "grid": {"export_max": 80}},
        26,
    ),
    "sell_all": (
        {"energy": 0.1, "export": 0.3, "metering": "sell_all"},
        {"pv": [150, 50, 0, 0]},
        40 - 60,
    ),
    "netted": ({"energy": 0.1, "metering": "net_metering"}, {"pv": [250, 0, 0, 0]}, 15),
    "lapses": ({"energy": 0.1, "metering": "net_metering"}, {"pv": [900, 0, 0, 0]}, 0),
    "export_tiers": (
        {"energy": 0.1, "export": {"tiers": as_tiers([50], [0.08, 0.02])}},
        {"pv": [300, 0, 0, 0]},
        30 - 4 - 3,
    ),
    "floor_on_credit": (
        {"energy": 0.1, "export": 0.1, "minimum": 5},
        {"pv": [900, 0, 0, 0]},
        5,
    ),
    "market_price": (
        {"export": 0.15, "standing": 7},
        {"pv": [150, 0, 0, 0], "grid": {"cost_flow_out": cost(0.2)}},
        7 + 60 - 7.5,
    ),
    "hours_use": (
        {"energy": {"tiers": as_tiers([200], [0.2, 0.1]), "up_to_per": "peak"}},
        {},
        0.1 * 400 + 0.1 * 200 * 100 / WEEK,
    ),
    "by_day": (
        {
            "energy": {"tiers": as_tiers([10], [0.1, 0.2]), "up_to_per": "day"},
            "demand": {"price": 3, "price_per": "day"},
        },
        {},
        28 + 24 + 3 * 28 * 100 / WEEK,
    ),
}
DRAWN = {
    f"{case.__name__}_{seed}": (case, seed)
    for case in (shaving, tiered, exporting)
    for seed in SEEDS
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    sites, best = Sites(tmp_path_factory.mktemp("optimum"), WEEKS), {}
    for name, (case, seed) in DRAWN.items():
        arguments, techs, best[name] = case(seed)
        sites.add(name, *arguments, **techs)
    for name, (tariff, keys, best[name]) in BY_HAND.items():
        sites.add(name, tariff, 100, **keys)
    return sites.solve(), best


@pytest.mark.parametrize("name", [*DRAWN, *BY_HAND])
def test_the_least_cost_is_found_and_billed(solved, name):
    result, best = solved
    assert costs(result)[name] == pytest.approx(best[name], rel=1e-5, abs=1e-6)
    on_meter = float(result.outputs.cost.sel(nodes=name, techs="grid").sum())
    assert result.bill[result.bill.node == name].cost.sum() == pytest.approx(on_meter, abs=1e-5)


def test_a_meter_runs_one_way_at_a_time(solved):
    both = [
        r.site.meter.node for r in solved[0].meter_readings if (r.imports * r.exports > 1e-6).any()
    ]
    assert both == ["sell_all"]


def test_a_convex_tariff_has_no_binary(tmp_path):
    tariff = {
        "standing": 10,
        "minimum": {"month": 50, "year": 900},
        "energy": {"tiers": as_tiers([100], [0.1, 0.2])},
        "demand": {"tiers": as_tiers([1], [5, 9]), "ratchet": 0.8},
        "export": 0.1,
    }
    sites = Sites(tmp_path, hours("2030-01-20", 6, "168h")).add("a", tariff, 100, pv=150)
    sites.add("b", {"energy": 0.1, "metering": "net_metering"}, 100, pv=150)
    sites.add("c", {"energy": 0.1, "export": 0.3}, 100, pv=50)  # which never has a surplus
    assert not bridge.build(read_model(sites.write()).fit().to_calliope()).integer.any()


def test_a_credit_is_used_at_once_though_it_would_be_worth_more_later(tmp_path):
    times = hours("2030-10-01", 31 + 30 + 31 + 31, "24h")
    energy = [{"months": [10, 11], "price": 0.1}, {"price": 0.5}]
    pv = np.where(times.month == 10, 25, 0)  # October has a surplus of 465
    sites = Sites(tmp_path, times).add(
        "site", {"energy": energy, "metering": "net_metering"}, 10, pv=pv
    )
    result = sites.solve()
    bills = [0, 0, 0.5 * (310 - 165), 0.5 * 310]
    assert result.bill.query("charge == 'energy'").cost.tolist() == pytest.approx(bills)
    assert result.summary.objective == pytest.approx(sum(bills))


def test_plant_at_another_node_exports_and_an_assumed_limit_is_told(tmp_path):
    sites = Sites(tmp_path, WEEKS).add("site", {"energy": 0.1, "export": 0.2}, WEEK)
    ends = {"link_from": "site", "link_to": "field", "carrier_in": "power", "carrier_out": "power"}
    sites.model["techs"]["cable"] = {"base_tech": "transmission", **ends}
    sites.model["techs"]["engine"] = generator(np.inf, 0.15, source_use_max=np.inf)
    sites.model["nodes"]["field"] = {"techs": {"engine": None}}
    with pytest.warns(Note, match="no `export_max`.* at most 10 kW"):
        result = sites.solve()
    assert result.summary.objective == pytest.approx(4 * WEEK * (11 * 0.15 - 10 * 0.2))
    assert any("the limit that was assumed" in warning for warning in result.warnings)
