"""The Benders loop: the master picks a point, each block answers with a cut, and so on.

The point lies between the best so far and the master's optimum (in-out separation), which keeps it
from leaping between extremes. The master's optimum is a bound in every round.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.mip.benders.elastic import BlockTerms
from calliope_ext.mip.benders.master import FAR, Master
from calliope_ext.mip.benders.partition import Partition
from calliope_ext.mip.benders.prices import fair_prices, firm_prices
from calliope_ext.mip.benders.subproblem import Kind, Subproblem
from calliope_ext.mip.benders.workers import Workers
from calliope_ext.mip.heuristics.local_search import peers
from calliope_ext.mip.heuristics.rounding import nearest
from calliope_ext.mip.matrix.presolve import drop_simple_rows
from calliope_ext.mip.matrix.problem import DESIGN, TOLERANCE, Floats, Ints, Problem

_DEAREST = 1e6
"""In firm prices. Beside dearer departures, rounding would drown all other costs."""

_TRACE = 0.1

_INFEASIBLE = 1e-3
"""The least sum of departures, in a scaled problem, that rounding cannot explain."""


@dataclass(frozen=True)
class Iterate:
    """A point of the master's, with what the blocks make of it."""

    point: Floats
    cost: float
    """With the price of the blocks' departures. Infinite if one of them suits no point."""
    penalty: float
    turnover: float
    departures: Floats
    """How far the blocks went from the point, in all."""
    needs: Floats
    """The point, with its design moved as far as any block had to."""
    slope: Floats
    """Of the cost, at the point."""
    stride: float = 0.5
    """How far the next point goes from this one towards the master's optimum."""


