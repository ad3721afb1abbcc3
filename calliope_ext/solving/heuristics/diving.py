"""Diving: making a small problem's integers whole one timestep after another, on one warm LP.

A timestep has a handful of integers, and branching on them takes a few LPs of a few iterations.
HiGHS's own search spends several times as long in setting up.
"""

import math

import numpy as np

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import DEVEX, UNSCALED, Solver
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem

_WHOLE = 1e-9
_OPTIONS = {**DEVEX, **UNSCALED, "presolve": "off"}


def dive(problem: Problem, precision: float, clock: Clock, lps: int) -> Floats | None:
    """A point of the problem, or None if it got stuck.

    A timestep may overlook `precision`, and takes its best whole point after about `lps` LPs.
    """
    solver = Solver(problem.relaxed(), clock, _OPTIONS)
    x, integers = solver.run().optimum, np.flatnonzero(problem.integer)
    for step in np.unique(problem.step[integers]):
        if x is None:
            break
        columns = integers[problem.step[integers] == step].astype(np.int32)
        x = _branch(
            solver,
            columns,
            problem.lower[columns],
            problem.upper[columns],
            x,
            problem.objective(x),
            precision,
            lps,
        )
        if x is not None:
            solver.set_bounds(columns, np.round(x[columns]), np.round(x[columns]))
    return x


def _branch(
    solver: Solver,
    columns: Ints,
    lower: Floats,
    upper: Floats,
    root: Floats,
    root_cost: float,
    precision: float,
    lps: int,
) -> Floats | None:
    """The best point with `columns` whole: depth first from `root`, the cheaper child first."""
    best, cutoff, stack = None, math.inf, [(root_cost, lower, upper, root)]
    for_first = 6 * columns.size  # enough to reach a whole point, with some dead ends
    while stack and lps + (for_first if best is None else 0) > 0:
        cost, lower, upper, x = stack.pop()
        if cost >= cutoff:
            continue
        values = x[columns].clip(lower, upper)
        fractions = abs(values - np.round(values))
        if fractions.max() <= _WHOLE:
            best, cutoff = x, cost - precision
            continue
        index, below, above, children = fractions.argmax(), upper.copy(), lower.copy(), []
        below[index], above[index] = math.floor(values[index]), math.ceil(values[index])
        for ends in ((lower, below), (above, upper))[:: 1 if values[index] % 1 < 0.5 else -1]:
            own, found = solver.probe(columns, *ends, cutoff)
            lps -= 1
            if found is not None:
                children.append((own, *ends, found))
                if own <= cost + precision and fractions.sum() - fractions[index] <= _WHOLE:
                    break  # the other side cannot be cheaper
        stack += sorted(children, key=lambda child: -child[0])
    return best
