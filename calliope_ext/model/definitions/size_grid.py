"""The sizes of the capacity × load grid under `triangles`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calliope_ext.fitting import Breakpoints
from calliope_ext.model.units.unit import FittedUnit, size_max

Row = tuple[float, Mapping[str, Breakpoints]]
"""A size, and the fit of a unit of that size."""

_TWIST = 0.01
"""How far a flat triangle may lie from the fitted surface, as a share of the peak flow."""
_MOST_PARTS = 8


def grid_rows(fitted: FittedUnit) -> list[Row]:
    """One machine's sizes, from 0 to the largest. Beyond the curve's own, the nearest one holds."""
    fits, most = fitted.fits, size_max(fitted.unit) if fitted.unit.capacity_max else 1.0
    given: list[Row] = list(zip(fitted.unit.curve.sizes, fits, strict=False))
    between = [row for lower, upper in pairwise(given) for row in _between(lower, upper)]
    rows = [(0.0, fits[0]), *sorted(given + between, key=lambda row: row[0]), (most, fits[-1])]
    return rows[: next(i for i, (size, _) in enumerate(rows) if size >= most) + 1]


def _between(lower: Row, upper: Row) -> Iterator[Row]:
    """More sizes where two curves differ in slope, or a solve exploits the triangles' error."""
    (small, first), (large, last) = lower, upper
    # The error is largest halfway along a cell's diagonal, and falls with the cell's width.
    twist = max(
        abs(np.diff(first[name].flow - last[name].flow)).max() / (last[name].flow.max() or 1.0)
        for name in first
    )
    parts = min(_MOST_PARTS, math.ceil(twist * small * large / (small + large) ** 2 / _TWIST))
    for size in np.linspace(small, large, parts + 1)[1:-1].tolist():
        share = (size - small) / (large - small) * large / size
        yield (
            size,
            {
                name: replace(line, flow=(1 - share) * line.flow + share * last[name].flow)
                for name, line in first.items()
            },
        )
