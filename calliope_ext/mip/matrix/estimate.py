"""What a few stretches of timesteps tell of a large problem: its scale, and a rough design."""

from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.blocks import Blocks
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.problem import Floats, Problem

_SAMPLES = 6


@dataclass(frozen=True)
class Estimate:
    """All zero if no sample had an optimum."""

    x: Floats
    """The most that any sample built, in the design's columns."""
    turnover: float
    largest_flow: float
    rents: Floats
    """What doubling each design column's upper limit would save, to first order."""


def estimate(problem: Problem, steps: int, clock: Clock) -> Estimate:
    """Size the relaxation on each of a few stretches of `steps` alone."""
    horizon = problem.hours.size
    blocks = Blocks(problem, np.zeros(problem.cost.size))
    x, turnovers, largest = blocks.x * problem.design, [], 0.0
    rents = np.zeros(x.size)
    for first in np.linspace(0, horizon - steps, _SAMPLES).astype(int):
        part, columns = blocks.cut(first, first + steps, open_end=True)
        share = np.where(part.design, steps / horizon, 1.0)
        solver = Solver(replace(part, cost=part.cost * share).relaxed(), clock)
        if (found := solver.run().x) is not None:
            rents[columns] -= solver.reduced_costs().clip(max=0) * found * part.design
            x[columns] = np.maximum(x[columns], found * part.design)
            turnovers.append(abs(problem.prices[columns] * share) @ abs(found) * horizon / steps)
            largest = max(largest, found[~part.design].max(initial=0.0))
    turnover = float(np.mean(turnovers)) if turnovers else 0.0
    return Estimate(x, turnover, largest, rents * horizon / steps / _SAMPLES)
