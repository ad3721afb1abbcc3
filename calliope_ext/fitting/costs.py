"""A cost curve on as few of its rows as an error allows."""

from dataclasses import replace

import numpy as np

from calliope_ext.curves import CostCurve
from calliope_ext.errors import InputError

COST_TOLERANCE = 0.005


def fit_cost_curve(table: CostCurve, tolerance: float = COST_TOLERANCE) -> CostCurve:
    """The fewest rows, with the first and the last, that give every cost to within `tolerance`.

    That is a share of the cost. Between two rows fit and table are both straight, so the largest
    share is at a row. This is Imai and Iri's shortest path through the chords that are near enough.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"Cannot fit a cost curve to {tolerance}. Give a share from 0 to below 1.")
    size, costs = table.size, np.array(list(table.costs.values()))
    slack = (tolerance + 1e-12) * costs
    pieces, before = np.r_[0, np.full(len(size) - 1, np.inf)], np.zeros(len(size), dtype=int)
    for start in range(len(size) - 1):
        later = slice(start + 1, None)
        rise, width = costs[:, later] - costs[:, [start]], size[later] - size[start]
        # A chord is near enough if its slope lies in the range that each row on its way allows.
        least = np.maximum.accumulate((rise - slack[:, later]) / width, axis=1)
        most = np.minimum.accumulate((rise + slack[:, later]) / width, axis=1)
        near = ((least <= rise / width) & (rise / width <= most)).all(axis=0)
        better = start + 1 + np.flatnonzero(near & (pieces[start] + 1 < pieces[later]))
        pieces[better], before[better] = pieces[start] + 1, start
    rows = [len(size) - 1]
    while rows[0]:
        rows.insert(0, before[rows[0]])
    return replace(
        table, size=size[rows], costs=dict(zip(table.costs, costs[:, rows], strict=True))
    )
