"""The least cost of one unit beside a dear backup, from trying every machine's every schedule."""

from dataclasses import dataclass
from itertools import groupby, pairwise, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

POINTS = [(0.4, 0.6), (0.7, 0.8), (1.0, 1.2)]
CURVE = "load,fuel\n" + "".join(f"{load},{fuel}\n" for load, fuel in POINTS)
BACKUP, DUMP, MOST = 3.0, 0.5, 120.0


@dataclass(frozen=True)
class Plant:
    """Times are in hours, and `rent` is the cost of a unit of capacity for an hour."""

    machines: int = 1
    size: float | None = None
    """Of one machine, where any number up to `machines` can be bought."""
    start: float = 0.0
    up: float = 0.0
    down: float = 0.0
    standby: float = 0.0
    ramp: float | None = None
    floor: float = 0.0
    rent: float = 0.05

    def least_cost(self, power, hours):
        """`power` is the demand in each timestep, and `hours` their lengths."""
        if self.size is None:
            return self._least(self.machines, (0, MOST / self.machines), power, hours)
        counts = range(self.machines + 1)
        return min(self._least(count, (self.size, self.size), power, hours) for count in counts)

    def allows(self, states, hours):
        """Whether one machine may run so. Its first and last stretch may be of any length."""
        stretches = groupby(zip(states, hours, strict=True), key=lambda step: step[0])
        lengths = [(on, sum(length for _, length in steps)) for on, steps in stretches]
        return all(length >= (self.up if on else self.down) - 1e-9 for on, length in lengths[1:-1])

    def _least(self, count, sizes, power, hours):
        one = [s for s in product((0, 1), repeat=len(power)) if self.allows(s, hours)]
        starts = {s: sum(after > before for before, after in pairwise(s)) for s in one}
        fewest = {}  # by how many run in each timestep: the fewest starts that it takes
        for each in product(one, repeat=count):
            running = tuple(map(sum, zip(*each, [0] * len(power), strict=True)))
            fewest[running] = min(fewest.get(running, np.inf), sum(map(starts.get, each)))
        blocks = [self._lp(count, *schedule, power, hours) for schedule in fewest.items()]
        costs, rows, sides = zip(*blocks, strict=True)
        bounds = ([sizes] + [(0, None)] * (4 * len(power))) * len(blocks)
        x = linprog(np.hstack(costs), sparse.block_diag(rows), np.hstack(sides), bounds=bounds).x
        return (np.array(costs) * x.reshape(len(blocks), -1)).sum(axis=1).min()

    def _lp(self, count, running, starts, power, hours):
        """Over one machine's size, and each timestep's heat, fuel, backup and dump per hour."""
        size, *rest = np.eye(1 + 4 * len(power))
        heat, fuel, backup, dump = np.reshape(rest, (4, len(power), -1))
        cost = size * (self.start * starts + self.rent * count * sum(hours))
        rows = []
        for t, on in enumerate(running):
            idle = (count - on) * self.standby * size
            cost = cost + hours[t] * (fuel[t] + idle + BACKUP * backup[t] + DUMP * dump[t])
            balance = heat[t] + backup[t] - dump[t]
            rows += [(balance, power[t]), (-balance, -power[t]), (heat[t] - on * size, 0)]
            rows.append((max(POINTS[0][0], self.floor) * on * size - heat[t], 0))
            for (load, low), (next_load, high) in pairwise(POINTS):
                slope = (high - low) / (next_load - load)
                rows.append((slope * heat[t] + (low - slope * load) * on * size - fuel[t], 0))
            if self.ramp and t:
                change, before = heat[t] - heat[t - 1], running[t - 1]
                limit = self.ramp * min(on, before) * size
                rows.append((change - limit - max(on - before, 0) * size, 0))
                rows.append((-change - limit - max(before - on, 0) * size, 0))
        return cost, sparse.coo_array(np.array([row for row, _ in rows])), [at for _, at in rows]
