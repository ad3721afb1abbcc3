"""Guarding against a `flow_cap_max` so large that a unit can run while the solver calls it off.

A solver takes 0.000001 for zero, which times a limit of 1e9 is 1000 kW. Every schedule is settled
without big-Ms, so none leaks; but the solver needs a sane limit to find and prove the right one.
"""

import numpy as np

from calliope_ext.errors import InputError
from calliope_ext.mip.branching.bound_tightening import with_tight_bounds
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import linked
from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.search import Search

LOOSE = 1e3
"""A limit this many times the largest demand is narrowed before the solve."""

HOPELESS = 1e7
"""One that stays this many times the largest demand is beyond the solver's arithmetic."""


def narrow_limits(search: Search) -> bool:
    """Replace loose limits with ones that provably keep the optimum. True if there were any."""
    problem = search.problem
    columns, scale = problem.capacities, _flow_scale(problem)
    if not scale or not (problem.upper[columns] > LOOSE * scale).any():
        return False
    search.enter("narrow")
    guess = np.clip(LOOSE * scale, problem.lower[columns], problem.upper[columns])
    trial = linked(problem.bounded(columns, problem.lower[columns], guess))
    x = Solver(trial, search.clock, {"mip_max_improving_sols": 1}).run().x
    if x is not None:
        search.try_integers(x)
    cutoff = search.objective + search.noise
    search.problem = with_tight_bounds(problem, cutoff, search.clock) or problem
    if search.x is not None and (search.problem.upper[columns] > HOPELESS * scale).any():
        raise leak_error(loosest(search.problem))
    return True


def loosest(problem: Problem) -> str:
    """The unit with the highest limit, in words."""
    if not problem.sized_units:
        return "a tech with `cap_method: integer`"
    return max(problem.sized_units, key=lambda unit: problem.upper[unit.capacity]).name


def leak_error(culprit: str) -> InputError:
    return InputError(
        f"The `flow_cap_max` of {culprit} is so far above the model's flows that the solver "
        "cannot tell on from off. Set it to the largest size that could really be built."
    )


def _flow_scale(problem: Problem) -> float:
    """The largest flow that the model prescribes, or zero if it prescribes none."""
    balances = problem.row_lower[problem.row_lower == problem.row_upper]
    given = problem.lower[~problem.design & ~problem.integer & np.isfinite(problem.lower)]
    return float(np.abs(np.concatenate([balances, given])).max(initial=0) / problem.hours.min())
