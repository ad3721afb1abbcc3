"""Two hours of a works whose old heater retires, and its optimum by trying every design."""

from itertools import product

import numpy as np
import yaml

from tests.cases import Cases, cost, during, of, supply

DEMANDS = {"base": [30, 100], "cold": [60, 140], "freeze": [20, 170]}
PROJECT = {
    "years": [2027, 2036],
    "rate": 0.05,
    "scenarios": {"base": 0.75, "cold": 0.25, "freeze": 0},
    "paths": {"monetary": {"grid": 0.1}, "co2": {"mains": {2027: 1, 2036: 0.1}}},
}
PERIODS = [range(2027, 2029), range(2029, 2032), range(2032, 2037)]
TO_A_YEAR = 8760 / 2
CAPEX = {"boiler": 9_000, "pump": 30_000}
LIFETIMES = {"boiler": 5, "pump": 20}
CO2 = {"grid": 0.2, "mains": 0.5}
POWER_PRICE, BACKUP_PRICE, BACKUP, OLD = 2.0, 9.0, 20, 150


def write(folder):
    """The model's path. The project's file lies beside it."""
    cases = Cases(folder)
    for tech, carrier, price in ("grid", "fuel", 1), ("mains", "power", POWER_PRICE):
        classes = {"data": [price, CO2[tech]], "index": ["monetary", "co2"], "dims": "costs"}
        cases.model["techs"][tech] = supply(carrier, price) | {"cost_flow_out": classes}
    cases.model["techs"]["backup"] = supply("heat", BACKUP_PRICE) | {"flow_cap_max": BACKUP}
    cases.tech("old", None, flow_out_eff=0.5, flow_cap_max=of("heat", OLD), retire_year=2032)
    cases.tech("boiler", "load,fuel\n0.4,0.6\n1,1.2\n", build_year=2029)
    cases.tech("pump", "load,power\n0.5,0.2\n1,0.35\n", carrier_in="power")
    for tech, capex in CAPEX.items():
        keys = {"cost_flow_cap": cost(capex, "heat"), "lifetime": LIFETIMES[tech]}
        cases.model["techs"][tech] |= keys | {"flow_cap_max": of("heat", 200)}
    others = dict.fromkeys(["mains", "backup", "old", "boiler", "pump"])
    cases.node("works", DEMANDS["base"], **others)
    cases.model["data_definitions"] = {
        "cost_interest_rate": cost(PROJECT["rate"]),
        "objective_cost_weights": {"data": [1, 0], "index": ["monetary", "co2"], "dims": "costs"},
    }
    cases.model["overrides"] = {
        name: {"nodes.works.techs.demand.sink_use_equals": during(DEMANDS[name])}
        for name in ("cold", "freeze")
    }
    (folder / "project.yaml").write_text(yaml.safe_dump(PROJECT, sort_keys=False))
    return cases.write()


def discount(year):
    return 1.05 ** -(year - 2026)


def fuel_price(year):
    return 1.1 ** (year - 2027)


def annuity(tech):
    return CAPEX[tech] * 0.05 / (1 - 1.05 ** -LIFETIMES[tech])


def weight(period):
    return sum(map(discount, period)) / sum(map(discount, range(2027, 2037)))


def operate(boiler, pump, period, demand):
    """The least cost of an hour at the period's mean price, with its fuel and its power."""
    price = np.average(list(map(fuel_price, period)), weights=list(map(discount, period)))
    boiler, old = boiler * (period.start >= 2029), OLD * (period.start < 2032)
    best = np.inf, 0, 0
    for burning, pumping in product({0, boiler}, {0, pump}):
        left = demand - 0.4 * burning - 0.5 * pumping
        fuel, power, bought = 0.6 * burning, 0.2 * pumping, 0
        offers = [(1, 0, 0, 0.6 * burning), (2, 0, 0, old), (0, 0.3, 0, 0.5 * pumping)]
        offers.append((0, 0, 1, BACKUP))
        for *rates, room in sorted(offers, key=lambda o: np.dot(o[:3], (price, 2, 9))):
            made = min(max(left, 0), room)
            fuel, power, bought = np.add((fuel, power, bought), made * np.array(rates))
            left -= made
        if abs(left) < 1e-9:
            best = min(
                best, (price * fuel + POWER_PRICE * power + BACKUP_PRICE * bought, fuel, power)
            )
    return best


def case_cost(boiler, pump, period, scenario):
    capital = annuity("pump") * pump + annuity("boiler") * boiler * (period.start >= 2029)
    hours = (operate(boiler, pump, period, demand)[0] for demand in DEMANDS[scenario])
    return capital / TO_A_YEAR + sum(hours)


def objective(boiler, pump):
    total = 0
    for period, (scenario, probability) in product(PERIODS, PROJECT["scenarios"].items()):
        own = case_cost(boiler, pump, period, scenario)
        if own == np.inf:
            return own
        total += weight(period) * probability * own
    return total


def best_design():
    """Every corner is a whole number of tens: a demand, twice one, or a difference of these."""
    return min(product(range(0, 201, 10), repeat=2), key=lambda design: objective(*design))


def running(boiler, pump, year):
    """A year's operating cost and CO2 at its own prices, as a mean over the scenarios."""
    period = next(one for one in PERIODS if year in one)
    mean = np.average(list(map(fuel_price, period)), weights=list(map(discount, period)))
    cleaner = np.interp(year, [2027, 2036], [1, 0.1])
    total = np.zeros(2)
    for scenario, probability in PROJECT["scenarios"].items():
        for demand in DEMANDS[scenario]:
            paid, fuel, power = operate(boiler, pump, period, demand)
            paid += (fuel_price(year) - mean) * fuel
            co2 = CO2["grid"] * fuel + CO2["mains"] * cleaner * power
            total += TO_A_YEAR * probability * np.array([paid, co2])
    return total
