"""A box of designs with the same large purchases, and its LP with cuts."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from highspy import HighsBasis

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.cuts.box_cuts import Cuts
from calliope_ext.mip.cuts.pool import CutPool, CutRows
from calliope_ext.mip.matrix.highs import DEVEX, UNSCALED, Answer, Solver
from calliope_ext.mip.matrix.presolve import Presolved, presolve
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.settings import Settings

_MARGIN = 1.01  # for the tolerance of a dual


@dataclass(frozen=True)
class LPState:
    """Where a run of the LP ended, and all that is needed to go on from there."""

    bound: float
    x: Floats
    cuts: Cuts
    basis: HighsBasis
    sensitivities: Floats
    """What the bound would gain, to first order, if each design column were fixed where it is."""


class CuttingPlaneLP:
    """The LP of an unlinked `problem` in any box of its design. All boxes share one cut pool."""

    def __init__(self, problem: Problem, clock: Clock, settings: Settings) -> None:
        self.problem, self.clock, self.settings = problem, clock, settings
        self.pool = CutPool(problem, clock, settings)
        self._warm: tuple[LPState, CutRows] | None = None

    def solve(self, box: Problem, near: LPState | None = None) -> tuple[float, LPState | None]:
        """The bound and the optimum with the known cuts, starting from those of a box `near` it."""
        return self._finish(self._load(box, near))

    def separate(self, box: Problem, state: LPState) -> tuple[float, LPState | None]:
        """The same after a round of new cuts against the box's last optimum."""
        rows = self._warm[1] if self._warm and self._warm[0] is state else self._load(box, state)
        rows.add(self.pool.separate(box, state.x))
        return self._finish(rows)

    def ceilings(self, box: Problem, state: LPState, cutoff: float) -> Floats:
        """The box's upper limits, lowered to the capacities that could still beat `cutoff`.

        The LP's cost is convex in a capacity, so it lies above its tangent at any trial size. The
        trial adds as much capacity as the whole gap would pay for.
        """
        x, gap, upper, prices = state.x, cutoff - state.bound, box.upper.copy(), box.size_prices
        for column in box.capacities[prices[box.capacities] > 0] if gap > 0 else ():
            size, low = x[column] + gap / prices[column], box.lower[column]
            if size >= low + self.settings.worth_tightening * (upper[column] - low):
                continue
            lp = self._load(box, state).lp
            lp.set_bounds([column], size, size)
            answer = lp.run()
            if answer.bound == np.inf:
                upper[column] = size
            elif answer.finished and (slope := lp.reduced_costs()[column]) > 0:
                reach = size - x[column] + (cutoff - answer.bound) / slope
                upper[column] = min(upper[column], x[column] + _MARGIN * max(reach, 0.0))
        return upper

    def rest(self) -> None:
        """Free the solver's memory."""
        self._warm = None

    def _load(self, box: Problem, near: LPState | None) -> CutRows:
        rows = CutRows(Solver(box.relaxed(), self.clock, DEVEX | UNSCALED), box)
        if near is not None:
            rows.add(near.cuts)
            rows.lp.restart_from(near.basis)
        return rows

    def _finish(self, rows: CutRows) -> tuple[float, LPState | None]:
        """Solve, once more with the pool's violated cuts, and shed the cuts that are idle."""
        self._warm, box = None, rows.box
        first: Answer = rows.lp.run()
        again = first.optimum is not None and rows.add(self.pool.violated(box, first.optimum))
        answer = rows.lp.run() if again else first
        x, bound = answer.optimum, max(first.bound, answer.bound)
        if x is None:
            return bound, None
        sensitivities = rows.sensitivities(x)[box.design]
        rows.purge(x)
        state = LPState(bound, x, rows.held, rows.lp.basis(), sensitivities)
        self._warm = state, rows
        return bound, state


@dataclass(frozen=True)
class Box:
    """A node of the branch-and-bound whose large purchases are fixed."""

    presolved: Presolved
    """How its columns stand to those of the search's problem."""
    lp: CuttingPlaneLP
    problem: Problem
    bound: float
    state: LPState | None = None
    """The optimum of its LP or, until it is `solved`, of its parent's."""
    solved: bool = False
    gain: float = math.inf
    """What the last round of cuts added to the LP's bound."""
    rounds: int = 0
    depth: int = 0
    turns: int = 0
    """How many sub-MIPs it has had, with the boxes that it was split from."""

    @classmethod
    def of(cls, problem: Problem, bound: float, clock: Clock, settings: Settings) -> Self:
        presolved = presolve(problem)
        small = presolved.problem
        return cls(presolved, CuttingPlaneLP(small, clock, settings), small, bound)

    @property
    def x(self) -> Floats | None:
        return self.state.x if self.state and self.solved else None

    def within(self, problem: Problem) -> Self:
        """The part of the box that has the problem's narrower limits."""
        return replace(self, problem=problem, solved=False, gain=math.inf, depth=self.depth + 1)

    def lifted(self) -> Self:
        """The box with its LP solved or, if that is done, with one more round of cuts."""
        gain = math.inf
        if self.state is None or not self.solved:
            bound, state = self.lp.solve(self.problem, self.state)
        else:
            bound, state = self.lp.separate(self.problem, self.state)
            if self.rounds > self.lp.settings.first_cut_rounds:
                gain = bound - self.state.bound
        return replace(
            self,
            bound=max(self.bound, bound),
            state=state,
            solved=True,
            gain=gain if state else 0.0,
            rounds=self.rounds + 1,
        )
