"""Cuts that hold for any limits on the design, and get stronger as those get narrower.

A cut rests on a design column's limits only through terms such as `upper × on` and
`lower × (1 − on)`. Kept apart, these give the cut for another box without a new search, and show
which limit a bound would gain most from.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from calliope_ext.mip.matrix.problem import Floats, Ints, Problem


@dataclass(frozen=True)
class Cuts:
    """`rows @ x + (if_on @ limits) × on + (if_off @ limits) × (1 − on) >= lower`.

    `limits` is the negative of each column's lower limit, followed by each upper limit. The
    weights in `if_on` and `if_off` are positive.
    """

    rows: sparse.csr_array
    lower: Floats
    switch: Ints
    """Each cut's `on` column."""
    if_on: sparse.csr_array
    if_off: sparse.csr_array

    @classmethod
    def none(cls, width: int) -> Self:
        weights = sparse.csr_array((0, 2 * width))
        return cls(sparse.csr_array((0, width)), np.zeros(0), np.zeros(0, int), weights, weights)

    def __len__(self) -> int:
        return self.lower.size

    def __getitem__(self, chosen: Ints) -> "Cuts":
        return Cuts(*(part[chosen] for part in vars(self).values()))

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            sparse.vstack([self.rows, other.rows], format="csr"),
            np.append(self.lower, other.lower),
            np.append(self.switch, other.switch),
            sparse.vstack([self.if_on, other.if_on], format="csr"),
            sparse.vstack([self.if_off, other.if_off], format="csr"),
        )

    def within(self, box: Problem) -> tuple[sparse.csr_array, Floats]:
        """The cuts as rows and their lower sides. Any limit that they rest on must be finite."""
        on, off = self._terms(box)
        switched = sparse.csr_array(
            (on - off, self.switch, np.arange(len(self) + 1)), shape=self.rows.shape
        )
        return self.rows + switched, self.lower - off

    def misses(self, box: Problem, x: Floats) -> Floats:
        on, off = self._terms(box)
        return self.lower - off - self.rows @ x - (on - off) * x[self.switch]

    def sensitivities(self, box: Problem, x: Floats, duals: Floats) -> Floats:
        """What an LP would gain, to first order, if a column's limits closed in on its optimum."""
        on = x[self.switch]
        slopes = (duals * on) @ self.if_on + (duals * (1 - on)) @ self.if_off
        room = np.nan_to_num(abs(x - [box.lower, box.upper]), posinf=0.0)
        return (slopes.reshape(2, -1) * room).sum(axis=0)

    def _terms(self, box: Problem) -> tuple[Floats, Floats]:
        limits = np.append(-box.lower, box.upper)
        return self.if_on @ limits, self.if_off @ limits


def mccormick(problem: Problem, *, upper: bool) -> Cuts:
    """Two rows a timestep that hold active capacity near on × capacity, by one of its limits."""
    width, sign = problem.cost.size, -1 if upper else 1
    cuts = Cuts.none(width)
    for unit in problem.sized_units:
        count, capacity = unit.on.size, np.full(unit.on.size, unit.capacity)
        active = _picks(unit.active, width)
        idle = _picks(capacity, width) - active
        weights = _picks(capacity + upper * width, 2 * width)
        nothing = sparse.csr_array(weights.shape)
        cuts += Cuts(sign * active, np.zeros(count), unit.on, weights, nothing)
        cuts += Cuts(sign * idle, np.zeros(count), unit.on, nothing, weights)
    return cuts


def _picks(columns: Ints, width: int) -> sparse.csr_array:
    count = columns.size
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, width))
