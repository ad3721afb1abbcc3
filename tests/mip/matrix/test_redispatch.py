"""Successive linearisation on plain matrices, against a search over a grid."""

import numpy as np
import pytest
from scipy import sparse

from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.matrix.redispatch import CurvedUnit, Tie, redispatch

SIZES = (100.0, 30.0)


def two_units(demand, curves):
    """The columns are each unit's output, then each unit's fuel, which costs 1."""
    steps = demand.size
    columns = np.arange(4 * steps).reshape(4, steps)
    problem = Problem(
        matrix=sparse.csr_array(np.hstack([np.eye(steps)] * 2 + [np.zeros((steps, 2 * steps))])),
        row_lower=demand,
        row_upper=demand,
        cost=np.repeat([0.0, 0.0, 1.0, 1.0], steps),
        offset=0.0,
        lower=np.zeros(4 * steps),
        upper=np.full(4 * steps, np.inf),
        integer=np.zeros(4 * steps, dtype=bool),
        step=np.tile(np.arange(steps), 4),
        hours=np.ones(steps),
    )
    full = [np.full(steps, size) for size in SIZES]
    ties = [(Tie(columns[2 + i], full[i], curves[i]),) for i in range(2)]
    return problem, [CurvedUnit(columns[i], full[i], 0.1, ties[i]) for i in range(2)]


def convex_curve(random, kinked):
    a, b, c = random.uniform(0.1, 1, 3)
    loads = np.linspace(0, 1, 5 if kinked else 2001)
    return lambda load, _=None: np.interp(load, loads, a + b * loads + 2 * c * loads**2)


@pytest.mark.parametrize("kinked", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_convex_curves_reach_the_optimum_from_a_poor_start(seed, kinked, monkeypatch):
    monkeypatch.setattr("calliope_ext.mip.matrix.blocks.BLOCK_STEPS", 4)
    random = np.random.default_rng(seed)
    demand, curves = random.uniform(15, 128, 7), [convex_curve(random, kinked) for _ in SIZES]
    problem, units = two_units(demand, curves)
    x = redispatch(problem, units, np.zeros(problem.cost.size))

    small = np.linspace(np.maximum(3, demand - 100), np.minimum(30, demand - 10), 100_001)
    fuel = 100 * curves[0]((demand - small) / 100) + 30 * curves[1](small / 30)
    assert problem.objective(x) == pytest.approx(fuel.min(axis=0).sum(), rel=1e-5)
    assert problem.violation(x) < 1e-7


def test_none_if_the_units_cannot_meet_a_row():
    problem, units = two_units(np.array([131.0]), [lambda load, _: np.sqrt(load)] * 2)
    assert redispatch(problem, units, np.zeros(4)) is None
