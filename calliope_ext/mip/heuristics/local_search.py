"""Local search over designs: change one size or count, and keep the change if it pays.

Scheduling and sizing by turns soon reaches a local optimum, and those differ in their capacities.
How a change is judged is up to each route.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.mip.settings import Settings


@dataclass(frozen=True)
class Move:
    """New values for a unit's capacity or a count of machines, or floors under a store's limits."""

    columns: Ints
    values: Floats
    far: bool = False
    """Whether it leaves the neighbourhood, so that an unbuilt peer may have to make up for it."""


def peers(problem: Problem, column: int) -> Ints:
    """The capacities of all units that give the same carrier as this one, its own included."""
    carrier = next(unit.carrier for unit in problem.sized_units if unit.capacity == column)
    return np.unique(
        [u.capacity for u in problem.sized_units if u.carrier == carrier and u.capacity is not None]
    )


class LocalSearch:
    """`best` gives the present design. `trial` says whether a move pays, or None if it is moot."""

    def __init__(
        self,
        problem: Problem,
        best: Callable[[], Floats],
        trial: Callable[[Move], bool | None],
        turnover: float,
        settings: Settings,
        stores: Sequence[Ints] = (),
    ) -> None:
        self.problem, self.best, self.trial = problem, best, trial
        self.settings, self.stores = settings, stores
        self._cheap = max(settings.cheap_share * turnover, TOLERANCE)

    def steps(self, size: float) -> Iterator[bool]:
        """Each move of this relative size, and again while it pays. Yields whether each did.

        A move that keeps paying doubles, and starts small again once it overshoots.
        """
        moved: set[int] = set()
        for propose in self._proposals(size):
            move, streak = propose(1), 0
            if move and move.columns[0] in moved:
                continue
            while move:
                if (paid := self.trial(move)) is not None:
                    yield paid
                if paid:
                    moved.add(move.columns[0])
                elif streak < 2:
                    break
                streak = streak + 1 if paid else 0
                move = propose(2 ** max(streak - 1, 0))

    def scan(self, relaxed: Floats) -> Iterator[bool]:
        """A few sizes from each unit's whole range, whose scale the `relaxed` design gives."""
        problem, start = self.problem, self.best()
        for column in self._dearest_first():
            top = max(x[peers(problem, column)].sum() for x in (start, relaxed))
            top = min(top, problem.upper[column])
            for share in self.settings.scan_shares:
                move = self._to(column, share * top, far=True)
                if move and (paid := self.trial(move)) is not None:
                    yield paid

    def _dearest_first(self) -> Ints:
        columns = self.problem.capacities
        return columns[np.argsort(-(self.problem.size_prices * self.best())[columns], stable=True)]

    def _proposals(self, size: float) -> Iterator[Callable[[int], Move | None]]:
        """Functions that give a move from the present design, a number of times over."""
        problem = self.problem
        # A dear unit is nearer to its best size already, so it moves by as little as a quarter.
        values = np.clip(problem.size_prices * self.best() / self._cheap, 1, 16)
        factors = 1 - size / np.sqrt(values)
        for column in filter(self._is_slight, problem.capacities):
            yield partial(self._resize, column, 1 / (1 - size))
        for power in (1, -1):
            for column in self._dearest_first():
                yield partial(self._resize, column, factors[column] ** power)
        for store in self.stores:
            yield partial(self._enlarge, store, size)
        for step in (1, -1):
            for column in problem.purchases[problem.upper[problem.purchases] > 1]:
                yield partial(self._count, column, step)

    def _resize(self, column: int, factor: float, times: int) -> Move | None:
        if factor > 1 and self._is_slight(column):
            return self._to(column, self._seed(column), far=True)
        return self._to(column, self.best()[column] * factor**times)

    def _count(self, column: int, step: int, times: int) -> Move | None:
        return self._to(column, self.best()[column] + step * times)

    def _enlarge(self, store: Ints, size: float, times: int) -> Move | None:
        """A relaxation sees little use in a store. An unbuilt one is tried at a unit's scale."""
        x = self.best()
        seed = size * self.settings.seed_share * x[self.problem.capacities].max(initial=0.0)
        floors = np.where(x[store] > TOLERANCE, x[store] * (1 + 3 * size * times), seed)
        floors = np.minimum(floors, self.problem.upper[store])
        return Move(store, floors) if (floors > 1.01 * x[store] + TOLERANCE).any() else None

    def _to(self, column: int, value: float, far: bool = False) -> Move | None:
        value = float(np.clip(value, self.problem.lower[column], self.problem.upper[column]))
        near = min(self.settings.move_sizes) if far else 0.01  # a far move leaves those to others
        if math.isclose(value, self.best()[column], rel_tol=near, abs_tol=TOLERANCE):
            return None
        return Move(np.array([column]), np.array([value]), far)

    def _seed(self, column: int) -> float:
        return self.settings.seed_share * float(self.best()[peers(self.problem, column)].max())

    def _is_slight(self, column: int) -> bool:
        return bool(self.best()[column] <= self._seed(column) / 2)
