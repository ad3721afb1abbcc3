"""Solving through Calliope: its build, its results and its other backends."""

import calliope
import numpy as np
import pytest

from calliope_ext import read_model
from calliope_ext.backend import bridge
from calliope_ext.backend.solve_model import relaxation_bound, solve
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.settings import Settings
from tests.cases import CONVEX, WAVY, Cases, cost, of


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Two units with purchases beside a store, and a day's uneven demand."""
    cases = Cases(tmp_path_factory.mktemp("plant"))
    cases.model["config"]["init"]["extra_math"] = ["milp"]
    bought = {"cap_method": "integer", "purchased_units_max": 1, "cost_depreciation_rate": cost(1)}
    for name, curve, price in (("steady", CONVEX, 900), ("wavy", WAVY, 500)):
        cases.tech(
            name,
            curve,
            flow_cap_max=of("heat", 200),
            cost_flow_cap=cost(price, "heat"),
            cost_purchase=cost(5000),
            **bought,
        )
    cases.model["techs"]["store"] = {
        "base_tech": "storage",
        "carrier_in": "heat",
        "carrier_out": "heat",
        "storage_cap_max": 50,
        "cost_storage_cap": cost(600),
        "cost_purchase": cost(100),
        **bought,
    }
    demand = np.random.default_rng(0).uniform(10, 100, 8).round()
    cases.node("site", demand, steady=None, wavy=None, store=None)
    return read_model(cases.write()).fit(method="exact", breakpoints=5)


def test_staged_matches_stock_calliope_and_gives_its_results(plant, tmp_path):
    stock, ours = plant.to_calliope(), plant.to_calliope()
    stock.build()
    stock.solve(solver_options={"mip_rel_gap": 0, "output_flag": False})
    optimum = float(stock.results.min_cost_optimisation)

    outcome = solve(ours, SolveOptions(gap=0.001, settings=Settings(few_switches=0)))

    assert "relax" in {step.stage for step in outcome.trace}
    assert outcome.bound <= optimum + 1e-4 <= outcome.objective + 2e-4
    assert outcome.gap <= 0.001
    assert relaxation_bound(ours, SolveOptions()) < optimum
    assert (bridge.build(ours).matrix != bridge.build(stock).matrix).nnz == 0
    ours.to_netcdf(tmp_path / "results.nc")
    results = calliope.read_netcdf(tmp_path / "results.nc").results
    assert float(results.cost.sum()) == pytest.approx(outcome.objective)
    assert {"flow_out", "storage", "capacity_factor"} <= set(results)


def test_a_maximisation_has_its_bound_above(tmp_path):
    cases = Cases(tmp_path)
    cases.add("boiler", CONVEX, [2, 10], flow_cap_max=of("heat", 50))
    profit = {
        "sense": "maximise",
        "equations": [{"expression": "100 - sum(cost, over=[nodes, techs, costs])"}],
    }
    cases.math({"objectives": {"profit": profit}})
    cases.model["config"]["build"] = {"objective": "profit"}
    model = read_model(cases.write()).fit(method="exact").to_calliope()
    outcome = solve(model, SolveOptions(gap=0.01, settings=Settings(few_switches=0)))
    # The minimum load of 0.2 pins the capacity at 10, so the fuel is 5 + 15.
    assert outcome.objective == pytest.approx(80)
    assert 80 - 1e-6 <= outcome.bound <= 80.8
