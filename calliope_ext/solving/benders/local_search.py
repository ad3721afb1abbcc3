"""Searching for the design that is best with whole on/off.

A relaxed unit has no minimum load, so the relaxation builds large units and no small ones, and
sees little use in stores. Here a design costs what the relaxation says of the whole horizon, plus
what whole on/off adds on a sample of days. Units and stores are moved one at a time, and after each
move the master sizes all else again.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.benders.moves import Move, builds_of, moves_of, resizes_of
from calliope_ext.solving.benders.operating import operate
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Ints, Problem

SAMPLE_DAYS = 28
MOVE_SIZES = (0.3, 0.15, 0.07)
RESIZING_ROUNDS = 6

_HOPE = 0.4
"""Of what whole on/off adds, the most that a move is thought to save, unless it builds a unit."""

_LEAST_GAIN = 1 / 16  # of the precision: much of a sample's error is the same for two designs
_WATCHED = 4
_OPERABLE = 0.2  # of the turnover: the most that whole on/off may add to a first design

Pass = tuple[Iterable[tuple[Move, ...]], float]
"""Moves, and their size."""


@dataclass(frozen=True)
class Design:
    box: Problem
    """The master's problem, with the units' capacities fixed and floors under the stores."""
    trial: Iterate
    excesses: dict[int, float]
    """By block, what whole on/off adds, times the weight of its sample."""
    growth: float
    """The price of the limits that the samples had to raise."""

    @property
    def cost(self) -> float:
        return self.trial.cost + sum(self.excesses.values()) + self.growth


class LocalSearch:
    def __init__(
        self, rounds: BendersLoop, day: int, precision: float, on_design: Callable[[str], None]
    ) -> None:
        """`day` is in timesteps. `precision` is the cost that a sample may overlook."""
        self.rounds, self.split, self.day = rounds, rounds.split, day
        self.precision, self._on_design = precision, on_design
        self.count = 0
        self._seen: list[Floats] = []
        days = self.split.problem.hours.size // day
        stride = max(2, days // SAMPLE_DAYS)
        stride -= stride % 7 == 0  # which would sample one day of the week
        self.spans: dict[int, list[tuple[int, int]]] = defaultdict(list)
        sample = np.arange(stride // 2, days, stride)
        self.weight = days / sample.size
        self._add(day * sample)

    def watch(self, steps: Ints) -> bool:
        """Add to the sample the days of a few of these timesteps. False if it has them all."""
        before = self._sampled()
        self._add(steps[:: max(1, math.ceil(steps.size / _WATCHED))])
        return self._sampled() > before

    def operable(self, start: Iterate, deadline: float) -> Iterate:
        """The first design found from `start` whose sample has a schedule at a sane cost."""
        design = self._assessed(start, deadline)
        if design is None:
            return start
        passes = [(builds_of(self.split), MOVE_SIZES[0]), *self._passes()]
        return self._climb(design, passes, _OPERABLE * start.turnover, deadline).trial

    def built_out(self, starts: Sequence[Iterate], deadline: float) -> Design | None:
        """The best of `starts`, once each has had the unbuilt units that pay."""
        self._seen = []
        builds = [(list(builds_of(self.split)), MOVE_SIZES[0])]
        designs = [
            self._climb(design, builds, self.precision, deadline)
            for start in starts
            if (design := self._assessed(start, deadline))
        ]
        return min(designs, key=lambda design: design.cost, default=None)

    def improve(self, design: Design, deadline: float, goal: float) -> Design:
        """The best design found from this one, by the deadline or down to a cost of `goal`."""
        return self._climb(design, self._passes(), self.precision, deadline, goal)

    def _passes(self) -> list[Pass]:
        *coarse, fine = MOVE_SIZES
        return [*((moves_of(self.split), size) for size in coarse), (resizes_of(self.split), fine)]

    def _assessed(self, start: Iterate, deadline: float) -> Design | None:
        if self.rounds.workers.clock.elapsed >= deadline:
            return None
        trial = self.rounds.evaluate(start.point)  # the blocks may have gained cuts since
        return None if trial is None else self._sampled_design(self.split.master, trial, None)

    def _climb(
        self,
        best: Design,
        passes: Iterable[Pass],
        enough: float,
        deadline: float,
        goal: float = -math.inf,
    ) -> Design:
        """Repeat each move while it pays, until whole on/off adds no more than is `enough`."""
        clock = self.rounds.workers.clock
        for moves, size in passes:
            for ways in moves:
                for move in ways:
                    before = best
                    while best.cost - best.trial.cost > enough and clock.elapsed < deadline:
                        if best.cost <= goal:
                            return best
                        better = self._try(best, move(best.box, best.trial.needs, size))
                        if better is None:
                            break
                        best = better
                    if best is not before:
                        break
        return best

    def _add(self, steps: Ints) -> None:
        starts = [block.first for block in self.split.blocks]
        for step in steps:
            block = int(np.searchsorted(starts, step, side="right")) - 1
            first = int(step - starts[block]) // self.day * self.day
            span = first, min(first + self.day, self.split.blocks[block].problem.hours.size)
            self.spans[block] = sorted({*self.spans[block], span})

    def _sampled(self) -> int:
        return sum(map(len, self.spans.values()))

    def _try(self, best: Design, box: Problem | None) -> Design | None:
        """The best design in the box, if it is better."""
        point = None if box is None else self.rounds.master.nearest(box, best.trial.point)
        if box is None or point is None:
            return None
        costly = box.purchases[box.cost[box.purchases] > 0]
        unused = costly[np.round(point[costly]) > box.lower[costly]]
        point = box.nudged(point, unused, box.lower[unused])
        cutoff = best.cost - _LEAST_GAIN * self.precision
        units = self.split.capacities
        builds = ((best.trial.needs[units] <= TOLERANCE) & (point[units] > TOLERANCE)).any()
        relaxed_cutoff = cutoff if builds else best.trial.cost + _HOPE * (cutoff - best.trial.cost)
        trial = self.rounds.converge(
            box.fixed(box.purchases, point),
            point,
            lambda _: self.precision,
            cutoff=relaxed_cutoff,
            rounds=RESIZING_ROUNDS,
        )
        if trial is None or trial.cost >= relaxed_cutoff:
            return None
        sizes = trial.needs[self.split.design & (box.cost > 0)]
        if any(np.allclose(sizes, other, rtol=0.005, atol=TOLERANCE) for other in self._seen):
            return None
        self._seen.append(sizes)
        design = self._sampled_design(box, trial, best)
        return design if design and design.cost < cutoff else None

    def _sampled_design(self, box: Problem, trial: Iterate, rival: Design | None) -> Design | None:
        """None if it has no schedule, or half of the sample shows that it loses to its rival."""
        self.count += 1
        self._on_design(f"design {self.count}")
        blocks, excesses = sorted(self.spans), {}
        growth = np.zeros(trial.point.size)
        for half in (blocks[0::2], blocks[1::2]):
            spans = {block: self.spans[block] for block in half}
            answers = operate(self.rounds, trial, spans, self.precision)
            if answers is None:
                return None
            terms, operations = answers
            for block, operation in operations.items():
                shared = self.split.blocks[block].shared
                moved = abs(operation.x[operation.x.size - shared.size :] - terms.point[shared])
                growth[shared] = np.maximum(growth[shared], moved)
                excesses[block] = self.weight * operation.excess
            if rival and len(excesses) < len(blocks):
                gain = sum(rival.excesses[block] - excesses[block] for block in half)
                hope = 2 * gain + abs(gain) + rival.growth
                if trial.cost - hope > rival.trial.cost:
                    return None
        box = box.fixed(self.split.capacities, trial.needs)
        return Design(box, trial, excesses, float(growth @ self.rounds.prices))
