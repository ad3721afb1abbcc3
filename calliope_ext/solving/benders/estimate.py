"""A first look at a long problem, through a few days of it: its scale, and a design to start at."""

from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.blocks import Blocks
from calliope_ext.solving.matrix.highs import Solver
from calliope_ext.solving.matrix.problem import Floats, Problem

_SAMPLES = 6


@dataclass(frozen=True)
class Estimate:
    """Estimates, which are all zero if no sample had an optimum."""

    x: Floats
    """The most that any sample built, in the design's columns."""
    turnover: float
    largest_flow: float


def estimate_from_samples(problem: Problem, steps: int, clock: Clock) -> Estimate:
    """Size the relaxation on each of a few stretches of `steps` alone."""
    horizon = problem.hours.size
    blocks = Blocks(problem, np.zeros(problem.cost.size))
    x, turnovers, largest = blocks.x * problem.design, [], 0.0
    for first in np.linspace(0, horizon - steps, _SAMPLES).astype(int):
        sample, columns = blocks.cut(first, first + steps, open_end=True)
        share = np.where(sample.design, steps / horizon, 1.0)
        found = Solver(replace(sample, cost=sample.cost * share).relaxed(), clock).run().x
        if found is not None:
            x[columns] = np.maximum(x[columns], found * sample.design)
            turnovers.append(abs(problem.prices[columns] * share) @ abs(found) * horizon / steps)
            largest = max(largest, found[~sample.design].max(initial=0.0))
    return Estimate(x, float(np.mean(turnovers)) if turnovers else 0.0, largest)
