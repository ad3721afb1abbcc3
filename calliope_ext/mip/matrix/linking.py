"""The rows that make a unit's active capacity equal on × capacity.

Calliope builds them from `flow_cap_max`. The routes take them out, and write their own from the
narrowest range of capacity known at the time, which is much tighter.
"""

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Answer, Solver
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Problem, UnitColumns

_Family = tuple[UnitColumns, float | Floats, float, float, float]
"""A row a timestep: active capacity, less multiples of capacity and of on, between two sides."""


def unlinked(problem: Problem) -> Problem:
    """The problem without its big-M rows: a relaxation, until `linked` puts others in."""
    keep = np.ones(problem.matrix.shape[0], dtype=bool)
    keep[list(problem.big_m_rows)] = False
    return problem.only_rows(keep)


def linked(problem: Problem) -> Problem:
    """An unlinked problem with McCormick's rows for each capacity's present bounds."""
    families: list[_Family] = []
    for unit in problem.sized_units:
        low, high = float(problem.lower[unit.capacity]), float(problem.upper[unit.capacity])
        if low == high:
            families.append((unit, 0.0, high, 0.0, 0.0))
            continue
        families += [(unit, 0.0, high, -np.inf, 0.0), (unit, 1.0, high, -high, np.inf)]
        if low > 0:
            families += [(unit, 0.0, low, 0.0, np.inf), (unit, 1.0, low, -np.inf, -low)]
    return _with_families(problem, families)


def with_schedule(problem: Problem, x: Floats) -> Problem:
    """An unlinked problem with the on/off of `x`. That needs no big-M, so nothing can leak."""
    families: list[_Family] = [(u, np.round(x[u.on]), 0.0, 0.0, 0.0) for u in problem.sized_units]
    return _with_families(problem.fixed(problem.switches, x), families)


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


def _with_families(problem: Problem, families: list[_Family]) -> Problem:
    if not families:
        return problem
    ones = np.ones(problem.hours.size)
    columns = np.hstack([[u.active, np.full(ones.size, u.capacity), u.on] for u, *_ in families])
    values = np.hstack([[ones, -capacity * ones, -on * ones] for _, capacity, on, *_ in families])
    lower, upper = np.repeat([family[3:] for family in families], ones.size, axis=0).T
    index = np.tile(np.arange(lower.size), 3), columns.ravel()
    rows = sparse.csr_array((values.ravel(), index), shape=(lower.size, problem.cost.size))
    rows.eliminate_zeros()
    return problem.with_rows(rows, lower, upper)
