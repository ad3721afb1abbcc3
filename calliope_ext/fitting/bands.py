"""A flow over size and load, and a band on few of its points that is certain to hold it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike


def hats(knots: np.ndarray, at: ArrayLike) -> np.ndarray:
    """Return the weights on the `knots` that interpolate linearly at each point of `at`."""
    place = np.interp(np.atleast_1d(at), knots, np.arange(knots.size))
    return np.maximum(1 - abs(place[:, None] - np.arange(knots.size)), 0.0)


def corners(x: np.ndarray, y: np.ndarray, allowed: ArrayLike) -> np.ndarray:
    """The ends of `x`, and enough of it between for chords to miss no column of `y` by `allowed`.

    This is Douglas and Peucker's method, so a smaller allowance only adds points.
    """
    kept, spans = {0, x.size - 1}, [(0, x.size - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            inner = slice(first + 1, last)
            share = (x[inner, None] - x[first]) / (x[last] - x[first])
            miss = abs(y[inner] - (1 - share) * y[first] - share * y[last])
            miss = (miss / np.broadcast_to(allowed, y.shape)[inner]).max(axis=1)
            if miss.max() > 1:
                worst = first + 1 + int(miss.argmax())
                kept.add(worst)
                spans += [(first, worst), (worst, last)]
    return x[sorted(kept)]


@dataclass(frozen=True, eq=False)
class Surface:
    """A machine's true flows per unit of capacity, by timestep, size, load and flow.

    Between these points the absolute flows are linear in size and in load. An axis of timesteps
    or of sizes on which nothing depends has one entry.
    """

    sizes: np.ndarray
    loads: np.ndarray
    flows: np.ndarray

    def on(self, sizes: ArrayLike, loads: ArrayLike | None = None) -> Self:
        """The same flows on other points."""
        sizes = np.atleast_1d(sizes)
        flows = np.einsum("as,tslf->talf", self.capacity_shares(sizes), self.flows)
        if loads is None:
            return type(self)(sizes, self.loads, flows)
        return type(self)(sizes, np.asarray(loads), hats(self.loads, loads) @ flows)

    def capacity_shares(self, sizes: np.ndarray) -> np.ndarray:
        """Return how much of each size's capacity stands on each of the surface's own sizes."""
        weights = hats(self.sizes, sizes)
        parts = weights * self.sizes
        parts = np.where(parts.any(axis=1, keepdims=True), parts, weights)
        return parts / parts.sum(axis=1, keepdims=True)

    def during(self, steps: slice) -> Self:
        return (
            self if len(self.flows) == 1 else type(self)(self.sizes, self.loads, self.flows[steps])
        )

    def at(self, size: float, load: np.ndarray) -> np.ndarray:
        """Return the flows by timestep, given a load in each timestep."""
        flows = self.on(size).flows[:, 0]
        place = np.interp(load, self.loads, np.arange(self.loads.size))
        low, steps = place.astype(int), np.arange(load.size) % len(flows)
        high, share = np.minimum(low + 1, self.loads.size - 1), (place - low)[:, None]
        return (1 - share) * flows[steps, low] + share * flows[steps, high]

    @property
    def peaks(self) -> np.ndarray:
        """Each flow's largest value, or 1 if it has none."""
        peaks = self.flows.max(axis=(0, 1, 2))
        return np.where(peaks > 0, peaks, 1.0)

    def load_knots(self, tolerance: float) -> np.ndarray:
        """Loads between which the flows are straight, to within a share of their peaks."""
        shares = np.moveaxis(self.flows / self.peaks, 2, 0)
        return corners(self.loads, shares.reshape(self.loads.size, -1), tolerance)

    def size_knots(self, tolerance: float) -> np.ndarray:
        """Likewise for the sizes."""
        shares = np.moveaxis(self.flows / self.peaks, 1, 0).reshape(self.sizes.size, -1)
        large = min(self.sizes[-1], 2 * self.sizes[-2:][0])  # the last may be a mere limit
        return corners(self.sizes, self.sizes[:, None] * shares, tolerance * large)

    def band(self, sizes: np.ndarray, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Flows on these knots whose interpolation lies below the surface, and flows above it.

        Each knot is moved by the largest error in the cells around it. Surface and interpolation
        are both bilinear between the points of either, so that error is found at one of those.
        """
        coarse = self.on(sizes, loads)
        fine = self.on(np.union1d(self.sizes, sizes), np.union1d(self.loads, loads))
        error = fine.flows - coarse.on(fine.sizes, fine.loads).flows
        near_sizes, near_loads = _around(sizes, fine.sizes), _around(loads, fine.loads)

        def moved(worst: np.ufunc) -> np.ndarray:
            by_size = np.stack([worst.reduce(error[:, near], axis=1) for near in near_sizes], 1)
            shifts = [worst.reduce(by_size[:, :, near], axis=2) for near in near_loads]
            return coarse.flows + np.stack(shifts, axis=2)

        return moved(np.minimum), moved(np.maximum)


def _around(knots: np.ndarray, points: np.ndarray) -> list[slice]:
    """Give, for each knot, the points from the knot before it to the one after it."""
    at = np.r_[0, np.searchsorted(points, knots), points.size - 1]
    return [slice(first, last + 1) for first, last in zip(at, at[2:], strict=False)]
