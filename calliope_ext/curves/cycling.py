"""A machine that serves a load below its minimum by switching on and off, as EN 14825 has it.

CR is the output as a share of that at the minimum load, and Cd is the degradation coefficient. The
COP is that at the minimum load times

- CR / (Cd × CR + 1 − Cd) for a unit that heats or cools water;
- 1 − Cd × (1 − CR) for one that heats or cools air.
"""

import functools
import math

import numpy as np

WITHOUT_LOSS = 1.0
"""The Cd of a water unit that keeps its COP, as EnergyPlus's chillers and boilers do."""

_FIT_ERROR = 0.005  # of the input at the minimum load
_MOST_PIECES, _TRUE_PIECES = 8, 200


@functools.cache
def cycling_points(coefficient: float, in_air: bool, fitted: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return values of CR from 0 to 1, and the input there as a share of that at minimum load.

    Args:
        coefficient: Cd.
        in_air: Whether the unit heats or cools air. Its input is then no straight line.
        fitted: Give the few breakpoints that a solve uses, and not the true curve.
    """
    ends = np.array([0.0, 1.0])
    if not in_air:
        return ends, coefficient * ends + 1 - coefficient
    if not coefficient:
        return ends, ends
    root = math.sqrt(1 - coefficient)
    pieces = _TRUE_PIECES
    if fitted:
        # Pieces that are even in 1 / √(COP factor) err alike, by this over their number squared.
        error_of_one = (1 - root) / (1 + root)
        pieces = min(math.ceil(math.sqrt(error_of_one / _FIT_ERROR)), _MOST_PIECES)
    factor = np.linspace(1 / root, 1, pieces + 1) ** -2
    ratio = np.r_[0.0, 1 - (1 - factor[1:-1]) / coefficient, 1.0]
    return ratio, ratio / factor
