"""All that the steps of one run share: the best schedule, the bound, the trace and how it ended."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import calliope

from calliope_ext.errors import PartLoadWarning
from calliope_ext.mip.clock import INTERRUPTED, Clock
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import KeepIncumbent, Outcome, Progress, SolveOptions, Status
from calliope_ext.mip.search import FALSE_BOUND
from calliope_ext.model.joined import JoinedModel
from calliope_ext.results.caveats import OffFit
from calliope_ext.results.checkpoint import Incumbent

LOGGER = logging.getLogger(__name__)

_ROUNDING = 1e-5  # of the turnover: how far solvers' tolerances can lift a bound


@dataclass(frozen=True)
class Solution:
    """Models that have a schedule, with that schedule's figures."""

    joined: JoinedModel
    objective: float
    penalty: float | None
    turnover: float | None
    off_fit: tuple[OffFit, ...] = ()
    """The units whose flows left their fits, which may make the objective too good."""

    @property
    def tolerance(self) -> float:
        """A difference in the objective that a solver's rounding explains."""
        return TOLERANCE * (self.turnover or 0.0)


class SolveState:
    """How a run stands, after any number of solves.

    Args:
        options: The gap that the run is to meet, and where its progress goes.
        clock: The time limit of all its solves together.
        on_incumbent: Hears of each schedule that is the best so far.
    """

    def __init__(
        self,
        options: SolveOptions,
        clock: Clock,
        on_incumbent: Callable[[Incumbent], None] | None = None,
    ) -> None:
        self.options, self.clock, self._on_incumbent = options, clock, on_incumbent
        self.sense = 1
        """1 if the model minimises, and −1 if it maximises."""
        self.best: Solution | None = None
        self.latest: Solution | None = None
        """The schedule of the last solve, which need not be the best."""
        self.lower_bound = -math.inf
        """The best bound so far, as that of a minimisation."""
        self.trace: list[Progress] = []
        self.status: Status = "no_solution"
        self.reason: str | None = None
        """What went wrong in the last solve, or what held its gap open."""
        self.stopped = False
        """Whether no further solve is to be made."""
        self.limits_are_guessed = False
        self.has_incumbent = False
        """Whether any solve has come upon a schedule, even one that is still going."""
        self._set_aside: tuple[Solution, float, list[Progress]] | None = None

    @property
    def upper_bound(self) -> float:
        """The best schedule's objective, as that of a minimisation."""
        return math.inf if self.best is None else self.sense * self.best.objective

    @property
    def gap_is_met(self) -> bool:
        """Whether the best schedule is on its fits, and proven as good as was asked."""
        if self.best is None or self.best.off_fit:
            return False
        return self.options.gap_is_met(
            self.upper_bound,
            self.lower_bound,
            penalty=self.sense * (self.best.penalty or 0.0),
            tolerance=self.best.tolerance,
        )

    def offer(self, solution: Solution) -> None:
        """Keep a schedule if it is no worse than the best. Off-fit flows count as worse."""
        self.latest, self.has_incumbent = solution, True
        self.clock.found()
        is_no_worse = self.sense * solution.objective <= self.upper_bound + solution.tolerance
        if self.best is None or self.best.off_fit or (is_no_worse and not solution.off_fit):
            self.best = solution
            self._check_bound()

    def raise_bound(self, bound: float) -> None:
        """Record a bound of the minimisation, if it is better than the one in hand."""
        if self.reason != FALSE_BOUND:
            self.lower_bound = max(self.lower_bound, bound)
            self._check_bound()

    def note_ending(self, status: Status, reason: str | None = None) -> None:
        """Record how a solve ended. If it was interrupted, the run stops."""
        self.status, self.reason = status, reason
        if status == "infeasible" and not self.limits_are_guessed:
            self.best = self._set_aside = None
        if self.clock.interrupted:
            self.stopped = True

    def stop(self, reason: str | None, status: Status = "stalled") -> None:
        """End the run with what it has. `reason` is for the user."""
        LOGGER.info("The run stops as `%s`. %s", status, reason or "")
        self.status, self.reason, self.stopped = status, reason, True

    def drop_false_bound(self) -> None:
        """Give up the proof, since a bound lay above a schedule that was checked."""
        self.lower_bound = -math.inf
        self.stop(FALSE_BOUND)

    @contextmanager
    def keeping_incumbent(self, *also: type[BaseException]) -> Iterator[None]:
        """An error or a second Ctrl-C in the block stops the run, but loses no schedule."""
        with KeepIncumbent(self._has_solution, (KeyboardInterrupt, *also)) as guard:
            yield
        if guard.failure:
            self.stop(guard.failure)
        elif guard.interrupted:
            self.clock.stop(INTERRUPTED)
            self.stop(None, "time_limit")

    @contextmanager
    def under_guessed_limits(self) -> Iterator[None]:
        """A schedule that is found in the block is a true one, but a bound proves nothing."""
        self.limits_are_guessed = True
        try:
            yield
        finally:
            self.limits_are_guessed, self.lower_bound = False, -math.inf

    def set_aside(self) -> None:
        """Start afresh on other fits, whose figures cannot be compared with those in hand."""
        assert self.best is not None
        self._set_aside = self.best, self.lower_bound, self.trace
        self.best, self.latest, self.lower_bound, self.trace = None, None, -math.inf, []

    def fall_back(self) -> None:
        """Return to what was set aside, if no schedule has been found since."""
        if self.best is None and self._set_aside is not None:
            LOGGER.info("There is no schedule on the new fits, so that on the first ones stands.")
            self.best, self.lower_bound, self.trace = self._set_aside
            self.latest = self.best
        self._set_aside = None

    def show(self, stage: str, detail: str = "") -> Progress:
        """Report the figures in hand."""
        return self.report(Progress(self.clock.elapsed, stage, None, None, detail=detail))

    def report(self, step: Progress) -> Progress:
        """Pass on one solve's progress as that of the whole run."""
        step = self._of_whole_run(step)
        self.trace.append(step)
        if self.options.on_progress:
            with suppress(OSError):  # a closed terminal or pipe is no reason to end the solve
                self.options.on_progress(step)
        return step

    def checkpoint(
        self, joined: JoinedModel, step: Progress, schedule: Callable[[], Floats | calliope.Model]
    ) -> None:
        """Pass on a schedule of a solve that is still going, if it is the best of the run."""
        self.has_incumbent = True
        self.clock.found()
        shown = self._of_whole_run(step)
        if self._on_incumbent and shown.objective == step.objective:
            self._on_incumbent(Incumbent(joined, shown, schedule, tuple(self.trace)))

    def outcome(self) -> Outcome:
        """The best schedule's figures with the best bound, and the status that follows."""
        best, status, bound = self.best, self.status, self._bound()
        if best is None:
            if status != "infeasible":
                status = "no_solution"
            return Outcome(status, None, None, (), self.clock.interrupted, reason=self.reason)
        if self.gap_is_met:  # one solve's schedule and another's bound may meet it between them
            status = "solved"
        elif status == "no_solution":
            status = "time_limit"
        elif status == "solved" and best is not self.latest:
            status = "stalled"
        figures = best.penalty, best.turnover
        return Outcome(
            status, best.objective, bound, (), self.clock.interrupted, *figures, self.reason
        )

    def _has_solution(self) -> bool:
        return self.best is not None or self._set_aside is not None

    def _bound(self) -> float | None:
        """The bound in the model's own sense."""
        if not math.isfinite(self.lower_bound):
            return None
        return self.sense * min(self.lower_bound, self.upper_bound) + 0.0

    def _of_whole_run(self, step: Progress) -> Progress:
        """The step, with the schedule and the bound of an earlier solve where those are better."""
        best = self.best
        is_worse = step.objective is None or self.sense * step.objective > self.upper_bound
        if is_worse and best is not None and not best.off_fit:
            step = replace(
                step, objective=best.objective, penalty=best.penalty, turnover=best.turnover
            )
        if self.limits_are_guessed:
            return replace(step, bound=None, stage="limits", detail=step.stage)
        if step.bound is None or self.sense * step.bound < self.lower_bound:
            return replace(step, bound=self._bound())
        return step

    def _check_bound(self) -> None:
        """A bound may pass a schedule by rounding. By more, it is false."""
        best = self.best
        if best is None or best.off_fit:
            return
        rounding = _ROUNDING * (best.turnover or 0.0) + TOLERANCE * abs(best.penalty or 0.0)
        if self.lower_bound > self.upper_bound + rounding:
            warnings.warn(FALSE_BOUND, PartLoadWarning, stacklevel=2)
            self.drop_false_bound()
