"""Telling measurements from a table with a slip in it, and finding the curve beneath them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_REPEATED_LOADS = 3
_CLOUD_LOADS = 30
_CLOUD_SCATTERS = 6
_GRID_LOADS = 41
_RUN = 4
_SCATTERS = 3
_LEAST_MISS = 0.01


def looks_measured(load: np.ndarray, flows: np.ndarray, spread: np.ndarray) -> bool:
    """Whether rows that disagree at one load are noise rather than a slip.

    They are if it happens at several loads, or if a long table zigzags by as much throughout.
    `flows` and `spread` hold each column's mean and range at each distinct load.
    """
    if spread.any(axis=0).sum() >= _REPEATED_LOADS:
        return True
    if len(load) < _CLOUD_LOADS:
        return False
    share = (load[1:-1] - load[:-2]) / (load[2:] - load[:-2])
    off_line = flows[:, 1:-1] - (1 - share) * flows[:, :-2] - share * flows[:, 2:]
    return bool((spread.max(axis=1) <= _CLOUD_SCATTERS * np.median(abs(off_line), axis=1)).all())


def smooth(
    load: np.ndarray, readings: np.ndarray, by_efficiency: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A grid of loads, and on it a smooth curve through each row of `readings`.

    The loads ascend. The rows marked in `by_efficiency` are load over a measured efficiency.
    Where an even grid cuts off a bend that the readings agree on, the grid follows the length of
    the curve instead, so that a steep stretch gets as many points as a flat one.
    """
    grid, curves = _penalised(load, readings)

    def as_measured(at: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.where(by_efficiency[:, None], at / rows.clip(1e-12), rows)  # its own inverse

    measured = as_measured(load, readings)
    fitted = as_measured(load, np.array([np.interp(load, grid, curve) for curve in curves]))
    if (load[0] == 0 and by_efficiency.any()) or not any(map(_misses, measured, fitted)):
        return grid, curves
    distinct, place = np.unique(load, return_inverse=True)
    length = _length(distinct, [np.bincount(place, row) / np.bincount(place) for row in measured])
    along, curves = _penalised(length[place], measured)
    finer = np.interp(np.arange(2 * len(along) - 1) / 2, np.arange(len(along)), along)
    grid = np.interp(finer, length, distinct)
    return grid, as_measured(grid, np.array([np.interp(finer, along, row) for row in curves]))


def _misses(readings: np.ndarray, fitted: np.ndarray) -> bool:
    """Whether a run of readings all lie well to one side of a curve, given their scatter."""
    if len(readings) < 2 * _RUN:
        return False
    scatter = np.median(abs(np.diff(readings, 2))) / 1.65  # as a standard deviation
    runs = sliding_window_view(readings - fitted, _RUN)
    least = max(_SCATTERS * scatter, _LEAST_MISS * readings.max())
    return bool(((runs.min(axis=1) > least) | (runs.max(axis=1) < -least)).any())


def _length(load: np.ndarray, rows: list[np.ndarray]) -> np.ndarray:
    """The distance along the curve at each load, with a running median against noise."""
    steps = [np.diff(load) / np.ptp(load)]
    for row in rows:
        calm = np.median(sliding_window_view(np.pad(row, _RUN, "edge"), 2 * _RUN + 1), axis=1)
        steps.append(np.diff(calm) / (np.ptp(calm) or 1))
    return np.r_[0, np.cumsum(np.linalg.norm(steps, axis=0))]


def _penalised(load: np.ndarray, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares with a penalty on bending, weighted by generalised cross-validation."""
    grid = np.unique(load)
    if len(grid) > _GRID_LOADS:
        grid = np.linspace(grid[0], grid[-1], _GRID_LOADS)
    identity = np.eye(len(grid))
    basis = np.column_stack([np.interp(load, grid, hat) for hat in identity])
    gram = basis.T @ basis
    width = np.diff(grid)[:, None] / np.ptp(grid)
    bends = np.diff(np.diff(identity, axis=0) / width, axis=0) / np.sqrt(width[1:] + width[:-1])

    best, scores = np.zeros((len(readings), len(grid))), np.full(len(readings), np.inf)
    for weight in len(load) * np.logspace(-11, 0, 45):
        inverse = np.linalg.pinv(gram + weight * bends.T @ bends, hermitian=True)
        curves = readings @ basis @ inverse
        # Counting each degree of freedom 1.4 times curbs the method's habit of chasing noise.
        spare = max(len(load) - 1.4 * np.trace(inverse @ gram), 1e-3)
        score = ((curves @ basis.T - readings) ** 2).sum(axis=1) / spare**2
        best[score < scores] = curves[score < scores]
        scores = np.minimum(score, scores)
    return grid, best.clip(min=0)
