"""Leaving out the rows that hold flows under capacities which cost next to nothing.

Calliope gives every cable, pipe and fuel intake a capacity, with a row a timestep. In a district
those are half of all rows, and the simplex method spends most of its time shaving peaks that are
worth nothing. Without them an LP is a relaxation, so its optimum is still a bound.
"""

from dataclasses import replace

import numpy as np

from calliope_ext.mip.matrix.estimate import Estimate
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Ints, Problem
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.settings import DEFAULT


def cheap_limits(
    problem: Problem, largest_flow: float, turnover: float, share: float = DEFAULT.cheap_share
) -> Bools:
    """The continuous design columns that only limit flows, at no price worth counting."""
    cheap = (problem.cost >= 0) & (problem.size_prices * largest_flow <= share * turnover)
    return problem.pure_limits & ~problem.integer & cheap


def negligible_limits(
    problem: Problem, largest_flow: float, turnover: float, options: SolveOptions
) -> Bools:
    """The cheap limits whose cost a bound can do without, as it is a tiny part of the gap."""
    share = min(options.settings.negligible_share, options.gap / 100)
    limits = cheap_limits(problem, largest_flow, turnover, share)
    limits[problem.capacities] = False
    return limits & ((largest_flow > 0) | (problem.cost == 0)) & (problem.lower >= 0)


def without_cost(problem: Problem, limits: Bools) -> Problem:
    """A relaxation in which `limits` cost nothing, so that `presolve` can take out their rows."""
    return replace(problem, cost=problem.cost * ~limits)


def slack_limits(problem: Problem, guess: Estimate, purchases: Ints, share: float) -> Bools:
    """The cheap limits whose largest size holds back little, and that no `purchases` permit."""
    rows = np.zeros(problem.row_lower.size, dtype=bool)
    rows[problem.by_column[:, purchases].indices] = True
    limits = cheap_limits(problem, guess.largest_flow, guess.turnover, share)
    limits[problem.capacities] = False
    return limits & (guess.rents <= share * guess.turnover) & (abs(problem.matrix).T @ rows == 0)


def without_rows(problem: Problem, limits: Bools) -> Problem:
    """The problem without the rows by which `limits` act on timesteps."""
    return problem.only_rows((problem.row_steps[1] == DESIGN) | (abs(problem.matrix) @ limits == 0))
