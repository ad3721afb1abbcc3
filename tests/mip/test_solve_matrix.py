"""What a solve promises on any matrix: the same answer in any units, and beside any penalty."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from calliope_ext.errors import PartLoadWarning
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.linking import unlinked
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.search import Search
from calliope_ext.mip.settings import Settings
from calliope_ext.mip.solve_matrix import solve_problem
from tests.mip.random_problems import Builder, in_other_units, one_unit, optimum, random_plant


@pytest.mark.parametrize("seed", range(40))
def test_units_do_not_matter(seed):
    settings = Settings(few_switches=(0, 100)[seed % 2])
    problem = random_plant(seed, steps=5)
    extremes = [(1e-9, 1e-9), (1e-9, 1e6), (1e6, 1e-9), (1e6, 1e6)]
    money, energy = (
        extremes[seed % 4] if seed < 8 else 10 ** np.random.default_rng(seed).uniform(-9, 6, 2)
    )
    best = optimum(problem)
    options = SolveOptions(
        gap=0.01, strategy="plain" if seed % 5 == 4 else "staged", settings=settings
    )

    outcome, x = solve_problem(in_other_units(problem, money, energy), options, Clock())

    if best is None:
        assert outcome.status == "infeasible"
        return
    assert outcome.status == "solved"
    assert best - 1e-4 <= outcome.objective / money <= best + 0.0102 * abs(best) + 1e-4
    assert all(step.bound is None or step.bound / money <= best + 1e-3 for step in outcome.trace)
    assert problem.violation(x / np.where(problem.integer, 1, energy)) < 1e-5


@pytest.mark.parametrize("seed", range(16))
def test_a_penalty_does_not_swamp_the_gap(seed):
    settings = Settings(few_switches=(0, 100)[seed % 2])
    price = (1e4, 1e6, 1e9, 1e12)[seed // 2 % 4]
    problem = random_plant(seed, steps=5, penalty=price)
    # In two steps that need no penalty: the least that goes unmet, and the least cost with that.
    unmet = problem.penalty.cost / price
    least = optimum(replace(problem, cost=unmet))
    held = problem.with_rows(sparse.csr_array([unmet]), -np.inf, least + 1e-7)
    best = optimum(replace(held, cost=problem.prices))

    outcome, x = solve_problem(problem, SolveOptions(gap=0.01, settings=settings), Clock())

    assert outcome.status == "solved"
    assert outcome.penalty == pytest.approx(price * least, rel=1e-6, abs=1e-6)
    assert best - 0.01 <= problem.prices @ x <= best + 0.0102 * abs(best)
    assert outcome.turnover == pytest.approx(abs(problem.prices) @ x)
    assert outcome.gap <= 0.01


@pytest.mark.parametrize("strategy", ["staged", "plain"])
def test_a_big_m_of_the_users_lets_nothing_leak(strategy):
    """A store may not fill and empty at once, which would burn a surplus for nothing."""
    plant = Builder(steps=3)
    fill, empty, dump = plant.series(upper=50), plant.series(upper=50), plant.series(cost=7)
    filling = plant.series(upper=1, integer=True)
    for t in range(3):
        plant.row({fill[t]: 1, filling[t]: -1e9}, upper=0)
        plant.row({empty[t]: 1, filling[t]: 1e9}, upper=1e9)
        plant.row({fill[t]: 0.5, empty[t]: -1}, 0, 0)
        plant.row({fill[t]: 1, empty[t]: -1, dump[t]: 1}, 10, 10)

    outcome, _ = solve_problem(plant.problem(), SolveOptions(strategy=strategy), Clock())

    assert outcome.objective == pytest.approx(3 * 10 * 7)
    assert {step.objective for step in outcome.trace} <= {None, outcome.objective}


def test_a_bound_above_a_schedule_is_dropped_and_named():
    problem = unlinked(one_unit([10, 4], limit=50))
    search = Search(problem, SolveOptions(), Clock())
    search.enter("solve")
    search.try_integers(np.ones(problem.cost.size))
    with pytest.warns(PartLoadWarning, match="A bound lay above"):
        search.update_bound(search.objective + 1)
    search.update_bound(0.0)
    assert (search.bound, search.proven, search.over) == (-np.inf, False, True)
