"""Fitting a curve's columns, alone or together, to a number of breakpoints or to a tolerance."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np

from calliope_ext.curves import Curve, CurveSet
from calliope_ext.curves.curve import common_loads
from calliope_ext.errors import InputError
from calliope_ext.fitting.breakpoints import Breakpoints
from calliope_ext.fitting.exact import exact
from calliope_ext.fitting.options import (
    BEND,
    DEFAULT_BREAKPOINTS,
    MAX_BREAKPOINTS,
    Shape,
    check_options,
)
from calliope_ext.fitting.samples import Fit, Samples, corners

_LEAST_WEIGHT = 1e-3  # of the mean, so that loads without weight still get a sensible fit
_COUNTED_UP_TO = 10  # a tolerance that needs more breakpoints is met by bisection


def fit_curve(
    curve: Curve,
    *,
    method: str = "least_squares",
    breakpoints: int | None = None,
    tolerance: float | None = None,
    shape: Shape | Mapping[str, Shape] = "any",
    shared: bool = False,
    weights: np.ndarray | None = None,
) -> dict[str, Breakpoints]:
    """Fit each column of a curve with straight pieces.

    Args:
        curve: The curve to fit.
        method: One of `METHODS`.
        breakpoints: The most to use, ends included; 4 unless there is a tolerance.
        tolerance: Instead, use the fewest breakpoints whose RMSE is at most this.
        shape: The way each fit must bend, for all columns or by column.
            `sve` and `equidistant` have no freedom to keep one.
        shared: Fit the columns jointly, on the same loads.
        weights: How much each of the curve's loads counts. The reported RMSE is unweighted.
    """
    return fit_sizes(
        CurveSet((curve,)),
        method=method,
        breakpoints=breakpoints,
        tolerance=tolerance,
        shape=shape,
        shared=shared,
        weights=weights,
    )[0]


def fit_sizes(
    curve_set: CurveSet,
    *,
    method: str = "least_squares",
    breakpoints: int | None = None,
    tolerance: float | None = None,
    shape: Shape | Mapping[str, Shape] = "any",
    shared: bool = True,
    weights: np.ndarray | None = None,
) -> tuple[dict[str, Breakpoints], ...]:
    """Fit a curve at each of its sizes. Several sizes always share all their loads.

    `weights` go with the loads of the first curve.
    """
    several = len(curve_set.curves) > 1
    curves = (curve_set.from_load(curve_set.min_load) if several else curve_set).curves
    shapes = shape if isinstance(shape, Mapping) else dict.fromkeys(curves[0].flows, shape)
    columns = [
        _Column(curve, name, shapes.get(name, "any")) for curve in curves for name in curve.flows
    ]
    check_options(method, breakpoints, tolerance, (column.shape for column in columns))
    load = common_loads(curves) if several else curves[0].load
    if several and weights is not None:
        own = curve_set.curves[0].load
        weights = np.interp(load, own, _shares(weights, own))
    groups = [columns] if shared or several else [[column] for column in columns]
    fits = chain.from_iterable(
        _fit_jointly(group, load, weights, method, breakpoints, tolerance) for group in groups
    )
    return tuple({name: next(fits) for name in curve.flows} for curve in curves)


@dataclass(frozen=True)
class _Column:
    curve: Curve
    name: str
    shape: Shape

    @property
    def peak(self) -> float:
        return float(self.curve.flows[self.name].max()) or 1.0

    @property
    def from_origin(self) -> bool:
        """An output that is nil at zero load must stay so, or an idle unit would give it free."""
        starts_at_zero = self.curve.min_load == 0 and self.curve.flows[self.name][0] == 0
        return bool(starts_at_zero and self.name in self.curve.outputs)

    def breakpoints(self, load: np.ndarray, scaled: np.ndarray) -> Breakpoints:
        true, flow = self.curve.at(self.name, load), scaled * self.peak
        flow = np.where(abs(flow - true) < 1e-14 * self.peak, true, flow)  # undo scaling's rounding
        residual = np.interp(self.curve.load, load, flow) - self.curve.flows[self.name]
        return Breakpoints(load, flow, float(np.sqrt(np.mean(residual**2))))


def _shares(weights: np.ndarray | None, load: np.ndarray) -> np.ndarray:
    shares = np.ones_like(load) if weights is None else np.asarray(weights, dtype=float)
    if shares.shape != load.shape or not (np.isfinite(shares) & (shares >= 0)).all():
        raise InputError(f"Give a finite weight of 0 or more for each of the {len(load)} loads.")
    shares = np.maximum(shares, _LEAST_WEIGHT * shares.mean() or 1.0)
    return shares / shares.sum()


def _fit_jointly(
    columns: Sequence[_Column],
    load: np.ndarray,
    weights: np.ndarray | None,
    method: str,
    breakpoints: int | None,
    tolerance: float | None,
) -> list[Breakpoints]:
    flows = [column.curve.at(column.name, load) / column.peak for column in columns]
    # An order set by the data makes even the rounding independent of the columns' own order.
    order = sorted(range(len(columns)), key=lambda i: (flows[i].tobytes(), columns[i].shape))
    samples = Samples(
        load,
        np.array(flows)[order],
        _shares(weights, load),
        np.array([BEND[columns[i].shape] for i in order]),
        np.array([columns[i].from_origin for i in order]),
    )

    @cache
    def fits(count: int) -> list[Breakpoints]:
        at, scaled = _place(samples, method, count)
        return [column.breakpoints(at, scaled[order.index(i)]) for i, column in enumerate(columns)]

    if tolerance is None or method == "sve":
        return fits(breakpoints or DEFAULT_BREAKPOINTS)

    def meets(count: int) -> bool:
        return all(fit.rmse <= tolerance for fit in fits(count))

    counted = MAX_BREAKPOINTS if method == "equidistant" else _COUNTED_UP_TO
    for count in range(2, counted + 1):
        if meets(count):
            return fits(count)
    if meets(MAX_BREAKPOINTS):
        return fits(bisect_left(range(MAX_BREAKPOINTS), True, lo=counted + 1, key=meets))
    worst, fit = max(zip(columns, fits(MAX_BREAKPOINTS), strict=True), key=lambda c: c[1].rmse)
    kept = "" if worst.shape == "any" else f" that stays {worst.shape}"
    raise InputError(
        f"{worst.curve.source}: no `{method}` fit of `{worst.name}`{kept} meets a tolerance of "
        f"{tolerance:g}. With the limit of {MAX_BREAKPOINTS} breakpoints the RMSE is "
        f"{fit.rmse:.3g}. Raise the tolerance above that."
    )


def _place(samples: Samples, method: str, count: int) -> Fit:
    if method == "sve":  # a single value of efficiency, that at full load
        ends = samples.load[[0, -1]]
        return ends, samples.flows[:, -1:] * ends
    if method == "equidistant":
        return samples.on_curve(np.linspace(samples.load[0], 1, count))
    itself = corners((samples.load, samples.flows))
    if len(itself[0]) <= count and samples.keeps_shape(itself):
        return itself
    # SciPy's optimisers are imported on demand: they take longer to load than a fit takes.
    if method == "slsqp":
        from calliope_ext.fitting.slsqp import slsqp

        return corners(slsqp(samples, count))
    if method == "least_squares":
        from calliope_ext.fitting.least_squares import least_squares

        return corners(least_squares(samples, count))
    return corners(exact(samples, count))
