"""The best flows for breakpoints at given loads: a small quadratic programme."""

import numpy as np
from scipy.optimize import nnls

from calliope_ext.fitting.samples import Fit, Samples

_RIDGE = 1e-12  # draws a breakpoint with no sample near it to the curve
_VIOLATION = 1e-11


class Projection:
    """Least squares for a batch of breakpoint placements, one a row of `loads`.

    The flow at full load is the curve's, no flow is negative, and each column keeps its shape.
    The sums come from running sums, so the work does not grow with the number of samples.
    """

    def __init__(self, samples: Samples, loads: np.ndarray) -> None:
        self.samples, self.loads = samples, loads
        rows = samples.load.searchsorted(loads)
        rows[:, -1] += 1
        n, x, xx = np.diff(samples.load_sums[:, rows])
        y, xy = np.diff(samples.flow_sums[:2, :, rows])
        start, width = loads[:, :-1], np.diff(loads)
        # Sums over each piece of t and t², where t runs from 0 to 1 along it.
        t = (x - start * n) / width
        tt = (xx - start * (2 * x - start * n)) / width**2
        ty = (xy - start * y) / width

        batch, count = loads.shape
        piece = np.arange(count - 1)
        self.gram = np.tile(_RIDGE * np.eye(count), (batch, 1, 1))
        self.gram[:, piece, piece] += n - 2 * t + tt
        self.gram[:, piece + 1, piece + 1] += tt
        self.gram[:, piece, piece + 1] = self.gram[:, piece + 1, piece] = t - tt

        # The unknowns are offsets from the curve, so that a fixed flow is a zero offset.
        self.on_curve = samples.on_curve(loads)[1]
        moments = _RIDGE * self.on_curve
        moments[..., :-1] += y - ty
        moments[..., 1:] += ty
        self.pull = moments - (self.gram @ self.on_curve[..., None])[..., 0]
        self.base = samples.flow_sums[2, :, -1:] + (
            self.on_curve * (_RIDGE * self.on_curve - moments - self.pull)
        ).sum(axis=-1)
        self.offsets = np.zeros_like(self.on_curve)
        for column, first in enumerate(samples.from_origin.astype(int)):
            self.offsets[column, :, first:-1] = np.linalg.solve(
                self.gram[:, first:-1, first:-1], self.pull[column, :, first:-1, None]
            )[..., 0]
        self._errors = self.base - (self.offsets * self.pull).sum(axis=-1)

        flows = self.on_curve + self.offsets
        turns = samples.bends[:, None, None] * np.diff(np.diff(flows) / width)
        self._violated = (flows < -_VIOLATION).any(axis=-1) | (turns < -_VIOLATION).any(axis=-1)

    def error(self, index: int) -> float:
        """The error of one placement."""
        for column in np.flatnonzero(self._violated[:, index]).tolist():
            self._constrain(column, index)
        return float(self._errors[:, index].sum())

    def errors(self) -> np.ndarray:
        """The error of every placement."""
        for column, index in np.argwhere(self._violated):
            self._constrain(column, index)
        return self._errors.sum(axis=0)

    def best(self) -> tuple[int, float]:
        """The placement with the least error, and that error."""
        bounds = self._errors.sum(axis=0)  # constraints can only add to these
        best, least = 0, np.inf
        for index in bounds.argsort(kind="stable"):
            if bounds[index] >= least:
                break
            if (error := self.error(index)) < least:
                best, least = int(index), error
        return best, least

    def fit(self, index: int) -> Fit:
        """The breakpoints of one placement."""
        self.error(index)
        return self.loads[index], (self.on_curve + self.offsets)[:, index].clip(min=0)

    def _constrain(self, column: int, index: int) -> None:
        """Move to the nearest flows that meet the constraints (Lawson and Hanson's LDP)."""
        self._violated[column, index] = False
        load, free = self.loads[index], slice(int(self.samples.from_origin[column]), -1)
        identity = np.eye(len(load))
        rules = identity[free]
        if bend := self.samples.bends[column]:
            slopes = (identity[1:] - identity[:-1]) / (load[1:] - load[:-1])[:, None]
            rules = np.concatenate([rules, bend * (slopes[1:] - slopes[:-1])])
        shortfall = -rules @ (self.on_curve[column, index] + self.offsets[column, index])
        try:
            root = np.linalg.inv(np.linalg.cholesky(self.gram[index, free, free]))
            system = np.vstack([root @ rules[:, free].T, shortfall])
            system /= np.linalg.norm(system, axis=0)
            target = np.zeros(len(system))
            target[-1] = 1
            residual = system @ nnls(system, target)[0] - target
        except (np.linalg.LinAlgError, RuntimeError):  # a piece too narrow to determine
            self._errors[column, index] = np.inf
            return
        step = -residual[:-1] / residual[-1]
        self.offsets[column, index, free] += root.T @ step
        self._errors[column, index] += step @ step
