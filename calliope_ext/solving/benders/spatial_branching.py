"""Lifting a long horizon's bound further, by splitting the range of a capacity.

Hull cuts are stronger in each half. What the blocks say there holds for that half alone, so each
has its own copy of the master.
"""

import math
from dataclasses import dataclass

import numpy as np

from calliope_ext.solving.benders.branch_and_bound import BranchAndBound
from calliope_ext.solving.benders.cutting_planes import confine, tightened
from calliope_ext.solving.benders.elastic import Terms
from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.benders.subproblem import Subproblem
from calliope_ext.solving.branching.spatial import NEW_CUTS, ranges_beside
from calliope_ext.solving.matrix.problem import Problem
from calliope_ext.solving.search import Search

MAX_SPLITS = 12

WORTHWHILE = 0.02
"""What a first split must promise, as a share of what hull cuts have gained."""

IN_REACH = 4
"""Other splits are made only if this many times their promise would meet the gap."""


@dataclass(frozen=True)
class _Part:
    bound: float
    box: Problem
    tree: BranchAndBound


class SpatialBranching:
    """The parts that `box` has been split into. Outside it, no design beats the best schedule."""

    def __init__(self, tree: BranchAndBound, box: Problem, search: Search, first: float) -> None:
        """`tree` has the box's hull cuts, and `first` is the relaxation's cost without any."""
        self.search, self._first, self._root = search, first, _Part(search.bound, box, tree)
        self._parts = [self._root]

    @property
    def best(self) -> Iterate | None:
        """The relaxed design of the part with the lowest bound."""
        return self._parts[0].tree.best

    def run(self, cutoff: float, deadline: float, *, at_least_once: bool = False) -> None:
        """Split while the bound may reach `cutoff`, and leave the blocks as they were."""
        search = self.search
        while len(self._parts) <= MAX_SPLITS and search.bound < cutoff and not search.over:
            if search.clock.elapsed > deadline or not self._split(cutoff, deadline, at_least_once):
                break
            self._parts.sort(key=lambda part: part.bound)
        confine(self._root.tree.rounds, self._root.box)

    def _split(self, cutoff: float, deadline: float, at_least_once: bool) -> bool:
        part, *parts = self._parts
        trial, rounds = part.tree.best, part.tree.rounds
        if trial is None or not rounds.split.capacities.size:
            return False
        confine(rounds, part.box)
        column, promise = _most_promising(rounds, trial)
        first = at_least_once and not parts
        worthwhile = first and promise >= WORTHWHILE * (trial.cost - self._first)
        in_reach = IN_REACH * promise >= cutoff - part.bound
        if promise <= part.tree.precision(trial) or not (worthwhile or in_reach):
            return False
        floor = -math.inf  # nothing is proven until the second half has its turn
        ranges, clock = ranges_beside(part.box, column, trial.point[column]), self.search.clock
        for ends, share in zip(ranges, (0.4, 0.8), strict=True):
            until = clock.elapsed + share * (deadline - clock.elapsed)
            parts.append(self._bounded(part, part.box.bounded([column], *ends), floor, until))
            floor = min(one.bound for one in parts)
        self._parts = parts
        return True

    def _bounded(self, parent: _Part, box: Problem, floor: float, deadline: float) -> _Part:
        """A half of the parent. `floor` is the bound of all designs outside the half."""
        search, rounds, bound = self.search, parent.tree.rounds.within(box), parent.bound

        def on_bound(found: float) -> None:
            nonlocal bound
            bound = max(bound, found)
            search.update_bound(min(bound, floor, search.objective))

        tree = BranchAndBound(rounds, parent.tree.precision, on_bound)
        confine(rounds, box)
        on_bound(rounds.master.lowest(box).bound)
        assert parent.tree.best
        point = rounds.master.nearest(box, parent.tree.best.point)
        if point is not None and (trial := rounds.evaluate(point)):
            tree.start_at(trial)
            tree = tightened(tree, search, deadline, self._first, turns=2)
        return _Part(bound, box, tree)


def _most_promising(rounds: BendersLoop, trial: Iterate) -> tuple[int, float]:
    """A capacity's column in the master, and what splitting its range might gain."""
    master, blocks = rounds.split.master, rounds.split.blocks
    terms = Terms(trial.point, rounds.prices, master.lower, master.upper)
    asked = {number: (terms.of(block.shared),) for number, block in enumerate(blocks)}
    sensitivities = np.sum(
        list(rounds.workers.ask(Subproblem.sensitivities, asked).values()), axis=0
    )
    return int(rounds.split.capacities[sensitivities.argmax()]), NEW_CUTS * float(
        sensitivities.max()
    )
