"""A trust-region search for a design, through ever narrower boxes around the LP's optimum.

In a narrow box the cuts see what part load costs, so its optimum has the spare units and the
stores that a schedule needs. Each box may reach beyond the one before.
"""

import numpy as np

from calliope_ext.mip.heuristics.local_search import peers
from calliope_ext.mip.heuristics.rounding import rounded_up
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.monolithic.boxes import Box


def trust_region_search(box: Box) -> Floats:
    """A relaxed point of the search's problem, with whole purchases, from a solved box."""
    assert box.x is not None
    whole, x, settings = box.lp.problem, box.x, box.lp.settings
    free = whole.purchases[~whole.blocked()[0][whole.purchases]]
    whole = whole.bounded(free, np.clip(1, whole.lower, whole.upper)[free], whole.upper[free])
    for width in settings.trust_widths:
        box = box.within(_around(whole, x, width))
        for _ in range(1 + settings.trust_rounds):
            box = box.lifted()
            if box.x is None:
                break
            x = box.x
        if box.x is None:
            break
    return box.presolved.postsolve(rounded_up(whole, x))


def _around(problem: Problem, x: Floats, width: float) -> Problem:
    columns = problem.capacities
    reach = width * np.array([x[peers(problem, column)].max() for column in columns])
    limits = problem.lower[columns], problem.upper[columns]
    return problem.bounded(
        columns, np.clip(x[columns] - reach, *limits), np.clip(x[columns] + reach, *limits)
    )
