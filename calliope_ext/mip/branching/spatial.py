"""Where to split a box of designs: on a purchase, or in the range of a continuous size.

A relaxed timestep may mix a large unit that is off with a small one that is on, as far as the
capacity's limits allow. So the narrower a box, the higher its bound.
"""

import math

import numpy as np

from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.mip.settings import Settings


def split_gains(box: Problem, x: Floats, sensitivities: Floats, settings: Settings) -> Floats:
    """What a split on each column may add to the bound of a relaxation whose optimum is `x`."""
    gains = np.where(np.isinf(box.upper - box.lower), 0.0, settings.new_cuts * sensitivities)
    # A fraction of a purchase saves the rest of its price.
    rest = np.ceil(x - TOLERANCE) - x
    rest[rest < TOLERANCE] = 0
    gains[box.purchases] = (abs(box.cost) * rest)[box.purchases]
    return gains


def halves(box: Problem, column: int, value: float, settings: Settings) -> list[Problem]:
    """The box, split in a column near where a relaxation has it."""
    low, high = box.lower[column], box.upper[column]
    if box.integer[column]:
        below = min(math.floor(value), high - 1)
        return [box.bounded([column], low, below), box.bounded([column], below + 1, high)]
    edge = settings.split_edge * min(high - low, max(abs(value), (high - low) / 10))
    point = float(np.clip(value, low + edge, high - edge))
    if low > 0 and value < (middle := math.sqrt(low * high)):
        point = max(point, min(middle, settings.split_leap * value))
    return [box.bounded([column], low, point), box.bounded([column], point, high)]
