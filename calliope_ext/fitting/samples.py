"""The points that a method fits, in the form that all methods share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

Fit = tuple[np.ndarray, np.ndarray]
"""Breakpoint loads, and the flows there with a row for each column."""

STRAIGHT = 1e-9
"""A change of slope below this is rounding error."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Columns to fit on shared breakpoints, each scaled to a peak of about 1."""

    load: np.ndarray
    flows: np.ndarray  # a row for each column
    weights: np.ndarray  # one a load, summing to 1
    bends: np.ndarray  # one a column: 1 to stay convex, -1 concave, 0 free
    from_origin: np.ndarray  # one a column: whether its fit must start at zero

    def on_curve(self, load: np.ndarray) -> Fit:
        """The fit whose breakpoints lie on the curve at these loads."""
        return load, np.array([np.interp(load, self.load, flow) for flow in self.flows])

    def residuals(self, fit: Fit, load: np.ndarray) -> np.ndarray:
        """Fit less curve at some loads."""
        return np.array([np.interp(load, fit[0], row) for row in fit[1]]) - self.on_curve(load)[1]

    def error(self, fit: Fit) -> float:
        """What every method minimises: the weighted mean square error, summed over columns."""
        return float((self.residuals(fit, self.load) ** 2 @ self.weights).sum())

    def keeps_shape(self, fit: Fit) -> bool:
        """Whether no column bends the wrong way."""
        return bool((self.bends[:, None] * slope_changes(fit) >= -STRAIGHT).all())

    def spread_rows(self, count: int) -> np.ndarray:
        """Choose at most `count` rows, evenly spread, with the first and the last."""
        rows = len(self.load)
        return np.linspace(0, rows - 1, min(count, rows)).round().astype(int)

    @cached_property
    def load_sums(self) -> np.ndarray:
        """Running weighted sums of 1, load and load², from which any piece's error follows."""
        return self._running(self.load ** np.arange(3)[:, None])

    @cached_property
    def flow_sums(self) -> np.ndarray:
        """Running weighted sums of flow, flow × load and flow², by sum, column and row."""
        return self._running(np.array([self.flows, self.flows * self.load, self.flows**2]))

    def _running(self, terms: np.ndarray) -> np.ndarray:
        sums = np.cumsum(terms * self.weights, axis=-1)
        return np.concatenate([np.zeros_like(sums[..., :1]), sums], axis=-1)


def slope_changes(fit: Fit) -> np.ndarray:
    """Return each column's change of slope at each inner breakpoint."""
    return np.diff(np.diff(fit[1]) / np.diff(fit[0]))


def corners(fit: Fit) -> Fit:
    """The same lines without the breakpoints at which no column bends."""
    kept = np.r_[True, (abs(slope_changes(fit)) > STRAIGHT).any(axis=0), True]
    return fit[0][kept], fit[1][:, kept]
