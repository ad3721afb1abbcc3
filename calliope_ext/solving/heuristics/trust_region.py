"""Stage 3: home in on a good design, through ever narrower boxes around the LP's optimum.

In a narrow box the hull cuts see what part load costs, so its optimum has the spare units and the
stores that a schedule needs. Each box may reach beyond the one before.
"""

import numpy as np

from calliope_ext.solving.branching.spatial import Box
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem

WIDTHS = (0.25, 0.15, 0.0)
"""How far each capacity may move, in one box after another."""

ROUNDS = 2

SEED_SHARE = 0.25
"""An unbuilt or tiny unit is tried at this share of the largest that gives the same carrier."""


def seed_size(problem: Problem, column: int, x: Floats) -> float:
    units = problem.sized_units
    carrier = next(unit.carrier for unit in units if unit.capacity == column)
    return SEED_SHARE * max(float(x[u.capacity]) for u in units if u.carrier == carrier)


def trust_region_search(box: Box) -> Floats:
    """A relaxed point of the search's problem, with whole purchases, from a solved box."""
    assert box.x is not None
    whole, x = box.lp.problem, box.x
    free = whole.purchases[~whole.blocked()[0][whole.purchases]]
    whole = whole.bounded(free, np.clip(1, whole.lower, whole.upper)[free], whole.upper[free])
    for width in WIDTHS:
        box = box.within(_around(whole, x, width))
        for _ in range(1 + ROUNDS):
            box = box.lifted()
            if box.x is None:
                break
            x = box.x
        if box.x is None:
            break
    x = x.copy()
    x[whole.purchases] = np.ceil(x[whole.purchases] - TOLERANCE)
    return box.reduced.postsolve(x)


def _around(problem: Problem, x: Floats, width: float) -> Problem:
    columns = problem.capacities
    seeds = np.array([seed_size(problem, column, x) for column in columns])
    reach = width * np.maximum(x[columns], seeds / SEED_SHARE)
    limits = problem.lower[columns], problem.upper[columns]
    return problem.bounded(
        columns, np.clip(x[columns] - reach, *limits), np.clip(x[columns] + reach, *limits)
    )
