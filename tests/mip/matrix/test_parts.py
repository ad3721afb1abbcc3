"""A sample of timesteps must be a relaxation, since it is used to prove infeasibility."""

import numpy as np
import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.parts import sample
from tests.mip.random_problems import random_plant


@pytest.mark.parametrize("seed", range(8))
def test_a_schedule_of_the_whole_is_one_of_any_sample(seed):
    problem = random_plant(seed, steps=8, rules=("cap", "ramp", "min_up"))
    x = Solver(problem, Clock(), {"mip_max_improving_sols": 2}).run().x
    steps = np.sort(np.random.default_rng(seed).choice(8, 4, replace=False))

    small, columns = sample(problem, steps)

    assert small.violation(x[columns]) < 1e-6 < small.violation(x[columns] + 1)
    assert np.array_equal(columns[small.units[0].on], problem.units[0].on[steps])
