"""Solving a fitted model until its flows are on its fits."""

import logging
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.definitions.tech_data import lacks_limit
from calliope_ext.errors import PartLoadWarning, calliope_errors
from calliope_ext.runs.folder import Run, Summary
from calliope_ext.runs.limits import Limits, Units
from calliope_ext.runs.refine import refit, takes_weights
from calliope_ext.runs.repair import repair
from calliope_ext.runs.unit_flows import Schedule
from calliope_ext.runs.unlimited import LOOSE_GAP
from calliope_ext.runs.unmet import describe_unmet, unmet_table
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.solving.solve_model import solve

LOGGER = logging.getLogger(__name__)

_TIE = 1e-6  # of the turnover
_REFINE_GAP = 0.05
_LOOSE_SHARE = 1 / 3  # of the time left, for a solve that only prepares another
_FIRST_SECONDS = 5.0
"""A first schedule under guessed limits is improved for this long, or for as long as it took."""
_REASONS = {
    "infeasible": "No schedule meets the constraints.",
    "no_solution": "The solve ended before it found a schedule.",
}
_WHAT_TO_CHECK = (
    "Check capacities and minimum loads against demand, or set "
    "`config.build.ensure_feasibility: true` to see what goes unmet."
)


@dataclass(frozen=True)
class _Attempt:
    model: calliope.Model
    units: Units
    outcome: Outcome
    strays: Sequence[Schedule] = ()
    """The units whose flows are off their fits."""

    @property
    def scheduled(self) -> bool:
        return self.outcome.objective is not None


@dataclass
class Attempts:
    """One call of `FittedModel.solve`, which may take several solves within its time limit."""

    read: Callable[..., calliope.Model]
    """The model with the given units in it; if `relaxed`, without their big-Ms."""
    options: SolveOptions
    clock: Clock
    trace: list[Progress] = field(default_factory=list)

    def run(self, units: Units, refine: bool) -> Run:
        if refine and any(map(takes_weights, units)):
            return self._result(self._refined(units))
        return self._result(self._on_fits(self._solve(units, self.options, self.clock)))

    def with_limits(
        self, units: Units, clock: Clock, start: xr.Dataset | None = None
    ) -> tuple[Units | None, _Attempt]:
        """The units with the limits they lack, unless time runs out, and the first schedule."""
        self._show(Progress(clock.elapsed, "limits", None, None))
        limits = Limits(units, partial(self.read, relaxed=True))
        first = _Attempt(limits.model, units, Outcome("infeasible", None, None))
        for guessed in limits.guesses():
            if clock.left > 0 and first.outcome.status == "infeasible":
                first = self._first(guessed, clock, start)
        ended, limited = first.outcome, None
        if ended.status != "no_solution":
            limited = limits.proven(ended.objective, clock)
        status: Status = "time_limit" if first.scheduled else "no_solution"
        ended = replace(ended, status=status, bound=None, interrupted=clock.interrupted, doubt=None)
        return limited, replace(first, outcome=ended)

    def _first(self, guessed: Units, clock: Clock, start: xr.Dataset | None) -> _Attempt:
        """A schedule under guessed limits. It is a true one, but their bound is not."""
        own, began = clock.share(1.0), clock.elapsed

        def show(step: Progress) -> None:
            if step.objective is not None and not step.penalty:
                more = min(max(own.elapsed - began, _FIRST_SECONDS), _LOOSE_SHARE * clock.left)
                own.limit = min(own.limit, own.elapsed + more)
            self._show(replace(step, bound=None, stage="limits", detail=step.stage))

        options = replace(self.options, gap=max(self.options.gap, LOOSE_GAP), on_progress=show)
        first = self._solve_once(guessed, options, own, start)
        if first.scheduled:
            clock.found()
        return first

    def _refined(self, units: Units) -> _Attempt:
        loosely = replace(self.options, gap=max(self.options.gap, _REFINE_GAP))
        loose = self._solve(units, loosely, self.clock.share(_LOOSE_SHARE))
        if loose.outcome.interrupted or loose.outcome.status == "infeasible":
            return self._on_fits(loose)
        loose_trace, self.trace = self.trace, []  # its objectives and bounds are of other fits
        if not loose.scheduled:
            return self._on_fits(self._solve(units, self.options, self.clock))
        final = self._solve_again(refit(loose.model, units), loose)
        if final.scheduled or final.outcome.status == "infeasible":
            return final
        self.trace = loose_trace
        cut_short = replace(
            loose.outcome, status="time_limit", interrupted=final.outcome.interrupted
        )
        return self._on_fits(replace(loose, outcome=cut_short))

    def _solve_again(self, units: Units, earlier: _Attempt) -> _Attempt:
        """Solve from an earlier schedule, which Ctrl-C during the new build must not lose."""
        try:
            start = earlier.model.results
            return self._on_fits(self._solve(units, self.options, self.clock, start))
        except KeyboardInterrupt:
            return _Attempt(earlier.model, units, Outcome("no_solution", None, None, (), True))

    def _solve(
        self, units: Units, options: SolveOptions, clock: Clock, start: xr.Dataset | None = None
    ) -> _Attempt:
        options = replace(options, on_progress=self._show)
        if not any(map(lacks_limit, units)):
            return self._solve_once(units, options, clock, start)
        limited, first = self.with_limits(units, clock, start)
        if limited is None:
            return first
        if not first.scheduled:
            return self._solve_once(limited, options, clock, start)
        return _better(first, self._solve_once(limited, options, clock, first.model.results))

    def _solve_once(
        self, units: Units, options: SolveOptions, clock: Clock, start: xr.Dataset | None
    ) -> _Attempt:
        model = self.read(units)
        with calliope_errors("build", (ModelError, BackendError)):
            outcome = solve(model, options, clock, start=start)
        if outcome.objective is None:
            return _Attempt(model, units, outcome)
        self.clock.found()
        strays = [one for one in Schedule.each(model, units) if one.strays()]
        return _Attempt(model, units, outcome, strays)

    def _show(self, step: Progress) -> None:
        self.trace.append(step)
        if self.options.on_progress:
            self.options.on_progress(step)

    def _on_fits(self, attempt: _Attempt) -> _Attempt:
        """Mend stray flows: by an LP if that will do, else by solving `auto` units exactly."""
        if not attempt.strays:
            return attempt
        techs = {one.fitted.unit.tech for one in attempt.strays if one.fitted.automatic}
        repaired = repair(
            attempt.model, Schedule.each(attempt.model, attempt.units), attempt.outcome
        )
        if repaired:
            outcome, point = repaired
            is_tie = _is_no_worse(outcome, attempt)
            if is_tie or techs:
                proven = is_tie and attempt.outcome.status == "solved"
                bridge.load(attempt.model, point, "optimal" if proven else "feasible")
                attempt = replace(attempt, outcome=outcome, strays=())
            if is_tie:
                return attempt
        if not techs:
            return attempt
        self.trace[:] = [replace(step, objective=None) for step in self.trace]
        if not attempt.strays and self._is_close_enough(attempt.outcome):
            return attempt
        stopped = replace(attempt, outcome=replace(attempt.outcome, status="time_limit"))
        if attempt.outcome.interrupted or attempt.outcome.status == "time_limit":
            return stopped

        LOGGER.info("Waste pays for %s, so solving again exactly.", ", ".join(sorted(techs)))
        units = tuple(one.exactly() if one.unit.tech in techs else one for one in attempt.units)
        return _better(stopped, self._solve_again(units, attempt))

    def _is_close_enough(self, outcome: Outcome) -> bool:
        if outcome.objective is None or outcome.bound is None:
            return False
        cost = abs(outcome.objective - (outcome.penalty or 0.0))
        allowed = max(self.options.gap * cost, self.options.absolute_gap)
        return abs(outcome.objective - outcome.bound) <= allowed

    def _result(self, attempt: _Attempt) -> Run:
        outcome, seconds = attempt.outcome, self.clock.elapsed
        reasons = ["The solve was interrupted."] if outcome.interrupted else []
        reasons += [_REASONS[outcome.status]] if outcome.status in _REASONS else []
        if outcome.doubt or outcome.status == "infeasible":
            reasons.append(outcome.doubt or _WHAT_TO_CHECK)
        notes = [_stray_message(schedule) for schedule in attempt.strays]
        if attempt.scheduled:
            notes += describe_unmet(unmet_table(attempt.model.inputs, attempt.model.results))
        for note in notes:
            warnings.warn(note, PartLoadWarning, stacklevel=4)
        last = self.trace[-1] if self.trace else None
        if attempt.scheduled and (last is None or last.objective != outcome.objective):
            self.trace.append(
                Progress(
                    seconds,
                    "finish",
                    outcome.objective,
                    outcome.bound,
                    outcome.penalty,
                    outcome.turnover,
                )
            )
        summary = Summary(
            outcome.status,
            outcome.objective,
            outcome.bound,
            outcome.gap,
            seconds=seconds,
            reason=" ".join(reasons + notes) or None,
            penalty=outcome.penalty,
            turnover=outcome.turnover,
        )
        model = attempt.model if attempt.scheduled else None
        return Run(model, attempt.units, summary, tuple(self.trace))


