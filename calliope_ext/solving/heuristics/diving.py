"""Making a small problem's integers whole one timestep after another, on one warm LP.

A timestep has a handful of integers, and branching on them takes a few LPs of a few iterations.
HiGHS's own search spends several times as long in setting up.
"""

import math

import numpy as np
from highspy import HighsModelStatus

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import DEVEX, UNSCALED, Solver
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem

MAX_NODES = 60
"""For one timestep."""

_WHOLE = 1e-9
_OPTIONS = {**DEVEX, **UNSCALED, "presolve": "off"}


def dive(problem: Problem, precision: float, clock: Clock) -> Floats | None:
    """A point of the problem, or None if it got stuck. A timestep may overlook `precision`."""
    solver = Solver(problem.relaxed(), clock, _OPTIONS)
    answer = solver.run()
    x, integers = answer.x if answer.finished else None, np.flatnonzero(problem.integer)
    for step in np.unique(problem.step[integers]):
        if x is None:
            break
        columns = integers[problem.step[integers] == step].astype(np.int32)
        if abs(x - np.round(x))[columns].max() > _WHOLE:
            x = _branch(
                solver, columns, problem.lower[columns], problem.upper[columns], x, precision
            )
        if x is not None:
            solver.set_bounds(columns, np.round(x[columns]), np.round(x[columns]))
    return x


def _branch(
    solver: Solver, columns: Ints, lower: Floats, upper: Floats, root: Floats, precision: float
) -> Floats | None:
    """The best point with `columns` whole, depth first from the LP's optimum `root`."""
    highs, best, cutoff = solver.highs, None, math.inf
    stack = _children(-math.inf, lower, upper, root[columns])
    for _ in range(MAX_NODES):
        while stack and stack[-1][0] >= cutoff:
            stack.pop()
        if not stack:
            break
        _, lower, upper = stack.pop()
        highs.changeColsBounds(columns.size, columns, lower, upper)
        highs.run()
        cost = highs.getObjectiveValue()
        if highs.getModelStatus() != HighsModelStatus.kOptimal or cost >= cutoff:
            continue
        x = np.array(highs.getSolution().col_value)
        values = x[columns].clip(lower, upper)
        if abs(values - np.round(values)).max() > _WHOLE:
            stack += _children(cost, lower, upper, values)
        else:
            best, cutoff = x, cost - precision
    return best


def _children(
    bound: float, lower: Floats, upper: Floats, values: Floats
) -> list[tuple[float, Floats, Floats]]:
    """Split on the most fractional value; the nearer side comes last."""
    index = abs(values - np.round(values)).argmax()
    below, above = upper.copy(), lower.copy()
    below[index], above[index] = math.floor(values[index]), math.ceil(values[index])
    sides = [(bound, lower, below), (bound, above, upper)]
    return sides if values[index] % 1 >= 0.5 else sides[::-1]
