"""What every run has: derived limits, one trace, and the best schedule of several solves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import calliope
import xarray as xr

from calliope_ext.backend import bridge
from calliope_ext.errors import InputError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.model.definitions.tech_data import lacks_limit
from calliope_ext.results.caveats import OffFit, caveats
from calliope_ext.results.checkpoint import Built, Incumbent
from calliope_ext.results.result import Result
from calliope_ext.results.summary import INTERRUPTED, Summary
from calliope_ext.solve.limits import Limits, Units
from calliope_ext.solve.unlimited import LOOSE_GAP

_TIE = 1e-6  # of the turnover
LOOSE_SHARE = 1 / 3  # of the time left, for a solve that only prepares another
_FIRST_SECONDS = 5.0
"""A first schedule under guessed limits is improved for this long, or for as long as it took."""
REASONS = {
    "infeasible": "No schedule meets the constraints.",
    "no_solution": "The solve ended before it found a schedule.",
}

Restate = Callable[[Progress], Progress]
"""Turns one solve's progress into that of all the attempts."""


def as_it_is(step: Progress) -> Progress:
    return step


@dataclass(frozen=True)
class Attempt:
    model: calliope.Model
    units: Units
    outcome: Outcome
    strays: Sequence[OffFit] = ()
    """The units whose flows are off their fits."""

    @property
    def scheduled(self) -> bool:
        return self.outcome.objective is not None


