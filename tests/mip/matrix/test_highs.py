"""An LP's optimum counts as a bound only if its duals prove it."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from calliope_ext.errors import InputError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix import highs
from calliope_ext.mip.matrix.highs import Solver
from tests.mip.random_problems import Builder


@pytest.fixture
def solver():
    """Ten units of demand, from a source at 1 that has six, and from one at 3."""
    plant = Builder(1)
    cheap, dear = plant.column(1.0, 6.0), plant.column(3.0)
    plant.row({cheap: 1, dear: 1}, lower=10)
    return Solver(plant.problem(), Clock())


def test_the_check_follows_changes_of_rows_and_costs(solver):
    assert solver.run().bound == pytest.approx(6 + 3 * 4)
    solver.add_rows(sparse.csr_array([[0.0, 1.0], [0.0, 2.0]]), [7, 10], np.inf)
    assert solver.run().bound == pytest.approx(3 + 3 * 7)
    solver.delete_rows(np.array([1]))
    assert solver.run().bound == pytest.approx(5 + 3 * 5)
    solver.set_costs([1], np.array([2.0]))
    assert solver.run().bound == pytest.approx(5 + 2 * 5)
    solver.set_cost(np.array([4.0, 1.0]), offset=1.0)
    assert solver.run().bound == pytest.approx(10 + 1)


def test_the_optimum_of_another_lp_is_no_bound(solver):
    solver.highs.changeCoeff(0, 1, 0.5)

    answer = solver.run()

    assert (answer.bound, answer.finished) == (-np.inf, False)


def test_a_fault_that_a_restart_clears_costs_no_bound(solver, monkeypatch):
    solver.highs.changeCoeff(0, 1, 0.5)
    monkeypatch.setattr(solver, "restart_from", lambda _: solver.highs.changeCoeff(0, 1, 1.0))

    assert solver.run().bound == pytest.approx(6 + 3 * 4)


def test_a_matrix_that_highs_rejects_is_refused():
    plant = Builder(1)
    plant.row({plant.column(1.0): 1e16}, lower=1)
    with pytest.raises(InputError, match=r"largest factor is 1e\+16"):
        Solver(plant.problem(), Clock())


def test_long_sliding_sums_become_short_rows_with_the_same_optimum_and_duals():
    plant, rng = Builder(steps=60), np.random.default_rng(0)
    flow = plant.series(-rng.uniform(1, 2, 60), upper=1)
    for end in range(20, 61):
        plant.row(dict.fromkeys(flow[end - 20 : end], 1), upper=rng.uniform(3, 6))
    problem = plant.problem()
    expected = linprog(problem.cost, problem.matrix, problem.row_upper, bounds=(0, 1))

    solver = Solver(problem, Clock())

    assert solver.highs.getNumNz() < problem.matrix.nnz / 4
    assert solver.run().x == pytest.approx(expected.x, abs=1e-7)
    assert solver.duals() == pytest.approx(expected.ineqlin.marginals, abs=1e-7)


def test_a_warm_run_that_takes_too_long_starts_afresh(solver, monkeypatch):
    assert solver.run().finished
    solver.set_cost(np.array([3.0, 1.0]))
    monkeypatch.setattr(highs, "_CYCLING", 0.0)
    statuses, run = [], solver._run
    monkeypatch.setattr(
        solver, "_run", lambda: (run(), statuses.append(solver.highs.getModelStatus().name))
    )
    assert solver.run().bound == pytest.approx(10.0)
    assert statuses[0] == "kTimeLimit"


@pytest.mark.parametrize(
    ("options", "parallel"), [({}, "off"), ({"threads": 1}, "choose"), ({"parallel": "on"}, "on")]
)
def test_highs_keeps_to_one_thread_unless_told_otherwise(options, parallel):
    plant = Builder(1)
    plant.row({plant.column(1.0): 1}, lower=1)
    configured = Solver(plant.problem(), Clock(), options)
    assert configured.highs.getOptionValue("parallel")[1] == parallel
