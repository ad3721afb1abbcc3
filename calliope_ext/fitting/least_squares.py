"""Breakpoints that are free to leave the curve.

For given loads the best flows follow directly (`Projection`), so only the loads are searched for:
from starts that dynamic programming finds, by moving one breakpoint anywhere, then all a little.
"""

import numpy as np
from scipy.optimize import minimize

from calliope_ext.fitting.exact import best_rows, shortest_path
from calliope_ext.fitting.projection import Projection
from calliope_ext.fitting.samples import Fit, Samples

_START_ROWS = 126
_MOVES = 300  # placements tried at once
_MAX_ROUNDS = 12
_MIN_WIDTH = 5e-4
_GAIN = 1e-4  # a smaller relative gain ends a search


def least_squares(samples: Samples, count: int) -> Fit:
    """The fit of least error that is exact at full load, nowhere negative, and keeps the shape."""
    rows = samples.spread_rows(_START_ROWS)
    chords = samples.load[best_rows(samples, rows, count, keep_shape=True)]
    lines = samples.load[rows[shortest_path(_line_errors(samples, rows), count)]]
    fits = [samples.on_curve(chords)]
    for start in (chords, lines):
        load = _relocate(samples, start, count)
        fits.append(_project(samples, load))
        for _ in range(3):
            load = _slide(samples, load)
            for placed in (load, _crossings(samples, load)):
                fit = _project(samples, placed)
                if not _hides_error(samples, fit):
                    fits.append(fit)
            moved = _relocate(samples, load, count)
            if np.array_equal(moved, load):
                break
            load = moved
    return min((fit for fit in fits if samples.keeps_shape(fit)), key=samples.error)


def _project(samples: Samples, load: np.ndarray) -> Fit:
    return Projection(samples, load[None]).fit(0)


def _line_errors(samples: Samples, rows: np.ndarray) -> np.ndarray:
    """The error of the best line between each two rows, whether or not it meets its neighbours."""
    edges = np.r_[rows[:-1], rows[-1] + 1]
    n, x, xx = (sums - sums[:, None] for sums in samples.load_sums[:, edges])
    forward = n > 0
    n[~forward] = 1
    variance = np.maximum(xx - x**2 / n, 1e-14)
    errors = np.zeros_like(n)
    for column in range(len(samples.flows)):
        y, xy, yy = (sums - sums[:, None] for sums in samples.flow_sums[:, column, edges])
        errors += (yy - y**2 / n - (xy - x * y / n) ** 2 / variance).clip(min=0)
    return np.where(forward, errors, np.inf)


def _relocate(samples: Samples, load: np.ndarray, count: int) -> np.ndarray:
    """Add a breakpoint, or move one to any row, for as long as that lowers the error."""
    error = Projection(samples, load[None]).error(0)
    for _ in range(count - len(load) + _MAX_ROUNDS):
        others = [load] if len(load) < count else [np.delete(load, i) for i in range(1, count - 1)]
        if not others:
            break
        rows = samples.spread_rows(max(_MOVES // len(others), 16))[1:-1]
        places = np.tile(samples.load[rows], len(others))
        loads = np.sort(np.column_stack([np.repeat(others, len(rows), axis=0), places]))
        loads = loads[np.diff(loads).min(axis=1) >= _min_width(samples)]
        if not len(loads):
            break
        index, least = Projection(samples, loads).best()
        if least >= error * (1 - _GAIN):
            break
        load, error = loads[index], least
    return load


def _slide(samples: Samples, load: np.ndarray) -> np.ndarray:
    """Descend to the nearest local optimum, with breakpoints free to lie between rows."""
    inner, width = len(load) - 2, _min_width(samples)
    first = Projection(samples, load[None]).error(0)
    if not inner or not 1e-14 < first < np.inf or np.diff(load).min() < width / 2:
        return load
    step = width / 20
    nudges = (
        step * np.r_[np.zeros((1, inner + 2)), np.eye(inner + 2)[1:-1], -np.eye(inner + 2)[1:-1]]
    )
    differences = np.diff(np.eye(inner + 2), axis=0)[:, 1:-1]
    scale = 100 * first  # keeps the first step short
    best = [first, load]

    def placed(values: np.ndarray) -> np.ndarray:
        return np.concatenate([load[:1], values, load[-1:]])

    def error_and_gradient(values: np.ndarray) -> tuple[float, np.ndarray]:
        trial = placed(values)
        if np.diff(trial).min() > width / 2:
            errors = Projection(samples, trial + nudges).errors()
            if np.isfinite(errors).all():
                if errors[0] < best[0]:
                    best[:] = errors[0], trial
                slopes = (errors[1 : inner + 1] - errors[inner + 1 :]) / (2 * step)
                return errors[0] / scale, slopes / scale
        return 1.0, np.zeros(inner)

    minimize(
        error_and_gradient,
        load[1:-1],
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda values: np.diff(placed(values)) - width,
            "jac": lambda _: differences,
        },
        options={"maxiter": 40, "ftol": 1e-8},
    )
    return np.asarray(best[1])


def _crossings(samples: Samples, load: np.ndarray) -> np.ndarray:
    """Where each piece's own best line meets the next one's.

    For one column that is the very optimum which a descent only nears (Hudson's method).
    """
    rows = np.r_[samples.load.searchsorted(load[:-1]), len(samples.load)]
    if len(samples.flows) > 1 or np.diff(rows).min() < 2:
        return load
    n, x, xx = np.diff(samples.load_sums[:, rows])
    y, xy, _ = np.diff(samples.flow_sums[:, 0, rows])
    # Each line turns about its samples' mean, but the last about full load.
    pivot, level = np.r_[(x / n)[:-1], 1], np.r_[(y / n)[:-1], samples.flows[0, -1]]
    with np.errstate(all="ignore"):  # parallel lines never meet, and fail the check below
        slopes = (xy - pivot * y - level * (x - pivot * n)) / (xx - pivot * (2 * x - pivot * n))
        met = np.r_[load[0], -np.diff(level - slopes * pivot) / np.diff(slopes), 1]
        return met if (np.diff(met) >= _min_width(samples)).all() else load


def _min_width(samples: Samples) -> float:
    return _MIN_WIDTH * (1 - samples.load[0])


def _hides_error(samples: Samples, fit: Fit) -> bool:
    """Whether a fit leaves the curve between the rows of a sparse table, unseen by its RMSE."""
    load = np.union1d(np.linspace(samples.load[0], 1, 501), fit[0])
    weights = np.interp(load, samples.load, samples.weights) * np.gradient(load)
    between = (samples.residuals(fit, load) ** 2 @ weights).sum() / weights.sum()
    return bool(between > 1.5 * samples.error(fit) + 1e-7)
