"""The rows that make a unit's active capacity equal on × capacity.

Calliope builds them from `flow_cap_max`. The stages take them out, and write their own from the
narrowest range of capacity known at the time, which is much tighter.
"""

import numpy as np
from scipy import sparse

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import Answer, Solver
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem, UnitColumns


def unlinked(problem: Problem) -> Problem:
    """The problem without its big-M rows: a relaxation, until `linked` puts others in."""
    keep = np.ones(problem.matrix.shape[0], dtype=bool)
    keep[list(problem.big_m_rows)] = False
    return problem.only_rows(keep)


def linked(problem: Problem) -> Problem:
    """An unlinked problem with McCormick's rows for each capacity's present bounds."""
    for unit in problem.sized_units:
        low, high = float(problem.lower[unit.capacity]), float(problem.upper[unit.capacity])
        if low == high:
            sides = [(0.0, high, 0.0, 0.0)]
        else:
            sides = [(0.0, high, -np.inf, 0.0), (1.0, high, -high, np.inf)]
            if low > 0:
                sides += [(0.0, low, 0.0, np.inf), (1.0, low, -np.inf, -low)]
        for capacity, on, lower, upper in sides:
            problem = problem.with_rows(_rows(problem, unit, capacity, on), lower, upper)
    return problem


def with_schedule(problem: Problem, x: Floats) -> Problem:
    """An unlinked problem with the on/off of `x`. That needs no big-M, so nothing can leak."""
    problem = problem.fixed(problem.switches, x)
    for unit in problem.sized_units:
        problem = problem.with_rows(_rows(problem, unit, np.round(x[unit.on]), 0.0), 0.0, 0.0)
    return problem


def with_shares(problem: Problem, x: Floats, clock: Clock) -> Floats | None:
    """A relaxed optimum `x` with each unit's `on` at the share of its capacity that is active."""
    x = x.copy()
    for unit in problem.sized_units:
        capacity = x[unit.capacity]
        x[unit.on] = np.clip(x[unit.active] / capacity, 0, 1) if capacity > TOLERANCE else 0
    exact = linked(problem.fixed(problem.capacities, x)).relaxed()
    if exact.violation(x) <= TOLERANCE:
        return x
    return Solver(exact, clock).run().x  # other rows have a say in `on`


def settle(problem: Problem, x: Floats, clock: Clock) -> Answer:
    """The best flows and capacities of an unlinked problem for the rounded integers of `x`."""
    return Solver(with_schedule(problem, x).fixed(problem.purchases, x).relaxed(), clock).run()


def _rows(
    problem: Problem, unit: UnitColumns, capacity: float | Floats, on: float
) -> sparse.csr_array:
    """A row a timestep: the active capacity, less these multiples of capacity and of on."""
    count = unit.on.size
    columns = np.concatenate([unit.active, np.full(count, unit.capacity), unit.on])
    values = np.concatenate([np.ones(count), -capacity * np.ones(count), np.full(count, -on)])
    rows = sparse.csr_array(
        (values, (np.tile(np.arange(count), 3), columns)), shape=(count, problem.cost.size)
    )
    rows.eliminate_zeros()
    return rows
