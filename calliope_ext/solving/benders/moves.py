"""The changes that the search for a design tries, found from the matrix."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from calliope_ext.solving.benders.partition import Partition
from calliope_ext.solving.heuristics.trust_region import SEED_SHARE
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Ints, Problem

Move = Callable[[Problem, Floats, float], Problem | None]
"""From a box, the design in it and a relative size, to another box; None if nothing changes."""


def builds_of(split: Partition) -> Iterator[tuple[Move, ...]]:
    for column, peers in _with_peers(split):
        yield (partial(_build, split.master, column, peers),)


def resizes_of(split: Partition) -> Iterator[tuple[Move, ...]]:
    for column in split.capacities:
        yield tuple(partial(_resize, split.master, column, power) for power in (1, -1))


def moves_of(split: Partition) -> Iterator[tuple[Move, ...]]:
    """For each thing that can move, its ways. Once one pays, the others are not worth trying."""
    master = split.master
    for column, peers in _with_peers(split):
        ways = [partial(_resize, master, column, power) for power in (1, -1, math.inf)]
        yield *ways, partial(_give_way, master, column, peers)
    yield from builds_of(split)
    for store in _stores(split):
        yield (partial(_enlarge, master, store, split.capacities),)
    for column in master.purchases[master.upper[master.purchases] > 1]:
        yield tuple(partial(_count, master, column, step) for step in (1, -1))


def _with_peers(split: Partition) -> Iterator[tuple[int, Ints]]:
    """Each unit's capacity, with those of the others that give the same carrier."""
    carrier_of = {unit.capacity: unit.carrier for unit in split.problem.sized_units}
    carriers = np.array([carrier_of[column] for column in split.problem.capacities])
    for column, carrier in zip(split.capacities, carriers, strict=True):
        yield column, split.capacities[(carriers == carrier) & (split.capacities != column)]


def _build(
    master: Problem, column: int, peers: Ints, box: Problem, x: Floats, size: float
) -> Problem | None:
    """An unbuilt or tiny unit, as a small one beside those that give the same carrier."""
    seed = min(size, SEED_SHARE) * x[peers].max(initial=0.0)
    return None if x[column] >= seed / 2 else _fixed(master, box, x, column, seed)


def _resize(
    master: Problem, column: int, power: float, box: Problem, x: Floats, size: float
) -> Problem | None:
    return _fixed(master, box, x, column, x[column] * (1 - size) ** power)


def _give_way(
    master: Problem, column: int, peers: Ints, box: Problem, x: Floats, size: float
) -> Problem | None:
    """A smaller unit, whose built peers may grow to make up for it."""
    built = peers[(x[peers] > TOLERANCE) & (x[peers] < master.upper[peers])]
    smaller = _resize(master, column, 1, box, x, size) if built.size else None
    return smaller and smaller.bounded(built, x[built], master.upper[built])


def _count(
    master: Problem, column: int, step: int, box: Problem, x: Floats, size: float
) -> Problem | None:
    return _fixed(master, box, x, column, x[column] + step)


def _fixed(master: Problem, box: Problem, x: Floats, column: int, value: float) -> Problem | None:
    value = float(np.clip(value, master.lower[column], master.upper[column]))
    if math.isclose(value, x[column], rel_tol=0.01, abs_tol=TOLERANCE):
        return None
    return box.bounded([column], value, value)


def _enlarge(
    master: Problem, store: Ints, units: Ints, box: Problem, x: Floats, size: float
) -> Problem | None:
    """Floors under a store's limits: larger, or if it is unbuilt, a share of the largest unit."""
    seed = size * SEED_SHARE / 2 * x[units].max(initial=0.0)
    floors = np.where(x[store] > TOLERANCE, x[store] * (1 + 2 * size), seed)
    floors = np.minimum(floors, master.upper[store])
    if (floors <= 1.01 * x[store] + TOLERANCE).all():
        return None
    return box.bounded(store, floors, master.upper[store])


def _stores(split: Partition) -> list[Ints]:
    """For each store, the master's priced limits on the columns of its balance."""
    whole, found = split.problem, {}
    simple = abs(whole.matrix).sign() @ ~whole.design == 1
    for row in split.joints:
        flows = whole.matrix[[row]].indices
        rows = whole.by_column[:, flows[~whole.design[flows]]].indices
        near = np.isin(split.shared, whole.matrix[rows[simple[rows]]].indices)
        limits = np.flatnonzero(near & split.limits & (split.master.cost > 0))
        found[limits.tobytes()] = limits
    return [limits for limits in found.values() if limits.size]
