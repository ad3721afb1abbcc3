"""Making the relaxation finer, where its solution gains most by being off the true curves."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from calliope_ext.fitting.bands import Surface, corners
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.solve.truegap.plant import TrueMachine, TruePlant, TrueSize
from calliope_ext.solve.truegap.relaxation import BandPartition, BandRelaxation, Mix

_BAND = 0.3  # of the gap asked for: the first width of a band, as a share of its peak flow
_WIDEST, _NARROWEST = 1e-2, 1e-4
_FIRST_COST = 0.05  # of a table's highest cost: the most by which the first classes of size miss it
_FIRST_FLOW = 0.01  # the same for a flow that changes with size
_MENDED = 0.9  # the share of the error that one round takes on
_BLAME = 0.2  # of the worst knot's: the error at which a band is narrowed around another
_EDGE = 0.15  # a split stays this share inside what it splits
_LEAST_PRICE = 0.02  # of the mean: an error that is free here may pay in the next schedule

_Mend = tuple[float, Callable[[], bool]]
"""What an error is worth, and how to rule it out, which says whether it changed anything."""


def first_partition(plant: TruePlant, gap: float) -> BandPartition:
    """A partition with no load split, so that the first round is as easy as under `bounds`."""
    splits: dict[TrueSize, set[float]] = {size: set() for size in plant.sizes}
    for size, table in plant.priced:
        highest = abs(table.costs).max(axis=0)
        allowed = _FIRST_COST * np.where(highest > 0, highest, 1.0)
        splits[size].update(corners(table.sizes, table.costs, allowed))
    for machine in plant.machines:
        if machine.size and machine.surface.sizes.size > 1:
            splits[machine.size].update(machine.surface.size_knots(_FIRST_FLOW))
    inner = {size: {at for at in splits[size] if size.least < at < size.most} for size in splits}
    width = float(np.clip(_BAND * gap, _NARROWEST, _WIDEST))
    knots = {m: (m.surface.size_knots(width), m.surface.load_knots(width)) for m in plant.machines}
    return BandPartition(knots, inner)


def refine(relaxation: BandRelaxation, x: Floats, prices: Mapping[TrueMachine, Floats]) -> bool:
    """Change the partition so as to rule out `x`. False if nothing is left to split."""
    plant, partition = relaxation.plant, relaxation.partition
    own, mends = x[: plant.problem.cost.size], list[_Mend]()
    known = np.concatenate([[], *(one.ravel() for one in prices.values())])
    floor = _LEAST_PRICE * (np.median(known[known > 0]) if known.any() else 1.0)
    for machine, mix in relaxation.mixes.items():
        price = prices.get(machine, np.zeros(machine.scales.shape)) + floor
        mends += _flow_errors(partition, machine, mix, x, price)
    for size, table in plant.priced:
        knots, columns = relaxation.shares[size]
        error = abs(x[columns] @ table.at(knots) / (size.most or 1.0) - table.cost_of(size.of(own)))
        price = abs(plant.problem.cost[table.errors])
        if (error > TOLERANCE * abs(table.costs).max(axis=0)).any():
            worth = float(error @ np.where(price > 0, price, _LEAST_PRICE * price.max() or floor))
            mends.append((worth, partial(_split_size, partition, size, size.of(own))))
    left, changed = _MENDED * sum(worth for worth, _ in mends), False
    for worth, mend in sorted(mends, key=lambda one: -one[0]):
        if left <= 0:
            break
        changed |= mend()
        if changed:
            left -= worth
    return changed


def _flow_errors(
    partition: BandPartition, machine: TrueMachine, mix: Mix, relaxed: Floats, prices: Floats
) -> Iterator[_Mend]:
    """Each timestep's error is laid to its largest cause: mixed loads, mixed sizes or the band."""
    x, weights, points = relaxed[: machine.load_flow.shape[1]], relaxed[mix.weights], mix.points
    size, load = machine.size_at(x), machine.load_at(x)
    at_size = machine.surface.on(size, points.loads).flows
    stages = [
        machine.true_flows(x),
        *(
            machine.scales * (weights[..., None] * f).sum(axis=(1, 2))
            for f in (at_size, points.flows)
        ),
        machine.flows_at(x),
    ]
    error = abs(stages[0] - stages[-1])
    peaks = machine.surface.peaks * machine.scales.max(axis=0) * x[machine.active].max()
    priced = np.where(error > TOLERANCE * peaks, prices * error, 0.0)
    worth = np.where(x[machine.on] > 0.5, priced.sum(axis=1), 0.0)
    cause = (prices * abs(np.diff(stages, axis=0))).sum(axis=2).argmax(axis=0)
    used = weights.sum(axis=1) > TOLERANCE * x[machine.active, None]
    first, last = used.argmax(axis=1), used.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
    by_load = (cause == 0) & (last - first > 1)
    splits: dict[int, float] = {}
    for step in np.flatnonzero(by_load & (worth > 0) & (machine.most < np.inf)).tolist():
        knots = points.loads[first[step] : last[step] + 1]
        near = _inside(load[step], knots[0], knots[-1])
        splits[step] = float(knots[1 + abs(knots[1:-1] - near).argmin()])
    if splits and not partition.loads[machine]:
        # The first split holds at all times, or another design would just err at other times.
        own, weight = list(splits.values()), worth[list(splits)]
        split = float(np.quantile(own, 0.5, weights=weight, method="inverted_cdf"))
        yield weight.sum(), partial(_split_load, partition, machine, split, slice(None))
    else:
        for step, split in splits.items():
            yield worth[step], partial(_split_load, partition, machine, split, step)
    by_size = cause == 1
    total = worth[by_size].sum()
    if machine.size and total:
        yield total, partial(_split_size, partition, machine.size, size)
    total = worth[~by_load & ~by_size].sum()
    if total:
        blame = np.tensordot(
            worth * ~(by_load | by_size) / x[machine.active].clip(1e-300), weights, 1
        )
        yield total, partial(_narrow, partition, machine, points, blame)


