"""Solving a fitted model until its flows are on its fits."""

import logging
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.errors import PartLoadWarning, calliope_errors
from calliope_ext.runs.folder import Run, Summary
from calliope_ext.runs.refine import refit, takes_weights
from calliope_ext.runs.repair import repair
from calliope_ext.runs.unit_flows import Schedule
from calliope_ext.runs.unmet import describe_unmet, unmet_table
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions
from calliope_ext.solving.solve_model import solve
from calliope_ext.units.unit import FittedUnit

LOGGER = logging.getLogger(__name__)

_TIE = 1e-6  # of the turnover
_LOOSE_GAP = 0.05
_LOOSE_SHARE_OF_TIME = 1 / 3
_REASONS = {
    "infeasible": "No schedule meets the constraints.",
    "no_solution": "The solve ended before it found a schedule.",
}
_WHAT_TO_CHECK = (
    "Check capacities and minimum loads against demand, or set "
    "`config.build.ensure_feasibility: true` to see what goes unmet."
)

Units = tuple[FittedUnit, ...]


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

    read: Callable[[Units], calliope.Model]
    options: SolveOptions
    started: float
    trace: list[Progress] = field(default_factory=list)

    def run(self, units: Units, refine: bool) -> Run:
        if refine and any(map(takes_weights, units)):
            return self._result(self._refined(units))
        return self._result(self._on_fits(self._solve(units, self.options)))

    def _refined(self, units: Units) -> _Attempt:
        loose = self._solve(units, self._loose_options())
        if loose.outcome.interrupted or loose.outcome.status == "infeasible":
            return self._on_fits(loose)
        loose_trace, self.trace = self.trace, []  # its objectives and bounds are of other fits
        if not loose.scheduled:
            return self._on_fits(self._solve(units, self.options))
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
            return self._on_fits(self._solve(units, self.options, earlier.model.results))
        except KeyboardInterrupt:
            return _Attempt(earlier.model, units, Outcome("no_solution", None, None, (), True))

    def _loose_options(self) -> SolveOptions:
        limit = self.options.time_limit
        return replace(
            self.options,
            gap=max(self.options.gap, _LOOSE_GAP),
            time_limit=limit and limit * _LOOSE_SHARE_OF_TIME,
        )

    def _solve(
        self, units: Units, options: SolveOptions, start: xr.Dataset | None = None
    ) -> _Attempt:
        model = self.read(units)
        with calliope_errors("build", (ModelError, BackendError)):
            outcome = solve(model, options, start=start, started=self.started)
        self.trace += outcome.trace
        schedules = Schedule.each(model, units) if outcome.objective is not None else []
        return _Attempt(model, units, outcome, [one for one in schedules if one.strays()])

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
        outcome, seconds = attempt.outcome, time.monotonic() - self.started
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


def _is_no_worse(repaired: Outcome, attempt: _Attempt) -> bool:
    rise = (repaired.objective or 0.0) - (attempt.outcome.objective or 0.0)
    return bridge.sense(attempt.model) * rise <= _TIE * (repaired.turnover or 0.0)


def _better(first: _Attempt, exact: _Attempt) -> _Attempt:
    """The exact solve, unless it ran out of time with less to show than the first."""
    if exact.outcome.status in ("solved", "infeasible"):
        return exact
    sense = bridge.sense(first.model)
    bounds = [one.outcome.bound for one in (first, exact) if one.outcome.bound is not None]
    best = min(
        (one for one in (exact, first) if one.scheduled),
        key=lambda one: (bool(one.strays), sense * (one.outcome.objective or 0.0)),
    )
    outcome = replace(
        best.outcome,
        bound=max(bounds, key=lambda bound: sense * bound, default=None),
        interrupted=exact.outcome.interrupted,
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
