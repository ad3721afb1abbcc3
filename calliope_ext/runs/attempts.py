"""Solving a fitted model until its flows are on its fits."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.definitions.tech_data import lacks_limit
from calliope_ext.errors import InputError, calliope_errors
from calliope_ext.runs.caveats import caveats, strays
from calliope_ext.runs.checkpoint import Built, Incumbent
from calliope_ext.runs.folder import Run, Summary
from calliope_ext.runs.limits import Limits, Units
from calliope_ext.runs.refine import refit, takes_weights
from calliope_ext.runs.repair import repair
from calliope_ext.runs.unit_flows import Schedule
from calliope_ext.runs.unlimited import LOOSE_GAP
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.problem import Floats
from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.solving.solve_model import as_progress, solve

LOGGER = logging.getLogger(__name__)

INTERRUPTED = "The solve was interrupted."

_TIE = 1e-6  # of the turnover
_REFINE_GAP = 0.05
_LOOSE_SHARE = 1 / 3  # of the time left, for a solve that only prepares another
_FIRST_SECONDS = 5.0
"""A first schedule under guessed limits is improved for this long, or for as long as it took."""
REASONS = {
    "infeasible": "No schedule meets the constraints.",
    "no_solution": "The solve ended before it found a schedule.",
}
_WHAT_TO_CHECK = (
    "Check capacities and minimum loads against demand, or set "
    "`config.build.ensure_feasibility: true` to see what goes unmet. A heat pump or chiller "
    "that serves a load below its minimum by cycling needs `part_load_cycling`."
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
    on_incumbent: Callable[[Incumbent], None] = lambda _: None
    trace: list[Progress] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    """Those of the result, to warn of once it is saved."""
    has_schedule: bool = False

    def run(self, units: Units, refine: bool, start: xr.Dataset | None = None) -> Run:
        if refine and any(map(takes_weights, units)):
            return self._result(self._refined(units, start))
        return self._result(self._on_fits(self._solve(units, self.options, self.clock, start)))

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

        def unbounded(step: Progress) -> Progress:
            if step.objective is not None and not step.penalty:
                more = min(max(own.elapsed - began, _FIRST_SECONDS), _LOOSE_SHARE * clock.left)
                own.limit = min(own.limit, own.elapsed + more)
            return replace(step, bound=None, stage="limits", detail=step.stage)

        options = replace(self.options, gap=max(self.options.gap, LOOSE_GAP))
        first = self._solve_once(guessed, options, own, start, unbounded)
        if first.scheduled:
            clock.found()
        return first

    def _refined(self, units: Units, start: xr.Dataset | None) -> _Attempt:
        loosely = replace(self.options, gap=max(self.options.gap, _REFINE_GAP))
        loose = self._solve(units, loosely, self.clock.share(_LOOSE_SHARE), start)
        if loose.outcome.interrupted or loose.outcome.status == "infeasible":
            return self._on_fits(loose)
        loose_trace, self.trace = self.trace, []  # its objectives and bounds are of other fits
        if not loose.scheduled:
            return self._on_fits(self._solve(units, self.options, self.clock, start))
        final = _sparing(loose, lambda: self._solve_again(refit(loose.model, units), loose))
        if final.scheduled or final.outcome.status == "infeasible":
            return final
        self.trace = loose_trace
        return self._on_fits(replace(loose, outcome=_cut_short(loose.outcome, final.outcome)))

    def _solve_again(self, units: Units, earlier: _Attempt) -> _Attempt:
        return self._on_fits(self._solve(units, self.options, self.clock, earlier.model.results))

    def _solve(
        self, units: Units, options: SolveOptions, clock: Clock, start: xr.Dataset | None
    ) -> _Attempt:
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
        return _better(first, _sparing(first, again))

    def _solve_once(
        self,
        units: Units,
        options: SolveOptions,
        clock: Clock,
        start: xr.Dataset | None,
        restate: Callable[[Progress], Progress] = lambda step: step,
    ) -> _Attempt:
        """`restate` turns this solve's progress into that of all the attempts."""
        model = self.read(units)
        built = Built(model, units)

        def keep(step: Progress, schedule: Callable[[], Floats | calliope.Model]) -> None:
            self.has_schedule = True
            if (shown := restate(step)).objective == step.objective:
                self.on_incumbent(Incumbent(built, shown, schedule, tuple(self.trace)))

        options = replace(options, on_progress=lambda step: self._show(restate(step)))
        with calliope_errors("build", (ModelError, BackendError)):
            outcome = solve(model, options, clock, start=start, on_incumbent=keep)
        if outcome.objective is None:
            return _Attempt(model, units, outcome)
        self.clock.found()
        return _Attempt(model, units, outcome, strays(model, units))

    def _show(self, step: Progress) -> None:
        self.trace.append(step)
        if self.options.on_progress:
            with suppress(OSError):  # a closed terminal or pipe is no reason to end the solve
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
        if self.clock.interrupted or attempt.outcome.status == "time_limit":
            return stopped

        LOGGER.info("Waste pays for %s, so solving again exactly.", ", ".join(sorted(techs)))
        units = tuple(one.exactly() if one.unit.tech in techs else one for one in attempt.units)
        best = _better(stopped, _sparing(attempt, partial(self._solve_again, units, attempt)))
        # The first solve's schedule and the second one's bound may meet the gap between them.
        if not best.strays and self._is_close_enough(best.outcome):
            return replace(best, outcome=replace(best.outcome, status="solved"))
        return best

    def _is_close_enough(self, outcome: Outcome) -> bool:
        if outcome.objective is None or outcome.bound is None:
            return False
        cost = abs(outcome.objective - (outcome.penalty or 0.0))
        allowed = max(self.options.gap * cost, self.options.absolute_gap)
        return abs(outcome.objective - outcome.bound) <= allowed

    def _result(self, attempt: _Attempt) -> Run:
        outcome, seconds = attempt.outcome, self.clock.elapsed
        reasons = [INTERRUPTED] if outcome.interrupted else []
        reasons += [REASONS[outcome.status]] if outcome.status in REASONS else []
        if outcome.doubt or outcome.status == "infeasible":
            reasons.append(outcome.doubt or _WHAT_TO_CHECK)
        self.caveats = caveats(attempt.model, attempt.units) if attempt.scheduled else []
        last = self.trace[-1] if self.trace else None
        if attempt.scheduled and (last is None or last.objective != outcome.objective):
            self.trace.append(as_progress(outcome, seconds, "finish"))
        reason = " ".join(reasons + self.caveats) or None
        summary = Summary._of(outcome, outcome.status, seconds, reason)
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
        _cut_short(best.outcome, ended),
        bound=max(bounds, key=lambda bound: sense * bound, default=None),
    )
    return replace(best, outcome=outcome)


def _cut_short(kept: Outcome, later: Outcome) -> Outcome:
    """A schedule's figures, with the way in which a later solve ended."""
    status: Status = "time_limit" if later.status == "no_solution" else later.status
    return replace(kept, status=status, interrupted=later.interrupted, doubt=later.doubt)


def _sparing(earlier: _Attempt, go_on: Callable[[], _Attempt]) -> _Attempt:
    """A later attempt, whose failure must not lose the earlier one's schedule."""
    try:
        return go_on()
    except KeyboardInterrupt:
        ended = Outcome("no_solution", None, None, interrupted=True)
    except (InputError, Warning):
        raise
    except Exception as error:
        doubt = f"A further solve failed: {error!r}. This is the best schedule found until then."
        ended = Outcome("stalled", None, None, doubt=doubt)
    return _Attempt(earlier.model, earlier.units, ended)
