"""A MILP that holds every design and schedule on the true curves, so that its bound is true.

A machine is a mix of points of its band, as under `sos2`. Without binaries that is the band's
convex hull. A split is a binary that keeps the whole mix on one side of a size or of a load.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from calliope_ext.fitting.bands import Surface, hats
from calliope_ext.mip.matrix.problem import Bools, Floats, Ints
from calliope_ext.solve.truegap.extension import Extension, Term
from calliope_ext.solve.truegap.plant import TrueMachine, TruePlant, TrueSize


@dataclass
class BandPartition:
    """How finely the relaxation follows the curves. It only ever gets finer."""

    knots: dict[TrueMachine, tuple[Floats, Floats]]
    """The sizes and the loads on which each band stands."""
    sizes: dict[TrueSize, set[float]]
    """Where each size is split."""
    loads: dict[TrueMachine, dict[float, Bools]] = field(default_factory=lambda: defaultdict(dict))
    """Where each machine's load is split, and in which timesteps."""

    def points(self, machine: TrueMachine) -> tuple[Floats, Floats]:
        """The sizes and the loads of which a machine is a mix: its knots and its splits."""
        (sizes, loads), size = self.knots[machine], machine.size
        loads = np.union1d(loads, list(self.loads[machine]))
        if size is None or size.most == np.inf:
            return machine.surface.sizes, loads
        bends = sizes if machine.surface.sizes.size > 1 else np.empty(0)
        return np.unique([size.least, *bends, *self.sizes[size], size.most]), loads


@dataclass(frozen=True)
class Mix:
    """The columns of the capacity that runs on each point, by timestep, size and load."""

    points: Surface
    weights: Ints


