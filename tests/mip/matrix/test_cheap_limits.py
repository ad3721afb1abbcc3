"""Which capacity rows a large problem's first stage does without."""

import numpy as np
import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.cheap_limits import cheap_limits, slack_limits, without_rows
from calliope_ext.mip.matrix.estimate import estimate
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.monolithic.relaxation import Relaxation
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.search import Search
from calliope_ext.mip.settings import Settings
from tests.mip.random_problems import Builder

SOURCES = {  # price of a kWh, of a kW, most kW, price of the purchase
    "narrow cable": (1, 1e-6, 10, 0),
    "dear pipe": (2, 1e-6, 20, 30),
    "cheap pipe": (3, 0, 1000, 0.01),
    "wide cable": (9, 1e-6, 1000, 0),
    "plant": (9, 1, 1000, 0),
}


@pytest.fixture
def network():
    """The sources meet 50 kW for two hours. Also returns their capacities' columns."""
    plant, capacities, flows = Builder(steps=2), {}, []
    for name, (running, *capacity) in SOURCES.items():
        capacities[name] = plant.capacity(*capacity)
        flows.append(plant.series(running))
        for flow in flows[-1]:
            plant.row({flow: 1, capacities[name]: -1}, upper=0)
    for hour in zip(*flows, strict=True):
        plant.row(dict.fromkeys(hour, 1), 50, 50)
    return plant.problem(), capacities


def named(columns, capacities):
    return {name for name, column in capacities.items() if columns[column]}


def test_a_limit_stays_if_it_has_a_price_binds_or_needs_a_large_purchase(network):
    whole, capacities = network
    limits = cheap_limits(whole, largest_flow=50, turnover=250)
    assert named(limits, capacities) == SOURCES.keys() - {"plant"}

    trial = Solver(without_rows(whole, limits).relaxed(), Clock()).run()
    assert trial.objective == pytest.approx(100)  # all by the narrow cable
    large = np.flatnonzero(whole.cost == 30)
    assert named(slack_limits(whole, estimate(whole, 1, Clock()), large, 0.002), capacities) == {
        "cheap pipe",
        "wide cable",
    }


def test_the_first_design_of_a_thinned_problem_pays_for_all_that_it_uses(network):
    whole, _ = network
    search = Search(whole, SolveOptions(gap=0, settings=Settings(large_entries=0)), Clock())

    search.try_integers(Relaxation(search).first_design())

    optimum = 2 * (10 * 1 + 20 * 2 + 20 * 3) + 30 + 0.01 + 30e-6
    assert search.objective == pytest.approx(optimum, abs=1e-7)
    assert optimum - 0.011 < search.bound <= optimum + 1e-7


def test_a_capacity_that_is_paid_through_a_cost_curve_is_not_cheap():
    plant = Builder(steps=1)
    capacity, flow = plant.column(), plant.series()[0]
    plant.row({capacity: 1, plant.column(cost=3): -1, plant.column(cost=1): -1}, 0, 0)
    plant.row({flow: 1, capacity: -1}, upper=0)
    problem = plant.problem()
    assert problem.size_prices[capacity] == pytest.approx(2)
    assert not cheap_limits(problem, largest_flow=50, turnover=250)[capacity]


def test_a_limit_that_only_an_unsampled_timestep_needs_comes_back():
    """In that one hour, a free cable of at most 40 earns 1 for each kW."""
    plant = Builder(steps=80)
    cable, sale = plant.column(upper=40), plant.series(np.where(np.arange(80) == 9, -1, 1))
    for flow, own in zip(sale, plant.series(cost=2), strict=True):
        plant.row({flow: 1, cable: -1}, upper=0)
        plant.row({own: 1}, lower=1)
    search = Search(plant.problem(), SolveOptions(settings=Settings(large_entries=0)), Clock())

    assert Relaxation(search).first_design() is not None
    assert search.bound == pytest.approx(2 * 80 - 40)
