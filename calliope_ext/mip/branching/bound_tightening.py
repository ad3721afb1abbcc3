"""Narrowing each unit's range of capacity to where a schedule can still beat a cutoff."""

import math

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import linked
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem

_PRIMAL_SIMPLEX = {"simplex_strategy": 4}  # only the objective changes, so the basis stays feasible
_SAFETY = 1e-5


def with_tight_bounds(problem: Problem, cutoff: float, clock: Clock) -> Problem | None:
    """The unlinked problem with narrower capacity ranges; None if nothing in it beats `cutoff`."""
    # McCormick's rows add nothing to an LP until some capacity has a lower limit.
    relaxed = (linked(problem) if problem.lower[problem.capacities].any() else problem).relaxed()
    found = ranges(relaxed, problem.capacities, cutoff, clock)
    return None if found is None else problem.bounded(problem.capacities, *found)


def ranges(lp: Problem, columns: Ints, cutoff: float, clock: Clock) -> tuple[Floats, Floats] | None:
    """The least and the most of each column where the LP beats `cutoff`; None if it never does."""
    costs = sparse.csr_array(lp.cost[np.newaxis])
    solver = Solver(lp.with_rows(costs, -np.inf, cutoff - lp.offset), clock)
    answer = solver.run()
    lower, upper = lp.lower.copy(), lp.upper.copy()
    if answer.x is None:
        return None if answer.bound == math.inf else (lower[columns], upper[columns])
    solver.configure(_PRIMAL_SIMPLEX)
    least, most = answer.x, answer.x
    for column in columns:
        for sign, limits in ((1, lower), (-1, upper)):
            if math.isclose((least if sign > 0 else most)[column], limits[column], abs_tol=1e-9):
                continue  # a point seen already stands at this limit
            direction = np.zeros(lp.cost.size)
            direction[column] = sign
            solver.set_cost(direction)
            answer = solver.run()
            if answer.x is None or not answer.finished:
                continue
            least, most = np.minimum(least, answer.x), np.maximum(most, answer.x)
            limit = answer.x[column] - sign * _SAFETY * (1 + abs(answer.x[column]))
            limits[column] = np.clip(limit, lp.lower[column], lp.upper[column])
    return lower[columns], upper[columns]
