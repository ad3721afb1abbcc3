"""A cost curve on as few of its rows as an error allows."""

from dataclasses import replace

import numpy as np

from calliope_ext.curves import CostCurve
from calliope_ext.errors import InputError

COST_TOLERANCE = 0.005
_MOST_STARTS = 100


def fit_cost_curve(table: CostCurve, tolerance: float = COST_TOLERANCE) -> CostCurve:
    """The fewest rows, with the first and the last, that give every cost to within `tolerance`.

    That is a share of the cost. Between two rows fit and table are both straight, so the largest
    share is at a row. This is Imai and Iri's shortest path through the chords that are near enough,
    found breadth first. Each round goes on from its furthest rows alone, so that the time is linear
    in the rows; a table of over 100 may thus get a piece more than it needs.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"Cannot fit a cost curve to {tolerance}. Give a share from 0 to below 1.")
    size, costs = table.size, np.array(list(table.costs.values()))
    slack = (tolerance + 1e-12) * costs
    before = np.full(len(size), -1)
    starts = [0]
    while len(size) > 1 and before[-1] < 0:
        reached = []
        for start in starts:
            ends = _chord_ends(size, costs, slack, start)
            ends = ends[before[ends] < 0]
            before[ends] = start
            reached += ends.tolist()
        starts = sorted(reached)[-_MOST_STARTS:]
    rows = [len(size) - 1]
    while rows[-1]:
        rows.append(before[rows[-1]])
    rows.reverse()
    return replace(
        table, size=size[rows], costs=dict(zip(table.costs, costs[:, rows], strict=True))
    )


def _chord_ends(size: np.ndarray, costs: np.ndarray, slack: np.ndarray, start: int) -> np.ndarray:
    """Return the rows to which a chord from `start` is near enough to every row on its way."""
    reach = 16
    while True:
        later = slice(start + 1, start + 1 + reach)
        rise, width = costs[:, later] - costs[:, start, None], size[later] - size[start]
        # A chord's slope must lie in the range that each row on its way allows.
        least = np.maximum.accumulate((rise - slack[:, later]) / width, axis=1)
        most = np.minimum.accumulate((rise + slack[:, later]) / width, axis=1)
        if later.stop >= len(size) or (least[:, -1] > most[:, -1]).any():
            is_near = ((least <= rise / width) & (rise / width <= most)).all(axis=0)
            return start + 1 + np.flatnonzero(is_near)
        reach *= 4