class BandRelaxation:
    """The MILP of one round as `problem`, and the true schedule `x` as its point `start`."""

    def __init__(self, plant: TruePlant, partition: BandPartition, x: Floats | None = None) -> None:
        self.plant, self.partition = plant, partition
        self._x = np.zeros(plant.problem.cost.size) if x is None else x
        self._new = new = Extension(plant.problem, self._x)
        self._steps = np.arange(plant.problem.hours.size)
        knots = {machine: partition.points(machine) for machine in plant.machines}
        of_size = {machine.size: sizes for machine, (sizes, _) in knots.items()}
        self.shares = {
            size: self._size(size, of_size.get(size, np.empty(0)))
            for size in plant.sizes
            if size.most < np.inf
        }
        for error in plant.errors:
            costs = [
                (self.shares[size][1][None], -table.at(self.shares[size][0])[:, k] / _unit(size))
                for size, table in plant.priced
                for k in np.flatnonzero(table.errors == error)
            ]
            new.equations(([error], 1.0), *costs)
        self.mixes = {machine: self._machine(machine, *knots[machine]) for machine in knots}
        self.problem = new.problem()
        self.start = None if x is None else new.point

    def _size(self, size: TrueSize, knots: Floats) -> tuple[Floats, Ints]:
        """Sizes, and the columns of the share of each. Shares are scaled to be like capacities."""
        new, splits = self._new, np.array(sorted(self.partition.sizes[size]))
        rows = size.table.sizes if size.table else np.empty(0)
        knots = np.unique(
            np.r_[size.least, knots, rows, splits, size.most].clip(size.least, size.most)
        )
        value, whole = size.of(self._x), _unit(size)
        is_built = bool(value) or not size.table
        shares = new.columns(_shares(size, knots, value))
        new.equations((shares, knots / whole), ([size.column], -1.0))
        if size.table:
            built = new.columns([is_built], binary=True)
            new.equations((shares, 1.0), (built, -whole))
        else:
            new.equations((shares, 1.0), to=whole)
        if splits.size:
            above = new.columns(value > splits, binary=True)
            new.rows((shares, knots > splits[:, None]), (above, -whole), upper=0.0)
            new.rows((shares, knots >= splits[:, None]), (above, -whole), lower=0.0)
        return knots, shares[0]

    def _machine(self, machine: TrueMachine, sizes: Floats, loads: Floats) -> Mix:
        new, surface, x = self._new, machine.surface, self._x
        points = surface.on(sizes if surface.sizes.size > 1 else surface.sizes, loads)
        by_size = points.capacity_shares(np.array([machine.size_at(x)]))
        by_load = x[machine.active, None] * hats(loads, machine.load_at(x))
        weights = new.columns(by_size[..., None] * by_load[:, None], self._steps)
        new.equations((weights, 1.0), (machine.active, -1.0))
        new.equations((weights, -machine.hours[:, None, None] * loads), machine.load_flow)
        below, above = surface.band(points.sizes, loads)
        for k, flow in enumerate(machine.flows):
            scale = -machine.scales[:, k, None, None]
            if np.allclose(below[..., k], above[..., k], 0.0, 1e-12 * surface.peaks[k]):
                new.equations((weights, scale * below[..., k]), flow)
            else:
                new.rows((weights, scale * below[..., k]), flow, lower=0.0)
                new.rows((weights, scale * above[..., k]), flow, upper=0.0)
        if machine.size in self.shares:
            self._tie_to_size(machine, sizes, weights)
        if self.partition.loads[machine]:
            self._split_loads(machine, points, weights)
        return Mix(points, weights)

    def _tie_to_size(self, machine: TrueMachine, sizes: Floats, weights: Ints) -> None:
        """What runs is the same mix of sizes as what is built: the convex hull of on × size."""
        assert machine.size
        new, whole, (knots, built) = self._new, _unit(machine.size), self.shares[machine.size]
        value = machine.size.of(self._x)
        mix = _shares(machine.size, sizes, value)
        shares = new.columns(mix[0])
        new.equations((shares, -1.0), (built, hats(sizes, knots).T))
        running = new.columns(self._x[machine.on, None] * mix, self._steps)
        new.equations((running, 1.0), (machine.on, -whole))
        limits = np.tile(shares, self._steps.size)
        new.rows((running.ravel(), 1.0), (limits, -machine.count), upper=0.0)
        capacities = sizes / (whole * machine.count)
        if weights.shape[1] == 1:
            new.equations((running, capacities), (machine.active, -1.0))
        else:
            each = weights.reshape(running.size, -1)
            new.equations((running.ravel(), np.tile(capacities, len(running))), (each, -1.0))

    def _split_loads(self, machine: TrueMachine, points: Surface, weights: Ints) -> None:
        new, most, x, loads = self._new, machine.most, self._x, points.loads
        # Where a weight is of one size, it counts as its share of that, which is tighter.
        sizes = points.sizes[:, None]
        share = most / np.where((sizes > 0) & (sizes.size > 1), sizes, most) if most else 1.0
        is_above = machine.load_at(x)[:, None] > loads
        single = self.plant.problem.upper[machine.on].max() <= 1
        lower_split = machine.on.copy() if single else np.full(machine.on.size, -1)
        for load, where in sorted(self.partition.loads[machine].items()):
            steps = np.flatnonzero(where)
            on = machine.on[steps]
            values = is_above[steps, np.searchsorted(loads, load)] & (x[on] > 0.5)
            above = new.columns(values, steps, binary=True)
            higher, lower = np.where(loads > load, share, 0.0), np.where(loads < load, share, 0.0)
            new.rows((weights[steps], higher), (above, -most), upper=0.0)
            terms: list[Term] = [(weights[steps], lower), (above, most)]
            if single:
                new.rows(*terms, (on, -most), upper=0.0)
            else:
                new.rows(*terms, upper=most)
            follows = lower_split[steps] >= 0
            new.rows((above[follows], 1.0), (lower_split[steps][follows], -1.0), upper=0.0)
            lower_split[steps] = above


def _shares(size: TrueSize, knots: Floats, value: float) -> Floats:
    """The share of each knot in a size. What has a cost table and is not built has none."""
    if size.table and not value:
        return np.zeros((1, knots.size))
    return _unit(size) * hats(knots, value)


def _unit(size: TrueSize) -> float:
    """What the shares of a size add up to, so that they are as large as capacities."""
    return size.most or 1.0
