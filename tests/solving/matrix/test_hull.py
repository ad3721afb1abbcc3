"""Hull cuts against every on/off combination of small plants, each solved by SciPy."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import Solver
from calliope_ext.solving.matrix.hull import hull_cuts
from calliope_ext.solving.matrix.hull_lp import strengthened
from calliope_ext.solving.matrix.linking import linked, unlinked
from tests.solving.random_problems import one_unit, optimum, random_plant


def plant(seed):
    """By chance with a store and sales; by turns with two machines, a ramp, or a narrow box."""
    kind = [{"units": 2}, {"units": 1, "machines": 2}, {"units": 2, "rules": ("ramp",)}][seed % 3]
    problem = random_plant(seed, steps=3, **kind)
    return problem.bounded(problem.capacities, 40, 110) if seed % 2 else problem


@pytest.mark.parametrize("seed", range(18))
def test_no_cut_removes_a_schedule(seed):
    problem = plant(seed)
    height = linked(unlinked(problem)).row_lower.size
    strong, answer = strengthened(unlinked(problem), np.inf, Clock())
    costs = [optimum(problem.bounded(problem.switches, on, on)) for on in product((0, 1), repeat=6)]
    assert answer.bound <= min((cost for cost in costs if cost is not None), default=np.inf) + 1e-5
    for row, level in zip(strong.matrix[height:].toarray(), strong.row_lower[height:], strict=True):
        least = optimum(replace(problem, cost=row))
        assert least is None or least >= level - 1e-4


def test_cuts_close_much_of_the_gap():
    closed = []
    for seed in range(18):
        problem = plant(seed)
        best, weak = optimum(problem), optimum(linked(unlinked(problem)).relaxed(problem.switches))
        if best is not None and best > weak + 1:
            strong = strengthened(unlinked(problem), best, Clock())[0]
            closed.append((optimum(strong.relaxed(strong.switches)) - weak) / (best - weak))
    assert len(closed) > 8
    assert np.mean(closed) > 1 / 3


def test_a_lone_unit_must_be_wholly_on():
    """Relaxed, it meets 4 with 4 of its capacity of 10. In truth it idles all 10."""
    problem = unlinked(one_unit([10, 4], limit=1000))
    assert Solver(linked(problem).relaxed(), Clock()).run().objective == pytest.approx(31)
    assert strengthened(problem, 34, Clock())[1].bound == pytest.approx(34, abs=1e-3)


def test_a_schedule_gets_no_cuts():
    problem = linked(unlinked(one_unit([10, 4], limit=50)))
    assert hull_cuts(problem, Solver(problem, Clock()).run().x, Clock()).lower.size == 0
