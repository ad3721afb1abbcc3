"""The lower convex hull of a flow against load, which shows where a curve is not convex."""

import numpy as np


def lower_hull(load: np.ndarray, flow: np.ndarray) -> list[int]:
    """The rows that are the hull's corners. The loads must ascend."""
    x, y = load.tolist(), flow.tolist()
    corners: list[int] = []
    for row in range(len(x)):
        while len(corners) > 1:
            a, b = corners[-2:]
            if (y[b] - y[a]) * (x[row] - x[a]) < (y[row] - y[a]) * (x[b] - x[a]):
                break
            corners.pop()
        corners.append(row)
    return corners


def height_above_hull(load: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Return how far a flow lies above its lower convex hull at each load; 0 if it is convex."""
    corners = lower_hull(load, flow)
    return flow - np.interp(load, load[corners], flow[corners])
