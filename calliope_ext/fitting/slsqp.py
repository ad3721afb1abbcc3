"""The paper's optimised breakpoints: on the curve, placed by SLSQP from 20 starts."""

import numpy as np
from scipy.optimize import minimize

from calliope_ext.fitting.samples import Fit, Samples, slope_changes

_STARTS = 20
_SEED = 2017
_MIN_WIDTH = 1e-3
_MARGIN = 1e-6  # SLSQP meets its constraints only to about this


def slsqp(samples: Samples, count: int) -> Fit:
    """The best fit that keeps the shape among the starts' local optima."""
    low = samples.load[0]
    best = samples.on_curve(np.array([low, 1.0]))
    if count == 2:
        return best
    search = _Search(samples, count)
    random = np.random.default_rng(_SEED)
    starts = np.sort(random.uniform(low, 1, (_STARTS, count - 2)))
    starts[0] = np.linspace(low, 1, count)[1:-1]
    fits = [_without_wrong_bends(samples, search.descend(start)) for start in starts]
    return min([best, *fits], key=samples.error)


def _without_wrong_bends(samples: Samples, fit: Fit) -> Fit:
    """Drop the breakpoints that a failed or inexact descent left bending the wrong way."""
    while not samples.keeps_shape(fit):
        worst = (samples.bends[:, None] * slope_changes(fit)).min(axis=0).argmin()
        fit = samples.on_curve(np.delete(fit[0], worst + 1))
    return fit


class _Search:
    """RMSE and the monotone gradient as functions of the inner breakpoints' loads."""

    def __init__(self, samples: Samples, count: int) -> None:
        self.samples = samples
        self.low = samples.load[0]
        self.width = _MIN_WIDTH * (1 - self.low)
        self.gradients = np.diff(samples.flows) / np.diff(samples.load)
        self.shaped = np.flatnonzero(samples.bends)
        self.differences = np.diff(np.eye(count), axis=0)
        # An RMSE near 1 suits SLSQP's first step and its stopping rule.
        even = samples.on_curve(np.linspace(self.low, 1, count))
        self.scale = 10 * np.sqrt(samples.error(even)) + 1e-12

    def descend(self, start: np.ndarray) -> Fit:
        result = minimize(
            self._rmse,
            start,
            jac=True,
            method="SLSQP",
            bounds=[(self.low + self.width, 1 - self.width)] * len(start),
            constraints={"type": "ineq", "fun": self._slack, "jac": self._slack_gradient},
            options={"maxiter": 40, "ftol": 1e-6},
        )
        load = np.r_[self.low, np.sort(result.x), 1]
        return self.samples.on_curve(load[np.r_[True, np.diff(load) > self.width / 2]])

    def _pieces(self, inner: np.ndarray) -> tuple[np.ndarray, ...]:
        """Loads, flows, the pieces' widths and slopes, and the curve's gradient at each load."""
        load, flows = self.samples.on_curve(np.concatenate([[self.low], inner, [1.0]]))
        widths = np.maximum(load[1:] - load[:-1], self.width / 2)
        rows = self.samples.load[1:-1].searchsorted(load, side="right")
        return load, flows, widths, (flows[:, 1:] - flows[:, :-1]) / widths, self.gradients[:, rows]

    def _rmse(self, inner: np.ndarray) -> tuple[float, np.ndarray]:
        order = inner.argsort()
        load, flows, widths, slopes, gradients = self._pieces(inner[order])
        rows = self.samples.load.searchsorted(load)
        rows[-1] += 1
        at_load, at_flow = self.samples.load_sums[:, rows], self.samples.flow_sums[..., rows]
        (n, x, xx), (y, xy, yy) = (
            at_load[:, 1:] - at_load[:, :-1],
            at_flow[..., 1:] - at_flow[..., :-1],
        )
        intercepts = flows[:, :-1] - slopes * load[:-1]
        residual, moment = intercepts * n + slopes * x - y, intercepts * x + slopes * xx - xy
        error = (intercepts * (residual - y) + slopes * (moment - xy) + yy).sum()
        rmse = np.sqrt(max(error, 1e-18))
        # Sliding a breakpoint along the curve tilts the piece on either side of it.
        at_end = (moment - load[:-1] * residual) / widths
        pull = (gradients[:, 1:-1] - slopes[:, :-1]) * at_end[:, :-1]
        pull += (gradients[:, 1:-1] - slopes[:, 1:]) * (residual - at_end)[:, 1:]
        gradient = np.empty_like(inner)
        gradient[order] = pull.sum(axis=0) / rmse
        return rmse / self.scale, gradient / self.scale

    def _slack(self, inner: np.ndarray) -> np.ndarray:
        load, _, _, slopes, _ = self._pieces(inner)
        turns = self.samples.bends[:, None] * (slopes[:, 1:] - slopes[:, :-1]) - _MARGIN
        return np.concatenate([load[1:] - load[:-1] - self.width, turns[self.shaped].ravel()])

    def _slack_gradient(self, inner: np.ndarray) -> np.ndarray:
        _, _, widths, slopes, gradients = self._pieces(inner)
        rows = [self.differences]
        for column in self.shaped:
            tilt = (
                self.differences * (gradients[column] - slopes[column, :, None]) / widths[:, None]
            )
            rows.append(self.samples.bends[column] * (tilt[1:] - tilt[:-1]))
        return np.concatenate(rows)[:, 1:-1]