def _is_no_worse(outcome: Outcome, attempt: _Attempt) -> bool:
    rise = (outcome.objective or 0.0) - (attempt.outcome.objective or 0.0)
    return bridge.sense(attempt.model) * rise <= _TIE * (outcome.turnover or 0.0)


def _better(first: _Attempt, later: _Attempt) -> _Attempt:
    """How a later solve ended, with the first one's schedule if it has no better."""
    if later.outcome.status == "infeasible":
        return later
    sense, ended = bridge.sense(first.model), later.outcome
    beaten = first.strays or (not later.strays and _is_no_worse(ended, first))
    best = later if later.scheduled and beaten else first
    bounds = [one.outcome.bound for one in (first, later) if one.outcome.bound is not None]
    outcome = replace(
        best.outcome,
        status=ended.status if later.scheduled else "time_limit",
        bound=max(bounds, key=lambda bound: sense * bound, default=None),
        interrupted=ended.interrupted,
        doubt=ended.doubt,
    )
    return replace(best, outcome=outcome)


def _stray_message(schedule: Schedule) -> str:
    fitted = schedule.fitted
    flows = " and ".join(
        f"{'takes more' if carrier in fitted.unit.inputs else 'gives less'} `{carrier}` than its "
        f"curve says in {count} of {schedule.load.size} timesteps"
        for carrier, count in schedule.strays().items()
    )
    if fitted.automatic:
        mend = "There was no time left to solve it exactly: allow more."
    elif fitted.formulation == "bounds":
        mend = "`bounds` allows that where it pays. Use the formulation `auto` or `sos2`."
    else:
        mend = "The solver's tolerances allowed that. Lower its `flow_cap_max` towards its size."
    return f"{fitted.unit.name} {flows}, so the objective may be too good. {mend}"
