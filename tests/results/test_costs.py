"""The yearly cost has all that the objective charges in money.

A boiler of 100 kW burns 110 kWh over two hours, with a peak of 70 kW. Fuel costs 1 and emits 2 a
kWh, and the boiler's capital costs 10 over those hours.
"""

from copy import copy

import pandas as pd
import pytest

from calliope_ext import read_model, read_result
from calliope_ext.backend.own_terms import own_charges
from calliope_ext.results.costs import OWN_TERMS
from tests.cases import Cases, cost, of, sized
from tests.tariffs.sites import Sites, hours

FUEL, CAPITAL, PEAK, SCALE = 110, 10, 70, 4380
STOCK = "sum(sum(cost, over=[nodes, techs]) * objective_cost_weights, over=costs)"
MONEY = "sum(cost[costs=monetary], over=[nodes, techs])"
CO2 = "sum(cost[costs=co2], over=[nodes, techs])"
GRID = "sum(flow_cap[techs=grid], over=[nodes, carriers])"
BURNT = "sum(flow_out[techs=grid], over=[nodes, carriers, timesteps])"
OPERATING = "sum(cost_operation_variable[costs=monetary], over=[nodes, techs, timesteps])"
ANNUITY = "sum(cost_investment_annualised[costs=monetary], over=[nodes, techs])"
CHARGES = {
    "capacity": (f"{STOCK} + 3 * {GRID}", 3 * PEAK),
    "energy": (f"{STOCK} + 0.5 * {BURNT}", 0.5 * FUEL),
    "revenue": (f"{STOCK} - 0.25 * {BURNT}", -0.25 * FUEL),
    "constant": (f"{STOCK} + 7", 7),
    "carbon_price": (f"{STOCK} + 0.1 * {CO2}", 0.1 * 2 * FUEL),
    "without_weights": (f"{MONEY} + 3 * {GRID}", 3 * PEAK),
    "in_thousands": (f"0.001 * ({STOCK} + 3 * {GRID})", 3 * PEAK),
    "profit": (f"0 - {MONEY} - 3 * {GRID}", 3 * PEAK),
    "by_parts": (f"{ANNUITY} + {OPERATING} + 3 * {GRID}", 3 * PEAK),
    "without_capital": (f"{OPERATING} + 3 * {GRID}", 3 * PEAK),
    "in_an_expression": ("everything + 1", 3 * PEAK + 1),
    "money_alone": (MONEY, 0),
    "no_money": (f"{CO2} + {GRID}", 0),
    "no_costs": (BURNT, 0),
}
"""By name: an objective, and the money that it charges beside Calliope's costs."""


def site(folder, **boiler):
    cases = Cases(folder)
    classes = {"index": ["monetary", "co2"], "dims": "costs"}
    cases.model["techs"]["grid"]["cost_flow_out"] = {"data": [1, 2], **classes}
    cases.model["data_definitions"] = {"objective_cost_weights": {"data": [1, 0], **classes}}
    cases.add("boiler", "load,fuel\n0.2,0.2\n1,1\n", [40, 70], **boiler)
    return cases


def objective(expression):
    return {"equations": [{"expression": expression}], "sense": "minimise"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    price = cost(CAPITAL * SCALE / 100, "heat")
    cases = site(tmp_path_factory.mktemp("own"), cost_flow_cap=price, lifetime=1, **sized(100))
    everything = {"equations": [{"expression": f"{MONEY} + 3 * {GRID}"}], "order": 1}
    objectives = {name: objective(text) for name, (text, _) in CHARGES.items()}
    cases.math({"objectives": objectives, "global_expressions": {"everything": everything}})
    cases.model["config"]["build"] = {"objective": "capacity"}
    read_model(cases.write()).fit().solve(gap=0, folder=cases.folder / "out")
    return read_result(cases.folder / "out")


def test_an_own_term_is_a_row_of_the_yearly_cost(result):
    assert result.costs.annual_cost == pytest.approx((FUEL + CAPITAL + 3 * PEAK) * SCALE)
    assert result.costs.by_tech().other["", OWN_TERMS] == pytest.approx(3 * PEAK * SCALE)
    assert result.costs.other_classes == pytest.approx({"co2": 2 * FUEL * SCALE})


def test_the_bound_then_proves_the_yearly_cost(result):
    assert result.proof.minimised_money
    assert result.proof.fitted == pytest.approx([result.costs.annual_cost] * 2)


def charges(result, name, value=None, **inputs):
    model = copy(result.model)
    model.config = model.config.update({"build": {"objective": name}})
    model.inputs = model.inputs.assign(inputs)
    return own_charges(model, model.results, value or float(model.results[name]), "monetary")


@pytest.mark.parametrize("name", CHARGES)
def test_each_kind_of_term(result, name):
    assert charges(result, name) == pytest.approx(CHARGES[name][1], abs=1e-6)


@pytest.mark.parametrize(("money", "co2", "charged"), [(1, 5, 210), (2, 0, 105), (0, 1, 0)])
def test_a_weight_on_another_class_is_no_money(result, money, co2, charged):
    value = money * (FUEL + CAPITAL) + co2 * 2 * FUEL + 3 * PEAK
    weights = [{"monetary": money, "co2": co2}[name] for name in result.inputs.costs.values]
    found = charges(result, "capacity", value, objective_cost_weights=("costs", weights))
    assert found == pytest.approx(charged, abs=1e-6)


def test_operate_mode_counts_an_own_term_over_all_windows(tmp_path):
    cases = site(tmp_path, flow_cap=of("heat", 100))
    cases.math({"objectives": {"own": objective(CHARGES["energy"][0])}})
    cases.model["config"]["init"]["mode"] = "operate"
    windows = {"window": "1h", "horizon": "1h"}
    cases.model["config"]["build"] = {"objective": "own", "operate": windows}
    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.costs.annual_cost == pytest.approx(1.5 * FUEL * SCALE)


def test_a_tariffs_charges_are_kinds_of_their_own(tmp_path):
    """February: 100 kW in each of 28 days, but for one on which 50 kW are exported."""
    sites = Sites(tmp_path, hours("2030-02-01", 28, "24h"))
    tariff = {"standing": 250, "energy": [{"price": 0.1}], "demand": [{"price": 18}]}
    sites.add("site", tariff | {"export": [{"price": 0.04}]}, 2400, pv=[3600] + [0] * 27)
    read_model(sites.write()).fit().solve(gap=0, folder=tmp_path / "out")
    result = read_result(tmp_path / "out")
    charges = {"standing": 250, "energy": 27 * 240, "demand": 1800, "export": -48}
    assert result.bill.set_index("charge").cost.to_dict() == pytest.approx(charges)
    assert pd.read_csv(tmp_path / "out/bill.csv").cost.sum() == pytest.approx(sum(charges.values()))
    kinds = {
        kind: cost / result.horizon.scale for kind, cost in result.costs.by_kind.items() if cost
    }
    charges["revenue"] = charges.pop("export")
    assert kinds == pytest.approx(charges)
