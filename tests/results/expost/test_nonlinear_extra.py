"""+NL for the cases of conftest.py."""

import math
from dataclasses import replace

import numpy as np
import pytest

from calliope_ext import InputError, Result, Summary, read_model
from calliope_ext.backend.solve_model import solve
from calliope_ext.mip import settings
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.results.expost import analyse, unit_loads


def rows(findings, node, **where):
    table = findings.flows[findings.flows.node == node]
    for column, value in where.items():
        table = table[table[column] == value]
    return table


@pytest.mark.parametrize(
    ("node", "load", "modelled", "true"),
    [
        ("constant", [0.5, 1, 0], [150, 300, 0], [160, 300, 0]),
        # Under the minimum load it burns as at the minimum, however small its load.
        ("low", [0.1, 0.0004, 0], [30, 0.12, 0], [100, 100, 0]),
        # The chord from (0.2, 0.5) to (1, 1.5) gives 0.875 at half load.
        ("chord", [0.5, 1, 0], [175, 300, 0], [160, 300, 0]),
        # 50 kW takes two machines of 40, each burning 0.975; 20 kW takes one.
        ("catalogue", [0.625, 0.5, 0], [150, 60, 0], [156, 64, 0]),
        ("unbuilt", [0, 0, 0], [0, 0, 0], [0, 0, 0]),
        ("on_input", [0.5, 0, 0], [60, 0, 0], [80, 0, 0]),
        # At half load, sizes 50 and 150 burn 65 and 90 kW, so size 100 burns 77.5.
        ("sized", [0.5, 0, 0], [100, 0, 0], [155, 0, 0]),
        # In the second step half the capacity is available, and it burns twice the gas.
        ("weather", [0.25, 0.5, 0], [112.5, 175, 0], [110, 160, 0]),
    ],
)
def test_true_flows_at_the_scheduled_load(findings, node, load, modelled, true):
    table = rows(findings, node)
    assert table.load.tolist() == pytest.approx(load)
    assert table.modelled.tolist() == pytest.approx(modelled)
    assert table.true.tolist() == pytest.approx(true)
    assert np.isfinite(table.extra_cost).all()


def test_given_prices_and_the_split_by_kind_of_tech(cases):
    findings = analyse(cases, {"gas": 2, "power": 3, "heat": 5}, redispatch=False)
    # constant, low, catalogue, sized, token, priced, twins, and the island's CHP
    gas = 10 + 169.88 + 10 + 55 + 10 + 10 + (96 - 80 / 0.6) + 50
    assert findings.constant_extra == pytest.approx(2 * gas + 3 * 20 - 5 * 20)
    assert findings.linearised_extra == pytest.approx(2 * (-15 - 2.5 - 15))
    assert findings.nonlinear_extra == pytest.approx(2 * gas - 40 - 65)
    assert findings.prices == {"gas": 2, "power": 3, "heat": 5}
    assert set(findings.price_sources.values()) == {"given"}
    assert findings.true_cost is None and findings.unmet_energy is None


def test_a_by_product_is_reported_and_not_priced(findings):
    (heat,) = findings.totals.query("role == 'by_product'").itertuples()
    assert (heat.tech, heat.carrier) == ("chp", "heat")
    assert (heat.modelled, heat.true, heat.error) == pytest.approx((300, 280, -20))
    assert math.isnan(heat.extra_cost)


def test_shadow_prices_are_those_of_the_node(findings):
    def first_price(node, carrier):
        return rows(findings, node, carrier=carrier).price.iloc[0]

    assert first_price("constant", "gas") == pytest.approx(0.1)
    assert first_price("island", "power") == pytest.approx(2.5 * 0.1)  # from the CHP
    assert first_price("priced", "gas") == pytest.approx(0.1 + 0.5 / 2)  # with the peak's capacity
    assert first_price("on_input", "heat") == pytest.approx(0.1 / 0.6)


def test_a_large_model_is_priced_for_its_plant(model_of, monkeypatch):
    """With capacity to spare in the gas supply, the peak hour calls for no more of it."""
    result = read_model(model_of("priced")).fit().solve(gap=0)
    result.model.results["flow_cap"].loc[{"techs": "priced_gas", "carriers": "gas"}] = 200
    assert analyse(result, redispatch=False).flows.price[0] == pytest.approx(0.1 + 0.5 / 2)
    monkeypatch.setattr(settings, "DEFAULT", settings.Settings(large_entries=0))
    assert analyse(result, redispatch=False).flows.price[0] == pytest.approx(0.1)


def test_progress_counts_the_blocks_of_both_tasks(cases, findings, monkeypatch):
    monkeypatch.setattr("calliope_ext.mip.matrix.blocks.BLOCK_STEPS", 2)
    steps = []
    in_blocks = analyse(cases, on_progress=steps.append)
    blocks = [f"{task} {n} of 2" for task in ("re-dispatch", "prices") for n in (1, 2)]
    assert [step.detail for step in steps] == ["matrix", *blocks]
    assert {(step.stage, step.objective) for step in steps} == {
        ("ex-post", cases.summary.objective)
    }
    assert in_blocks.true_cost == pytest.approx(findings.true_cost)


def test_a_shortfall_in_a_load_case_is_named_though_it_counts_for_nothing(findings):
    text = replace(findings, shortfalls=findings.shortfalls.assign(weight=0.0)).describe()
    assert "Unmet energy: 0\n" in text
    assert "power falls short in 1 load case(s) of weight 0: by 10 at 2030-01-01 02:00." in text
    assert "load case" not in findings.describe()


def test_each_carrier_says_where_its_price_came_from(cases):
    findings = analyse(cases, {"gas": 2}, redispatch=False)
    assert findings.price_sources == {"gas": "given", "heat": "shadow", "power": "shadow"}
    assert "gas at 2: given" in findings.describe()
    assert "heat at 0.1667: mean shadow price" in findings.describe()


def test_weights_count_once(model_of):
    fitted = read_model(model_of("constant", "low")).fit()
    model = fitted.to_calliope()
    model.inputs["timestep_weights"].values = np.array([10.0, 1.0, 1.0])
    outcome = solve(model, SolveOptions(gap=0))
    findings = analyse(Result(model, fitted.units, Summary("solved", outcome.objective)))
    assert findings.prices == pytest.approx({"gas": 0.1})
    assert findings.nonlinear_extra == pytest.approx(0.1 * (10 * (10 + 70) + 99.88))
    assert findings.true_cost == pytest.approx(0.1 * (10 * (160 + 100) + 400))
    assert findings.surplus_energy == pytest.approx(10 * 20 + 39.92)


def test_unit_loads(cases):
    loads = unit_loads(cases)
    assert loads.sel(nodes="low", techs="boiler").values == pytest.approx([0.1, 0.0004, 0])
    assert loads.sel(nodes="low", techs="chp").isnull().all()


@pytest.mark.parametrize(
    ("prices", "message"), [({"coal": 1}, "`coal`.*no carrier"), ({"gas": math.nan}, "finite")]
)
def test_bad_prices_are_refused(cases, prices, message):
    with pytest.raises(InputError, match=message):
        analyse(cases, prices)


def test_a_run_without_a_schedule_is_refused(cases):
    with pytest.raises(InputError, match="`infeasible` and has no schedule"):
        analyse(replace(cases, model=None, summary=Summary("infeasible")))