class BendersLoop:
    """One master with the blocks' LPs of one `kind`."""

    def __init__(self, partition: Partition, workers: Workers, on_round: Callable[[str], None]):
        self.partition, self.workers, self._on_round = partition, workers, on_round
        self.clock, self.settings = workers.clock, workers.settings
        self.kind: Kind = "plain"
        floors = np.array([_least(block.problem) for block in partition.blocks])
        self.master = Master(partition.master, partition.blocks, floors, self.clock)
        master = partition.master
        self.firm_prices = firm_prices(partition, self.settings)
        self.prices = np.minimum(fair_prices(partition, self.settings), self.firm_prices)
        self.count = 0
        self.conflict: Ints = np.zeros(0, dtype=int)
        """The timesteps of the last block that no point suited."""
        self.peaks = np.full(master.cost.size, DESIGN)
        """For each design column, the timestep that has needed most of it, if any has."""
        self._most, self._first_prices, self._priced = 0.0 * self.peaks, self.prices, True
        self._free = np.flatnonzero(partition.limits & (master.size_prices == 0))

    @property
    def at_least_firm(self) -> Floats:
        """The prices of departures, with none below its firm price."""
        return np.maximum(self.prices, self.firm_prices)

    def of_kind(self, kind: Kind) -> "BendersLoop":
        """A loop on other LPs of the blocks, which cost no less, so that the cuts so far hold."""
        other = copy.copy(self)
        other.kind, other.master = kind, self.master.fork()
        return other

    def with_firm_capacities(self) -> "BendersLoop":
        """A loop whose blocks depart from a unit's capacity only where nothing else will do."""
        other = self.of_kind(self.kind)
        other.prices = self.prices.copy()
        columns = np.append(self.master.problem.capacities, self.master.problem.purchases)
        other.prices[columns] = self.firm_prices[columns]
        other.prices[self.master.problem.capacities] *= self.settings.price_growth**3
        return other

    def forbid_unbought(self, box: Problem, iterate: Iterate) -> bool:
        """Price plant that the blocks used, but the box does not buy, above a larger unit.

        No schedule can use it. False if there is none, or it has that price already.
        """
        last_resort = self.firm_prices * self.settings.price_growth**4
        is_used = self.partition.limits & (iterate.departures > TOLERANCE)
        is_used &= self.prices < last_resort
        if is_used.any():
            is_used &= drop_simple_rows(box).upper <= 0
        self.prices = np.where(is_used, last_resort, self.prices)
        return bool(is_used.any())

    def with_firm_prices(self) -> "BendersLoop":
        """A loop with the same master, whose blocks depart only where nothing else will do."""
        other = copy.copy(self)
        other.prices = other._first_prices = self.at_least_firm
        return other

    def terms(self, box: Problem, point: Floats) -> BlockTerms:
        """Cutting planes need the box's capacities. The cuts hold for all other purchases too."""
        own = box.capacities if self.kind == "tight" else box.capacities[:0]
        domain = self.partition.master.bounded(own, box.lower[own], box.upper[own])
        return BlockTerms(point, self.prices, domain.lower, domain.upper, self._priced)

    def evaluate(self, box: Problem, point: Floats, separations: int = 0) -> Iterate | None:
        """One round, maybe with new cutting planes. None if some block's LP was not solved."""
        point = self._opened(box, point)
        master, blocks, terms = self.master.problem, self.partition.blocks, self.terms(box, point)
        asked = {n: (terms.of(b.shared), self.kind, separations) for n, b in enumerate(blocks)}
        cuts = list(self.workers.ask(Subproblem.cut, asked).values())
        for block, cut in zip(blocks, cuts, strict=True):
            if cut and cut.cost == math.inf:
                self.conflict = block.first + np.arange(block.steps)
                return Iterate(point, math.inf, 0.0, 0.0, 0 * point, point, 0 * point)
        if not all(cuts):
            if self.clock.left <= 0 or not self._priced or (self.prices >= self.firm_prices).all():
                return None
            self.prices = self.at_least_firm  # a block gained without end
            return self.evaluate(box, point)
        domain = replace(master, lower=terms.lower, upper=terms.upper)
        self.master.add(domain, point, [cut.cost for cut in cuts], [cut.slope for cut in cuts])
        self.count += 1
        self._on_round(f"round {self.count}")
        departures, rise, fall, slope = np.zeros((4, point.size))
        for block, cut in zip(blocks, cuts, strict=True):
            shared, needed = block.shared, point[block.shared] + cut.departure
            slope[shared] += cut.slope
            departures[shared] += abs(cut.departure)
            rise[shared] = np.maximum(rise[shared], cut.departure)
            fall[shared] = np.minimum(fall[shared], cut.departure)
            record = (cut.peaks != DESIGN) & (needed > self._most[shared])
            self.peaks[shared[record]] = block.first + cut.peaks[record]
            self._most[shared[record]] = needed[record]
        return Iterate(
            point,
            cost=master.objective(point) + sum(cut.cost for cut in cuts),
            penalty=master.penalty_at(point) + sum(cut.penalty for cut in cuts),
            turnover=master.turnover(point) + sum(cut.turnover for cut in cuts),
            departures=departures,
            needs=point + self.partition.design * np.where(rise > 0, rise, fall),
            slope=master.cost + slope,
        )

    def start(self, box: Problem, near: Floats, separations: int = 0) -> Iterate | None:
        """A round at the box's point that is nearest, with its integers relaxed."""
        point = self.nearest(box.relaxed(), near)
        return None if point is None else self.evaluate(box, point, separations)

    def advance(self, box: Problem, best: Iterate, optimum: Floats) -> Iterate | None:
        """A round on the way to the master's `optimum`; the better of that and `best`."""
        iterate = self.evaluate(box, best.point + best.stride * (optimum - best.point))
        if iterate is None or iterate.cost == math.inf:
            return iterate
        (least, most), growth = self.settings.strides, self.settings.stride_growth
        # New cutting planes may have made the best point dearer than it was found to be.
        if iterate.cost < best.cost or iterate.slope @ (best.point - iterate.point) > 0:
            return replace(iterate, stride=min(best.stride * growth, most))
        return replace(best, stride=max(best.stride / growth, least))

    def converge(
        self,
        box: Problem,
        near: Floats,
        precision: float,
        rounds: int,
        cutoff: float = math.inf,
        separations: int = 0,
    ) -> Iterate | None:
        """The best point found in the box, starting from one `near` it; None if there is none.

        It stops within `precision` of the box's optimum, or when that cannot beat `cutoff`.
        """
        if self.master.lowest(box).bound >= cutoff:
            return None
        best = self.start(box, near, separations)
        for _ in range(rounds):
            if best is None or best.cost == math.inf:
                break
            answer = self.master.lowest(box)
            if answer.x is None or answer.bound >= min(cutoff, best.cost - precision):
                break
            best = self.advance(box, best, answer.x)
        return best if best and best.cost < math.inf else None

    def firm(self, box: Problem) -> Iterate | None:
        """A point from which no block departs, but to raise a limit.

        Points on the way only ever approach one, so this tries the master's own optima.
        """
        for _ in range(self.settings.resizing_rounds):
            answer = self.master.lowest(box)
            iterate = None if answer.x is None else self.evaluate(box, answer.x)
            if iterate is None or iterate.cost == math.inf:
                break
            if (iterate.departures[~self.partition.limits] <= TOLERANCE).all():
                return iterate
            settled = iterate.cost - answer.bound < iterate.departures @ self.prices / 2
            if settled and (not self.raise_prices(iterate, 0.0) or self.has_raised_prices(3)):
                break
        return None

    def raise_prices(self, best: Iterate, precision: float) -> bool:
        """Make dearer the departures that an optimum leans on. False if there are none."""
        leaning = (best.departures > TOLERANCE) & (self.prices < _DEAREST * self.firm_prices)
        if best.departures[leaning] @ self.prices[leaning] <= precision:
            return False
        self.prices = np.where(leaning, self.settings.price_growth * self.prices, self.prices)
        return True

    def has_raised_prices(self, times: int) -> bool:
        return bool((self.prices >= self.settings.price_growth**times * self._first_prices).any())

    def is_infeasible(self, box: Problem, near: Floats) -> bool:
        """Phase one: whether the blocks are proven to depart from every point of the box."""
        loop = copy.copy(self)
        loop._priced, loop.prices = False, np.ones(near.size)
        blocks = self.partition.blocks
        free = replace(self.master.problem, cost=0 * near, offset=0.0, penalty=None)
        loop.master = Master(free, blocks, np.zeros(len(blocks)), self.clock)
        loop.converge(box, near, _INFEASIBLE, self.settings.resizing_rounds, cutoff=_INFEASIBLE)
        return loop.master.lowest(box).bound >= _INFEASIBLE

    def without_traces(self, box: Problem, best: Iterate, negligible: float) -> Problem | None:
        """The box without the traces in `best`; None if it has none.

        A point on the way to the master's optimum keeps a little of what that does not buy. A trace
        is a small part of a purchase, a size that costs less than is `negligible`, or a sliver.
        """
        x = self.master.lowest(box).x
        if x is None:
            return None
        target = np.where(box.integer, np.round(x), box.lower)
        excess, prices = abs(best.needs - target), box.size_prices
        trace = np.divide(negligible, prices, out=np.zeros(prices.shape), where=prices > 0)
        is_small = excess < np.where(box.integer, _TRACE, trace)
        traces = self.partition.design & (abs(x - target) <= TOLERANCE) & is_small
        traces[self.slivers(best.needs, negligible)] = True
        if not excess[traces].any():
            return None
        return box.bounded(np.flatnonzero(traces), target[traces], target[traces])

    def slivers(self, point: Floats, negligible: float) -> Ints:
        """The limits that are tiny beside the point's other sizes, at a `negligible` cost."""
        master = self.partition.master
        is_size = self.partition.design & ~master.integer & (master.size_prices > 0)
        excess = np.where(is_size, point - master.lower, 0.0)
        is_tiny = point < self.settings.sliver * point[is_size].max(initial=0.0)
        is_cheap = (excess > 0) & (master.size_prices * excess < negligible)
        return np.flatnonzero(self.partition.limits & is_tiny & is_cheap)

    def nearest(self, box: Problem, point: Floats) -> Floats | None:
        """The nearest point of the box. It rather buys too much than falls short of `point`."""
        return nearest(box, point, self.firm_prices * self.partition.in_blocks, self.clock)

    def rounded(self, point: Floats) -> Floats | None:
        """The nearest design with whole purchases, which buys no sliver of a unit if it can."""
        master, point = self.partition.master, point.copy()
        for column in master.capacities:
            if point[column] < self.settings.sliver * point[peers(master, column)].max():
                point[column] = master.lower[column]
        return self.nearest(master, point)

    def _opened(self, box: Problem, point: Floats) -> Floats:
        """The point with the limits that cost nothing as wide as its rows allow."""
        widest = np.maximum(box.upper.clip(max=FAR), point)
        return box.nudged(point, self._free, widest[self._free])


def _least(block: Problem) -> float:
    """What a block costs at the least, by its columns' bounds alone."""
    priced = block.cost != 0
    return float(block.cost[priced] @ np.where(block.cost > 0, block.lower, block.upper)[priced])
