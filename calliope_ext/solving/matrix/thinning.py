"""Leaving out the rows that hold flows under capacities which cost next to nothing.

Calliope gives every cable, pipe and fuel intake a capacity, with a row a timestep. In a district
those are half of all rows, and the simplex method spends most of its time shaving peaks that are
worth nothing. Without them an LP is a relaxation, so its optimum is still a bound.
"""

import numpy as np

from calliope_ext.solving.matrix.blocks import pure_limits, row_steps
from calliope_ext.solving.matrix.problem import DESIGN, TOLERANCE, Bools, Floats, Ints, Problem

TOKEN = 1e-3
"""A capacity is a token if the most of it costs under this share of the dearest purchase."""


def token_limits(problem: Problem) -> Bools:
    """The continuous design columns that only limit flows, at no cost worth counting."""
    most = problem.cost * np.where(problem.cost == 0, 0.0, problem.upper)
    cheap = (problem.cost >= 0) & (most <= TOKEN * problem.cost[problem.purchases].max(initial=0))
    return pure_limits(problem) & ~problem.integer & cheap


def thinned(problem: Problem, limits: Bools) -> Problem:
    """The problem without the rows by which `limits` act on timesteps."""
    return problem.only_rows(~_timed_rows(problem, limits))


def needless(problem: Problem, limits: Bools, x: Floats, purchases: Ints) -> Bools:
    """Those of `limits` that the flows of `x` stay within, and that none of `purchases` permits."""
    activity = problem.matrix @ np.where(limits, problem.upper, x)
    broken = (activity > problem.row_upper + TOLERANCE) | (activity < problem.row_lower - TOLERANCE)
    rows = broken & _timed_rows(problem, limits)
    rows[problem.by_column[:, purchases].indices] = True
    return limits & (abs(problem.matrix).T @ rows == 0)


def _timed_rows(problem: Problem, columns: Bools) -> Bools:
    return (row_steps(problem)[1] != DESIGN) & (abs(problem.matrix) @ columns > 0)
