"""An LP's optimum counts as a bound only if its duals prove it."""

import numpy as np
import pytest
from scipy import sparse

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import Solver
from tests.solving.random_problems import Builder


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

    answer = solver.run_surely()

    assert (answer.bound, answer.finished) == (-np.inf, False)


def test_a_fault_that_a_restart_clears_costs_no_bound(solver, monkeypatch):
    solver.highs.changeCoeff(0, 1, 0.5)
    monkeypatch.setattr(solver, "restart_from", lambda _: solver.highs.changeCoeff(0, 1, 1.0))

    assert solver.run().bound == pytest.approx(6 + 3 * 4)
