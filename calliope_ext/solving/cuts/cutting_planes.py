"""A problem's LP with hull cuts, in any box of its design. All boxes share one pool of cuts."""

from dataclasses import dataclass, field

import numpy as np
from highspy import HighsBasis

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.cuts.lift_and_project import VIOLATION, lift_and_project
from calliope_ext.solving.cuts.pool import mccormick
from calliope_ext.solving.matrix.highs import DEVEX, UNSCALED, Answer, Solver
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem

_SLACK = 1e-2
"""A cut with this much room leaves the LP, and waits in the pool."""

_WORTH_A_PROBE = 0.75
"""A limit is probed only if it may fall to this share of its range."""

_MARGIN = 1.01  # for the tolerance of a dual


@dataclass(frozen=True)
class LPState:
    """Where a run of the LP ended, and all that is needed to go on from there."""

    bound: float
    x: Floats | None = None
    """None if the box is infeasible, or the LP was not solved."""
    used: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    """The cuts that the LP holds, as places in the pool."""
    basis: HighsBasis | None = None
    sensitivities: Floats = field(default_factory=lambda: np.zeros(0))
    """What the bound would gain, to first order, if each design column were fixed where it is."""


class CuttingPlaneLP:
    """A `box` is the unlinked `problem` with narrower limits on its design."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.pool = mccormick(problem, upper=True) + mccormick(problem, upper=False)
        self._last: LPState | None = None

    def solve(self, box: Problem, near: LPState | None = None) -> LPState:
        """The optimum with the cuts that are known, starting from that of a box `near` it."""
        self._load(box, near or LPState(-np.inf))
        return self._finish(self._lp.run_surely())

    def tighten(self, box: Problem, relaxed: LPState) -> LPState:
        """The box's optimum after one more round of cuts against its last one."""
        assert relaxed.x is not None
        if relaxed is not self._last:
            self._load(box, relaxed)
        known = len(self.pool)
        self.pool += lift_and_project(box, relaxed.x, self.clock)
        return self._finish(self._with(np.arange(known, len(self.pool))))

    def ceilings(self, box: Problem, relaxed: LPState, cutoff: float) -> Floats:
        """The box's upper limits, lowered to the capacities that could still beat `cutoff`.

        The LP's cost is convex in a capacity, so it lies above its tangent at any trial size. The
        trial adds as much capacity as the whole gap would pay for.
        """
        x, gap, upper = relaxed.x, cutoff - relaxed.bound, box.upper.copy()
        assert x is not None
        for column in box.capacities[box.cost[box.capacities] > 0] if gap > 0 else ():
            size, low = x[column] + gap / box.cost[column], box.lower[column]
            if size >= low + _WORTH_A_PROBE * (upper[column] - low):
                continue
            lp = self._solver(box, relaxed)
            lp.set_bounds([column], size, size)
            answer = lp.run_surely()
            if answer.bound == np.inf:
                upper[column] = size
            elif answer.finished and (slope := lp.reduced_costs()[column]) > 0:
                reach = size - x[column] + (cutoff - answer.bound) / slope
                upper[column] = min(upper[column], x[column] + _MARGIN * max(reach, 0.0))
        return upper

    def rest(self) -> None:
        """Free the solver's memory."""
        if self._last is not None:
            self._last = None
            del self._lp

    def _load(self, box: Problem, near: LPState) -> None:
        self._box, self._used, self._lp = box, near.used, self._solver(box, near)

    def _solver(self, box: Problem, near: LPState) -> Solver:
        lp = box.relaxed().with_rows(*self.pool[near.used].within(box), np.inf)
        solver = Solver(lp, self.clock, DEVEX | UNSCALED)
        if near.basis is not None:
            solver.restart_from(near.basis)
        return solver

    def _with(self, cuts: Ints) -> Answer:
        self._lp.add_rows(*self.pool[cuts].within(self._box), np.inf)
        self._used = np.append(self._used, cuts)
        return self._lp.run_surely()

    def _finish(self, answer: Answer) -> LPState:
        """Add the pool's most violated cut for each switch, and shed the cuts that are idle."""
        box, bound, self._last = self._box, answer.bound, None
        if answer.x is not None and answer.finished:
            misses = self.pool.misses(box, answer.x)
            missed = np.flatnonzero(misses > VIOLATION)
            missed = missed[np.argsort(-misses[missed], stable=True)]
            if missed.size:
                worst = np.unique(self.pool.switch[missed], return_index=True)[1]
                answer = self._with(missed[worst])
        x, bound = answer.x, max(bound, answer.bound)
        if x is None or not answer.finished:
            return LPState(bound)
        height, held = box.row_lower.size, self.pool[self._used]
        sensitivities = held.sensitivities(box, x, self._lp.duals()[height:])
        idle = held.misses(box, x) < -_SLACK
        self._lp.delete_rows(height + np.flatnonzero(idle))
        self._used = self._used[~idle]
        self._last = LPState(
            bound, x, self._used, self._lp.highs.getBasis(), sensitivities[box.design]
        )
        return self._last
