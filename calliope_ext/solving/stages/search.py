"""What the stages share: the best schedule, the best bound, and when to stop."""

import math
from collections.abc import Mapping
from typing import Any

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.linking import settle
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.solving.outcome import Progress, SolveOptions

_REPORT_SECONDS = 0.25
_INSIDE = 0.999  # aim just inside the gap, so that rounding cannot leave the result outside it


class Search:
    """The state of one solve of an unlinked problem.

    `sense` is −1 where the problem is the negative of a maximisation; it only affects reports.
    `solver_options` are the modeller's, for the runs of HiGHS that branch on the whole horizon.
    """

    def __init__(
        self,
        problem: Problem,
        options: SolveOptions,
        clock: Clock,
        sense: int = 1,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem = problem
        self.options = options
        self.clock = clock
        self.sense = sense
        self.solver_options = {
            **(solver_options or {}),
            "mip_rel_gap": _INSIDE * options.gap,
            "mip_abs_gap": _INSIDE * options.absolute_gap,
        }
        self.x: Floats | None = None
        self.objective = math.inf
        self.pending = math.inf
        """The objective of a schedule that the solver has found but not yet returned."""
        self.bound = -math.inf
        self.stage = ""
        self.trace: list[Progress] = []

    @property
    def allowance(self) -> float:
        """How far the bound may be below the objective when the search ends."""
        if self.x is None:
            return 0.0
        return max(self.options.gap * abs(self.objective), self.options.absolute_gap)

    @property
    def cutoff(self) -> float:
        """The bound to prove: only schedules cheaper than this need ruling out."""
        return self.objective - _INSIDE * self.allowance

    @property
    def proven(self) -> bool:
        """Whether the gap is met, up to the solver's tolerance, or there is no schedule at all."""
        if self.x is None:
            return self.bound == math.inf
        noise = TOLERANCE * (1 + abs(self.objective))
        return self.objective - self.bound <= max(self.allowance, noise)

    @property
    def over(self) -> bool:
        return self.proven or self.clock.left <= 0

    def enter(self, stage: str) -> None:
        self.stage = stage
        self.report()

    def offer(self, x: Floats) -> None:
        """Keep `x` if it is the best so far. It must be feasible, with nothing leaked."""
        objective = self.problem.objective(x)
        if objective < self.objective:
            self.x, self.objective = x, objective
            self.clock.found()
            self.report()

    def offer_integers(self, x: Floats) -> None:
        """Offer the best schedule that has the integers of `x`, even if the time is up."""
        settled = settle(self.problem, x, Clock()).x
        if settled is not None:
            self.offer(settled)

    def prove(self, bound: float) -> None:
        """Record a bound that holds for the whole problem."""
        if bound > self.bound:
            first, self.bound = self.bound == -math.inf, bound
            if first or self.clock.elapsed - self.trace[-1].seconds > _REPORT_SECONDS:
                self.report()

    def report(self) -> None:
        objective = min(self.pending, self.objective)
        figures = (objective, min(self.bound, objective))
        shown = [self.sense * figure if math.isfinite(figure) else None for figure in figures]
        progress = Progress(self.clock.elapsed, self.stage, *shown)
        self.trace.append(progress)
        if self.options.on_progress:
            self.options.on_progress(progress)
