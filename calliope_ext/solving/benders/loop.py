"""Benders' method: the master picks a point, each block answers with a cut, and so on.

The point is halfway between the master's optimum and the best point so far, which keeps it from
leaping between extremes. The master's optimum is a bound in every round.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.solving.benders.elastic import BendersCut, Terms
from calliope_ext.solving.benders.master import FAR, Master
from calliope_ext.solving.benders.partition import Partition
from calliope_ext.solving.benders.subproblem import INFEASIBLE, Subproblem
from calliope_ext.solving.benders.workers import Workers
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem

MAX_ROUNDS = 300
_FIRM_ROUNDS = 40
_DEARER = 8.0
_DEAREST = 1e6
"""In first prices. A departure that is still worth that much is one that no point can avoid."""


@dataclass(frozen=True)
class Iterate:
    """A point of the master's, with what the blocks make of it."""

    point: Floats
    cost: float
    """With the price of the blocks' departures."""
    penalty: float
    turnover: float
    departures: Floats
    """How far the blocks went from the point, in all."""
    needs: Floats
    """The point, with its design moved as far as any block had to."""


class BendersLoop:
    """One master with its blocks: relaxed, or with their on/off `held`."""

    def __init__(
        self,
        split: Partition,
        workers: Workers,
        prices: Floats,
        on_round: Callable[[str], None],
        held: bool = False,
    ) -> None:
        self.split, self.workers, self.held = split, workers, held
        self.master = Master(split.master, split.blocks, workers.clock)
        self.prices = prices
        self.count = 0
        self.infeasible = False
        """Whether it is proven that no point suits the master and all blocks."""
        self._first_prices, self._on_round = prices, on_round
        self._free = np.flatnonzero(split.limits & (split.master.cost == 0))

    def within(self, box: Problem) -> "BendersLoop":
        """BendersLoop for a part of the master's problem, which start with the cuts so far."""
        part = BendersLoop(
            replace(self.split, master=box), self.workers, self.prices, self._on_round
        )
        part.master.inherit(self.master)
        part.count, part._first_prices = self.count, self._first_prices
        return part

    def evaluate(self, point: Floats, hull_turns: int = 0) -> Iterate | None:
        """One round, maybe with hull cuts. None if the time is up, or a block has no optimum."""
        master, blocks = self.split.master, self.split.blocks
        terms = Terms(point, self.prices, master.lower, master.upper)
        method, how = (
            (Subproblem.tighten, hull_turns) if hull_turns else (Subproblem.cut, self.held)
        )
        asked = {n: (terms.of(block.shared), how) for n, block in enumerate(blocks)}
        cuts = list(self.workers.ask(method, asked).values())
        self.infeasible |= INFEASIBLE in cuts
        if not all(isinstance(cut, BendersCut) for cut in cuts):
            return None
        self.master.add(point, cuts)
        self.count += 1
        self._on_round(f"round {self.count}")
        departures, rise, fall = np.zeros((3, point.size))
        for block, cut in zip(blocks, cuts, strict=True):
            departures[block.shared] += abs(cut.departure)
            rise[block.shared] = np.maximum(rise[block.shared], cut.departure)
            fall[block.shared] = np.minimum(fall[block.shared], cut.departure)
        return Iterate(
            point,
            cost=master.objective(point) + sum(cut.cost for cut in cuts),
            penalty=master.penalty_at(point) + sum(cut.penalty for cut in cuts),
            turnover=master.turnover(point) + sum(cut.turnover for cut in cuts),
            departures=departures,
            needs=point + self.split.design * np.where(rise > 0, rise, fall),
        )

    def converge(
        self,
        box: Problem,
        near: Floats,
        precision: Callable[[Iterate], float],
        *,
        cutoff: float = math.inf,
        rounds: int = MAX_ROUNDS,
        on_bound: Callable[[float], None] | None = None,
    ) -> Iterate | None:
        """The best point found in the box, with integers relaxed, starting from one `near` it.

        It stops within `precision` of the box's optimum, or when that cannot beat `cutoff`.
        """
        if self.count and self.master.lowest(box).bound >= cutoff:
            return None
        start = self.master.nearest(box.relaxed(), near)
        best = None if start is None else self.evaluate(self.opened(box, start))
        if best is None:
            return None
        for _ in range(rounds):
            answer = self.master.lowest(box)
            if answer.x is None:
                break
            if on_bound:
                on_bound(answer.bound)
            if answer.bound >= min(cutoff, best.cost - precision(best)):
                break
            trial = self.evaluate(self.opened(box, (answer.x + best.point) / 2))
            if trial is None:
                break
            best = min(best, trial, key=lambda one: one.cost)
        return best

    def raise_prices(self, best: Iterate, precision: float) -> bool:
        """Make dearer the departures that an optimum leans on. False if there are none."""
        leaning = (best.departures > TOLERANCE) & (self.prices < _DEAREST * self._first_prices)
        if best.departures[leaning] @ self.prices[leaning] <= precision:
            return False
        self.prices = np.where(leaning, _DEARER * self.prices, self.prices)
        return True

    def firm(self, box: Problem) -> Iterate | None:
        """A point from which no block departs, but to raise a limit.

        Halfway points only ever approach one, so this tries the master's own optima.
        """
        for _ in range(_FIRM_ROUNDS):
            answer = self.master.lowest(box)
            trial = None if answer.x is None else self.evaluate(self.opened(box, answer.x))
            if trial is None or (trial.departures[~self.split.limits] <= TOLERANCE).all():
                return trial
            if trial.cost - answer.bound < trial.departures @ self.prices / 2:
                self.raise_prices(trial, 0.0)
        return None

    def opened(self, box: Problem, point: Floats) -> Floats:
        """The point with the limits that cost nothing as wide as its rows allow."""
        widest = np.maximum(box.upper.clip(max=FAR), point)
        return box.nudged(point, self._free, widest[self._free])
