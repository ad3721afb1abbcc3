"""Trust regions: ever narrower boxes of capacities, each around the last one's optimum.

In a narrow box the cuts see what part load costs, so its optimum has the spare units and the
stores that a schedule needs. Each box may reach beyond the one before.
"""

from collections.abc import Callable, Sequence

import numpy as np

from calliope_ext.mip.heuristics.local_search import peers
from calliope_ext.mip.matrix.problem import Floats, Problem


def trust_region_search(
    problem: Problem,
    x: Floats,
    widths: Sequence[float],
    solve: Callable[[Problem, Floats], Floats | None],
) -> Floats:
    """The last optimum, from `x` on. Every open purchase that only permits something is made.

    `solve` takes a box and a point near it, and gives the optimum of the box's LP with cuts.
    """
    free = problem.purchases[~problem.blocked()[0][problem.purchases]]
    made = np.clip(1, problem.lower, problem.upper)
    problem = problem.bounded(free, made[free], problem.upper[free])
    for width in widths:
        if (found := solve(_around(problem, x, width), x)) is None:
            break
        x = found
    return x


def _around(problem: Problem, x: Floats, width: float) -> Problem:
    columns = problem.capacities
    reach = width * np.array([x[peers(problem, column)].max() for column in columns])
    limits = problem.lower[columns], problem.upper[columns]
    return problem.bounded(
        columns, np.clip(x[columns] - reach, *limits), np.clip(x[columns] + reach, *limits)
    )
