"""The least cost of up to two machines, from trying every schedule with every telling design.

For one schedule the cost is straight in the sizes between a few lines, on each of which the
machines just meet a demand or a limit. So the best design lies where two of these lines cross, and
no solver is needed.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from tests.math.enumeration import BACKUP, DUMP, MOST, POINTS

TABLE = [(25, 9.0), (50, 12.0), (100, 14.0)]
"""A machine's size, and its cost for the whole horizon."""
SPARE = 0.4
"""The cost of a unit of spare capacity, which counts as firm and is too dear to run."""


@dataclass(frozen=True)
class Site:
    """Times are in timesteps, and `rent` is the cost of a unit of capacity for the horizon."""

    machines: int = 1
    own_sizes: bool = False
    size: float | None = None
    start: float = 0.0
    up: int = 0
    down: int = 0
    standby: float = 0.0
    floor: float = 0.0
    running: float = 0.0
    available: tuple[int, ...] | None = None
    cycling: float | None = None
    table: bool = False
    firm: float = 0.0
    rent: float = 0.25

    def least_cost(self, power, hours):
        """`power` is the demand in each timestep, and `hours` the length of one."""
        sizes = self._designs(power)
        states = list(product((0, 1), repeat=self.machines))
        steps = [{on: hours * self._hour(sizes, on, need) for on in states} for need in power]
        best = np.inf
        for each in product(*(self._schedules(k, len(power)) for k in range(self.machines))):
            starts = [sum(after > before for before, after in pairwise(one)) for one in each]
            cost = sum(step[on] for step, on in zip(steps, zip(*each, strict=True), strict=True))
            best = np.minimum(best, cost + self.start * sizes @ starts)
        return (best + self._investment(sizes)).min()

    def _schedules(self, machine, count):
        """The first machine is the largest, and the first to be out."""
        may = [n > self.machines - 1 - machine for n in self.available or [2] * count]
        for on in product((0, 1), repeat=count):
            changes = [t for t in range(1, count) if on[t] != on[t - 1]]
            long_enough = all(
                end - begin >= (self.up if on[begin] else self.down) or (on[begin] and not may[end])
                for begin, end in pairwise(changes)
            )
            if long_enough and all(may[t] or not on[t] for t in range(count)):
                yield on

    def _curve(self):
        points = POINTS
        if self.cycling is not None:
            points = [(0, (1 - self.cycling) * POINTS[0][1]), *POINTS]
        loads = np.unique(np.maximum([load for load, _ in points], self.floor))
        return loads, np.interp(loads, *np.transpose(points))

    def _designs(self, power):
        """A row for each design, with the size of each machine."""
        if self.size:
            return self.size * np.array([[0, 0], [0, 1], [1, 1]])
        loads = {0, *self._curve()[0]}
        lines = {(a, b, need) for a in loads for b in loads for need in power}
        for size in (0, MOST, self.firm, *(size for size, _ in TABLE)):
            lines |= {(1, 0, size), (0, 1, size), (1, 1, size)}
        lines = np.array([(1, -1, 0), *sorted(lines)])
        pairs = np.array(list(combinations(lines, 2)))
        pairs = pairs[abs(np.linalg.det(pairs[:, :, :2])) > 1e-9]
        sizes = np.unique(
            np.linalg.solve(pairs[:, :, :2], pairs[:, :, 2:])[..., 0].round(9), axis=0
        )
        first, second = sizes.T
        fits = (first >= second) & (second >= 0) & (first + second <= MOST + 1e-8)
        if not self.own_sizes:
            fits &= second == (first if self.machines == 2 else 0)
        return sizes[fits, : self.machines]

    def _investment(self, sizes):
        cost = self.rent * sizes.sum(axis=1)
        if self.table:
            each = np.interp(sizes, *np.transpose(TABLE), left=np.inf, right=np.inf)
            cost = np.where(sizes > 0, each, 0).sum(axis=1)
        total = sizes.sum(axis=1)
        cost = cost + SPARE * np.maximum(self.firm - (total - sizes.max(axis=1)), 0)
        return np.where(total >= self.firm - 1e-8, cost, np.inf)  # the spare may be out

    def _hour(self, sizes, on, need):
        """At its best, one machine is at a breakpoint, and so is the other or it takes the rest."""
        loads, fuels = self._curve()
        active = sizes * on
        pair = active.T if self.own_sizes else [active.sum(axis=1), np.zeros(len(sizes))]
        best = np.inf
        for (first, second), load in product([pair, pair[::-1]], loads):
            rest = ((need - load * first) / np.maximum(second, 1e-12)).clip(loads[0], 1)
            for other in (rest, *loads):
                fuel = first * np.interp(load, loads, fuels) + second * np.interp(
                    other, loads, fuels
                )
                short = need - load * first - other * second
                best = np.minimum(best, fuel + np.maximum(BACKUP * short, -DUMP * short))
        running = active.sum(axis=1)
        return best + self.running * running + self.standby * (sizes.sum(axis=1) - running)