def _inside(value: float, low: float, high: float) -> float:
    return float(np.clip(value, low + _EDGE * (high - low), high - _EDGE * (high - low)))


def _split_load(
    partition: BandPartition, machine: TrueMachine, load: float, step: int | slice
) -> bool:
    steps = partition.loads[machine].setdefault(load, np.zeros(machine.on.size, dtype=bool))
    is_new = not steps[step].all()
    steps[step] = True
    return is_new


def _split_size(partition: BandPartition, size: TrueSize, value: float) -> bool:
    ends = [size.least, *sorted(partition.sizes[size]), size.most]
    upper = int(np.searchsorted(ends, value).clip(1, len(ends) - 1))
    low, high = ends[upper - 1 : upper + 1]
    if high - low <= TOLERANCE * high:
        return False
    if value > low:
        high = min(high, value / _EDGE)  # as the upper end may be far off
    partition.sizes[size].add(_inside(value, low, high))
    return True


def _narrow(partition: BandPartition, machine: TrueMachine, points: Surface, blame: Floats) -> bool:
    """Halve the cells around the points that bear most of the `blame`."""
    surface, before = machine.surface, partition.knots[machine]
    sizes = _halves(surface.sizes, points.sizes, blame.sum(axis=1))
    loads = _halves(surface.loads, points.loads, blame.sum(axis=0))
    partition.knots[machine] = np.union1d(before[0], sizes), np.union1d(before[1], loads)
    return bool(sizes or loads)


def _halves(rows: Floats, knots: Floats, blame: Floats) -> list[float]:
    """The middle one of a table's `rows` in each piece that ends at a knot with much blame."""
    guilty = blame >= _BLAME * blame.max()
    pieces = np.flatnonzero(guilty[:-1] | guilty[1:])
    inside = (rows[(rows > knots[piece]) & (rows < knots[piece + 1])] for piece in pieces)
    return [float(own[own.size // 2]) for own in inside if own.size]