@dataclass
class Attempts(ABC):
    """One call of `FittedModel.solve`, which may take several solves within its time limit."""

    read: Callable[..., calliope.Model]
    """The model with the given units in it; if `relaxed`, without their big-Ms."""
    options: SolveOptions
    clock: Clock
    on_incumbent: Callable[[Incumbent], None] = lambda _: None
    trace: list[Progress] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    """Those of the result, to warn of once it is saved."""
    has_schedule: bool = False

    @abstractmethod
    def run(self, units: Units, refine: bool, start: xr.Dataset | None = None) -> Result: ...

    @abstractmethod
    def _solve_once(
        self,
        units: Units,
        options: SolveOptions,
        clock: Clock,
        start: xr.Dataset | None,
        restate: Restate = as_it_is,
        guessed: bool = False,
    ) -> Attempt:
        """Under `guessed` limits a bound proves nothing, and any schedule will do."""

    def _limits(self, units: Units) -> Limits:
        return Limits(units, partial(self.read, relaxed=True))

    def with_limits(
        self, units: Units, clock: Clock, start: xr.Dataset | None = None
    ) -> tuple[Units | None, Attempt]:
        """The units with the limits they lack, unless time runs out, and the first schedule."""
        self._show(Progress(clock.elapsed, "limits", None, None))
        limits = self._limits(units)
        first = Attempt(limits.model, units, Outcome("infeasible", None, None))
        for guessed in limits.guesses():
            if clock.left > 0 and first.outcome.status == "infeasible":
                first = self._first(guessed, clock, start)
        ended, limited = first.outcome, None
        if ended.status != "no_solution":
            limited = limits.proven(ended.objective, clock)
        status: Status = "time_limit" if first.scheduled else "no_solution"
        ended = replace(
            ended, status=status, bound=None, interrupted=clock.interrupted, reason=None
        )
        return limited, replace(first, outcome=ended)

    def _first(self, guessed: Units, clock: Clock, start: xr.Dataset | None) -> Attempt:
        """A schedule under guessed limits. It is a true one, but their bound is not."""
        own, began = clock.share(1.0), clock.elapsed

        def unbounded(step: Progress) -> Progress:
            if step.objective is not None and not step.penalty:
                more = min(max(own.elapsed - began, _FIRST_SECONDS), LOOSE_SHARE * clock.left)
                own.end_by(own.elapsed + more)
            return replace(step, bound=None, stage="limits", detail=step.stage)

        options = replace(self.options, gap=max(self.options.gap, LOOSE_GAP))
        first = self._solve_once(guessed, options, own, start, unbounded, guessed=True)
        if first.scheduled:
            clock.found()
        return first

    def _solve(
        self, units: Units, options: SolveOptions, clock: Clock, start: xr.Dataset | None
    ) -> Attempt:
        if not any(map(lacks_limit, units)):
            return self._solve_once(units, options, clock, start)
        limited, first = self.with_limits(units, clock, start)
        if limited is None:
            return first
        if not first.scheduled:
            return self._solve_once(limited, options, clock, start)
        held, sense = first.outcome, bridge.sense(first.model)

        def no_worse(step: Progress) -> Progress:
            if step.objective is not None and sense * (step.objective - (held.objective or 0)) <= 0:
                return step
            return replace(
                step, objective=held.objective, penalty=held.penalty, turnover=held.turnover
            )

        again = partial(self._solve_once, limited, options, clock, first.model.results, no_worse)
        return self._better(first, sparing(first, again))

    def _keep(
        self,
        built: Built,
        restate: Restate,
        step: Progress,
        schedule: Callable[[], Floats | calliope.Model],
    ) -> None:
        """Pass on a solve's better schedule, if it is the best of all the attempts."""
        self.has_schedule = True
        if (shown := restate(step)).objective == step.objective:
            self.on_incumbent(Incumbent(built, shown, schedule, tuple(self.trace)))

    def _show(self, step: Progress) -> None:
        self.trace.append(step)
        if self.options.on_progress:
            with suppress(OSError):  # a closed terminal or pipe is no reason to end the solve
                self.options.on_progress(step)

    def _better(self, first: Attempt, later: Attempt) -> Attempt:
        """How a later solve ended, with the first one's schedule if it has no better."""
        if later.outcome.status == "infeasible":
            return later
        sense, ended = bridge.sense(first.model), later.outcome
        beaten = first.strays or (not later.strays and is_no_worse(ended, first))
        best = later if later.scheduled and beaten else first
        bounds = [one.outcome.bound for one in (first, later) if one.outcome.bound is not None]
        outcome = replace(
            cut_short(best.outcome, ended),
            bound=max(bounds, key=lambda bound: sense * bound, default=None),
        )
        # One solve's schedule and the other's bound may meet the gap between them.
        if not best.strays and self._is_close_enough(outcome):
            outcome = replace(outcome, status="solved")
        return replace(best, outcome=outcome)

    def _is_close_enough(self, outcome: Outcome) -> bool:
        if outcome.objective is None or outcome.bound is None:
            return False
        cost = abs(outcome.objective - (outcome.penalty or 0.0))
        allowed = max(self.options.gap * cost, self.options.absolute_gap)
        return abs(outcome.objective - outcome.bound) <= allowed

    def _result(self, attempt: Attempt, what_to_check: str) -> Result:
        """`what_to_check` is the advice for an infeasible model whose cause is not known."""
        outcome, seconds = attempt.outcome, self.clock.elapsed
        reasons = [INTERRUPTED] if outcome.interrupted else []
        reasons += [REASONS[outcome.status]] if outcome.status in REASONS else []
        if outcome.reason or outcome.status == "infeasible":
            reasons.append(outcome.reason or what_to_check)
        self.caveats = caveats(attempt.model, attempt.units) if attempt.scheduled else []
        last = self.trace[-1] if self.trace else None
        if attempt.scheduled and (last is None or last.objective != outcome.objective):
            self.trace.append(outcome.as_progress(seconds, "finish"))
        reason = " ".join(reasons + self.caveats) or None
        summary = Summary._of(outcome, outcome.status, seconds, reason)
        model = attempt.model if attempt.scheduled else None
        return Result(model, attempt.units, summary, tuple(self.trace))


def is_no_worse(outcome: Outcome, attempt: Attempt) -> bool:
    rise = (outcome.objective or 0.0) - (attempt.outcome.objective or 0.0)
    return bridge.sense(attempt.model) * rise <= _TIE * (outcome.turnover or 0.0)


def cut_short(kept: Outcome, later: Outcome) -> Outcome:
    """A schedule's figures, with the way in which a later solve ended."""
    status: Status = "time_limit" if later.status == "no_solution" else later.status
    return replace(kept, status=status, interrupted=later.interrupted, reason=later.reason)


def sparing(earlier: Attempt, go_on: Callable[[], Attempt]) -> Attempt:
    """A later attempt, whose failure must not lose the earlier one's schedule."""
    try:
        return go_on()
    except KeyboardInterrupt:
        ended = Outcome("no_solution", None, None, interrupted=True)
    except (InputError, Warning):
        raise
    except Exception as error:
        reason = f"A further solve failed: {error!r}. This is the best schedule found until then."
        ended = Outcome("stalled", None, None, reason=reason)
    return Attempt(earlier.model, earlier.units, ended)
