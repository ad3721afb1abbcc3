"""A dive through a window whose timesteps are independent, so that their optima are known."""

import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.heuristics.diving import Diver
from calliope_ext.mip.settings import Settings
from tests.mip.random_problems import Builder


def dived(demand, greedy):
    """A unit of 100 costs 10 to run, and a backup 1 for each kW. Gives the cost and the work."""
    plant, clock = Builder(len(demand)), Clock()
    on, output, backup = plant.series(10, 1, integer=True), plant.series(), plant.series(1)
    for t, value in enumerate(demand):
        plant.row({output[t]: 1, backup[t]: 1}, value, value)
        plant.row({output[t]: 1, on[t]: -100}, upper=0)
    problem = plant.problem()
    return problem.objective(Diver(0.0, clock, Settings(), greedy).dive(problem)), clock.work


def test_a_greedy_dive_repeats_a_choice_with_less_work():
    (full, work), (greedy, less) = (dived([40] * 8, greedy) for greedy in (False, True))
    assert full == greedy == pytest.approx(80) and less < work


def test_a_greedy_dive_drops_a_choice_that_has_become_dear():
    assert dived([2, 2, 60, 60], greedy=True)[0] == pytest.approx(2 + 2 + 10 + 10)
