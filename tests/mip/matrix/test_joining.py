"""Cases joined at their design, against the same cases side by side with their sizes set equal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from calliope_ext.mip.benders.partition import split
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.joining import Joint
from calliope_ext.mip.matrix.linking import unlinked
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.settings import Settings
from calliope_ext.mip.solve_matrix import solve_problem
from tests.mip.random_problems import Builder, short_blocks

WEIGHTS = [0.6, 0.4, 0.0]


def case(rng, steps, units):
    """A cyclic store, a dear backup and some of two units; and the labels of the design."""
    plant, labels, supplies = Builder(steps), {}, []
    for name in units:
        capacity = plant.capacity({"old": 0.5, "new": 2.0}[name], 200, 0)
        line = {"old": (1.0, 0.3), "new": (0.5, 0.1)}[name]
        supplies.append((plant.unit(capacity, 200, rng.uniform(0.8, 1.2), [line], 0.3), 1))
        plant.units[-1] = replace(plant.units[-1], name=name)
        labels[capacity] = name
    size = plant.column(0.2, 100)
    labels[size] = "store"
    level, charge, discharge = plant.series(), plant.series(), plant.series()
    supplies += [(discharge, 1), (charge, -1), (plant.series(cost=3, upper=30), 1)]
    for t, demand in enumerate(rng.uniform(5, 100, steps)):
        plant.row({level[t]: 1, level[t - 1]: -0.95, charge[t]: -1, discharge[t]: 1}, 0, 0)
        plant.row({level[t]: 1, size: -1}, upper=0)
        plant.row({flow[t]: sign for flow, sign in supplies}, demand, demand)
    return plant.problem(), labels


def cases_of(seed):
    rng = np.random.default_rng(seed)
    shapes = [(6, ["old"]), (9, ["old", "new"]), (6, ["new"])]
    return tuple(zip(*(case(rng, *shape) for shape in shapes), strict=True))


def side_by_side(problems, labels):
    firsts = np.cumsum([0, *(one.cost.size for one in problems)])
    columns = {}
    for first, own in zip(firsts, labels, strict=False):
        for column, label in own.items():
            columns.setdefault(label, []).append(first + column)
    eye = np.eye(firsts[-1])
    equal = [eye[own[0]] - eye[other] for own in columns.values() for other in own[1:]]

    def all_of(name):
        return np.concatenate([getattr(one, name) for one in problems])

    matrix = sparse.block_diag([one.matrix for one in problems])
    return milp(
        np.concatenate([weight * one.cost for weight, one in zip(WEIGHTS, problems, strict=True)]),
        integrality=all_of("integer"),
        bounds=(all_of("lower"), all_of("upper")),
        constraints=[
            LinearConstraint(matrix, all_of("row_lower"), all_of("row_upper")),
            LinearConstraint(equal, 0, 0),
        ],
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("settings", [Settings(), short_blocks()], ids=["whole", "in blocks"])
def test_the_bound_and_the_schedule_bracket_the_optimum(seed, settings):
    problems, labels = cases_of(seed)
    joint, best = Joint.of(problems, labels), side_by_side(problems, labels)
    options = SolveOptions(gap=0.05, workers=1, settings=settings)

    outcome, x = solve_problem(joint.joined(problems, WEIGHTS), options, Clock())

    assert outcome.bound <= best + 1e-6 <= outcome.objective + 2e-6
    assert outcome.objective <= 1.06 * best
    own = [x[columns] for columns in joint.columns]
    assert all(one.violation(at) < 1e-5 for one, at in zip(problems, own, strict=True))
    objectives = [one.objective(at) for one, at in zip(problems, own, strict=True)]
    assert outcome.objective == pytest.approx(np.dot(WEIGHTS, objectives))


def test_no_block_crosses_cases_and_each_store_wraps_within_its_own():
    problems, labels = cases_of(0)
    whole = unlinked(Joint.of(problems, labels).joined(problems, WEIGHTS))
    partition = split(whole, 4, np.inf)
    assert [block.first for block in partition.blocks] == [0, 4, 6, 10, 15, 19]
    assert (partition.carry_overs.size, partition.caps.size) == (6, 0)
