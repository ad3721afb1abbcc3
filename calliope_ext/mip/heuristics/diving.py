"""Diving: making a small problem's integers whole one timestep after another, on one warm LP.

A timestep has a handful of integers, and branching on them takes a few LPs of a few iterations.
HiGHS's own search spends several times as long in setting up.
"""

import math
from collections import deque

import numpy as np

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import DEVEX, UNSCALED, Solver
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.mip.settings import Settings

_WHOLE = 1e-9
_OPTIONS = {**DEVEX, **UNSCALED, "presolve": "off"}


class Diver:
    """Dives through one window after another. A timestep may overlook `precision`.

    A `greedy` one first tries the choices of the timestep before, which takes one LP in place of
    several, and keeps them unless they add unusually much to the cost.
    """

    def __init__(self, precision: float, clock: Clock, settings: Settings, greedy: bool) -> None:
        self.precision, self.clock, self.settings, self.greedy = precision, clock, settings, greedy
        self._last = np.zeros(0)
        self._rises: deque[float] = deque(maxlen=2 * settings.dive_steps)
        """What whole integers added in the last timesteps that were branched on."""

    def dive(self, problem: Problem) -> Floats | None:
        """A point of the problem, or None if it got stuck."""
        solver = Solver(problem.relaxed(), self.clock, _OPTIONS)
        x, integers = solver.run().optimum, np.flatnonzero(problem.integer)
        for step in np.unique(problem.step[integers]):
            if x is None:
                break
            columns = integers[problem.step[integers] == step].astype(np.int32)
            x = self._whole(solver, problem, columns, x)
            if x is not None:
                self._last = np.round(x[columns])
                solver.set_bounds(columns, self._last, self._last)
        return x

    def _whole(self, solver: Solver, problem: Problem, columns: Ints, x: Floats) -> Floats | None:
        ends, cost = (problem.lower[columns], problem.upper[columns]), problem.objective(x)
        values = x[columns].clip(*ends)
        if abs(values - np.round(values)).max() <= _WHOLE:
            return x
        if self.greedy and self._rises and self._last.size == columns.size:
            same = self._last.clip(np.floor(values + TOLERANCE), np.ceil(values - TOLERANCE))
            usual = self.settings.usual_rise * float(np.median(self._rises))
            found = solver.probe(columns, same, same, cost + usual + self.precision)[1]
            if found is not None:
                return found
        lps = 0 if self.greedy else self.settings.dive_lps
        found = _branch(solver, columns, *ends, x, cost, self.precision, lps)
        if found is not None:
            self._rises.append(problem.objective(found) - cost)
        return found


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
    """The best point with `columns` whole: depth first from `root`, the cheaper child first.

    Once it has a whole point, it stops after about `lps` LPs.
    """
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
