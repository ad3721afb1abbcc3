"""Dynamic slope scaling (Kim and Pardalos, 1999): whole purchases from a few warm LPs.

A relaxation pays for only the fraction of a purchase that it uses, so it buys a little of
everything. Here that fraction is made to bear the whole price, until the choice settles.
"""

import numpy as np

from calliope_ext.mip.heuristics.rounding import rounded_up
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.problem import Floats, Problem

_LEAST_FRACTION = 1e-3  # a smaller one would give a price that drowns the others
_SETTLED = 0.05


def slope_scaled(lp: Solver, problem: Problem, x: Floats, rounds: int) -> Floats:
    """The cheapest point met, with purchases rounded up. `x` is the optimum of the problem's `lp`.

    The rounding may break a row, as where purchases exclude each other.
    """
    columns = problem.purchases[problem.cost[problem.purchases] > 0]
    prices = slopes = problem.cost[columns]
    points = [rounded_up(problem, x)]
    for _ in range(rounds):
        whole = points[-1][columns]
        new = np.where(whole > 0, prices * whole / x[columns].clip(_LEAST_FRACTION), slopes)
        if np.allclose(new, slopes, rtol=_SETTLED, atol=0):
            break
        lp.set_costs(columns, slopes := new)
        if (found := lp.run().optimum) is None:
            break
        points.append(rounded_up(problem, x := found))
    lp.set_costs(columns, prices)
    return min(points, key=problem.objective)
