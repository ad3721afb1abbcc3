"""Telling measurements from a table with a slip in it, and finding the curve beneath them."""

import numpy as np

_REPEATED_LOADS = 3
_CLOUD_LOADS = 30
_CLOUD_SCATTERS = 6
_GRID_LOADS = 41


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


def smooth(load: np.ndarray, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A grid of loads, and on it a smooth curve through each row of `readings`.

    Least squares with a penalty on bending, whose weight generalised cross-validation chooses.
    """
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
