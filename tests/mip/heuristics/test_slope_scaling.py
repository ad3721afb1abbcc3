from dataclasses import replace

import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.heuristics.slope_scaling import slope_scaled
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import unlinked
from calliope_ext.mip.monolithic.relaxation import Relaxation
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.settings import Settings
from calliope_ext.mip.solve_matrix import solve_problem
from tests.mip.random_problems import Builder, random_plant


def test_a_purchase_that_is_hardly_used_gives_way():
    """For a demand of 1, the large unit costs 1 + 50 and the small one 3 + 4."""
    builder = Builder(1)
    large, small = builder.capacity(1, 100, fixed_cost=50), builder.capacity(3, 2, fixed_cost=4)
    builder.row({large: 1, small: 1}, lower=1)
    problem = builder.problem()
    lp = Solver(problem.relaxed(), Clock())
    relaxed = lp.run().x
    assert problem.objective(slope_scaled(lp, problem, relaxed, rounds=0)) == pytest.approx(51)
    assert problem.objective(slope_scaled(lp, problem, relaxed, rounds=5)) == pytest.approx(7)
    assert lp.run().objective == pytest.approx(1.5), "the LP has its own prices again"


@pytest.mark.parametrize("on_off", [True, False])
def test_a_schedule_does_not_wait_for_slow_branching(monkeypatch, on_off):
    clock = Clock()
    monkeypatch.setattr(Relaxation, "first_design", lambda _: clock.stop())
    problem = random_plant(0, units=4)
    settings = Settings(few_switches=0, slow_branching=0.0)
    if not on_off:
        problem = replace(unlinked(problem).relaxed(problem.switches), units=())
        settings = replace(settings, large_entries=0)
    options = SolveOptions(settings=settings)
    outcome, x = solve_problem(problem, options, clock)
    assert outcome.objective == pytest.approx(problem.objective(x))
    assert problem.violation(x) < 1e-6
