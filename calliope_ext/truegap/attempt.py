"""One call of `FittedModel.solve` with a true gap: from its units to its result."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.curves.names import listed
from calliope_ext.definitions.tech_data import lacks_limit
from calliope_ext.errors import InputError, Note, calliope_errors
from calliope_ext.runs.attempts import INTERRUPTED, REASONS
from calliope_ext.runs.caveats import caveats
from calliope_ext.runs.checkpoint import Built, Incumbent
from calliope_ext.runs.folder import Run, Summary
from calliope_ext.runs.limits import Limits, Units
from calliope_ext.runs.unlimited import LOOSE_GAP
from calliope_ext.solving.backends import bridge
from calliope_ext.solving.backends.choice import Config, backend_in, solver_of
from calliope_ext.solving.backends.settings import options_for_solver
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.problem import Floats, Problem
from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.truegap.plant import Plant
from calliope_ext.truegap.refinement import first_partition
from calliope_ext.truegap.relaxation import Relaxation
from calliope_ext.truegap.rounds import Rounds
from calliope_ext.units.linearise import FitOptions, fit_units
from calliope_ext.units.unit import BANDS

_INFEASIBLE = (
    "A true gap allows no balance to be missed. Run without one, and with "
    "`config.build.ensure_feasibility: true`, to see what goes unmet."
)


def check_covered(config: Config) -> None:
    """Refuse a model for which no true bound can be given."""
    if (mode := config.get("init", {}).get("mode", "base")) != "base":
        why = "solves each window by itself" if mode == "operate" else "looks beyond the optimum"
        raise InputError(
            f"a true gap is a proof about the whole model's optimum, and the mode `{mode}` {why}. "
            "Remove `config.init.mode`; `--design` holds a plant's sizes."
        )
    if backend_in(config) != "highs":
        raise InputError(
            f"a true gap needs HiGHS, and the solver is `{solver_of(config)}`. Give "
            "`--solver highs`."
        )


def note_unused(options: Mapping[str, Any]) -> None:
    """Names those of the options that were given. They are about fits."""
    if flags := [f"--{name}" for name, value in options.items() if value]:
        message = f"A true gap has no use for {listed(flags)}: it follows the curves themselves."
        warnings.warn(message, Note, stacklevel=3)


def on_curves(units: Units) -> Units:
    """The units, with an on/off state for those that were to have a constant efficiency."""
    constant = [one.unit for one in units if one.formulation is None]
    if constant:
        techs = listed(dict.fromkeys(unit.tech for unit in constant))
        message = f"A true gap puts every unit on its curve, in place of `sve` for {techs}."
        warnings.warn(message, Note, stacklevel=3)
    fitted = iter(fit_units([replace(unit, settings={}) for unit in constant], FitOptions()))
    return tuple(one if one.formulation else replace(next(fitted), unit=one.unit) for one in units)


@dataclass(frozen=True)
class _Solved:
    model: calliope.Model
    units: Units
    outcome: Outcome


@dataclass
class TrueAttempt:
    """Takes the place of `Attempts`. The gaps in `options` are those on the true curves."""

    read: Callable[..., calliope.Model]
    options: SolveOptions
    clock: Clock
    on_incumbent: Callable[[Incumbent], None] = lambda _: None
    trace: list[Progress] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    has_schedule: bool = False

    def run(self, units: Units, _refine: bool, start: xr.Dataset | None = None) -> Run:
        units = on_curves(units)
        if any(map(lacks_limit, units)):
            solved = self._with_limits(units, start)
        else:
            solved = self._solve(units, self.options, self.clock, start)
        outcome, scheduled = solved.outcome, solved.outcome.objective is not None
        reasons = [INTERRUPTED * outcome.interrupted, REASONS.get(outcome.status), outcome.doubt]
        reasons.append(_INFEASIBLE * (outcome.status == "infeasible"))
        self.caveats = caveats(solved.model, solved.units) if scheduled else []
        reason = " ".join(filter(None, reasons + self.caveats)) or None
        summary = Summary._of(outcome, outcome.status, self.clock.elapsed, reason)._as_true()
        return Run(solved.model if scheduled else None, solved.units, summary, tuple(self.trace))

    def _with_limits(self, units: Units, start: xr.Dataset | None) -> _Solved:
        """Derives the limits that units lack, from the bands and from a first true schedule."""

        def hulls(model: calliope.Model) -> Problem:
            plant = _plant(model, units)
            return Relaxation(plant, first_partition(plant, self.options.gap)).problem

        self._show(Progress(self.clock.elapsed, "limits", None, None))
        limits = Limits(units, partial(self._read, relaxed=True), hulls)
        first = _Solved(limits.model, units, Outcome("infeasible", None, None))
        loosely = replace(self.options, gap=max(self.options.gap, LOOSE_GAP))
        for guessed in limits.guesses():
            if self.clock.left > 0 and first.outcome.status == "infeasible":
                first = self._solve(guessed, loosely, self.clock, start, guessed=True)
        ended = first.outcome
        limited = (
            None if ended.status == "no_solution" else limits.proven(ended.objective, self.clock)
        )
        if limited is None:
            status: Status = "no_solution" if ended.objective is None else "time_limit"
            stopped = self.clock.interrupted
            return replace(
                first, outcome=replace(ended, status=status, bound=None, interrupted=stopped)
            )
        start = start if ended.objective is None else first.model.results
        return self._solve(limited, self.options, self.clock, start)

    def _solve(
        self,
        units: Units,
        options: SolveOptions,
        clock: Clock,
        start: xr.Dataset | None,
        guessed: bool = False,
    ) -> _Solved:
        """Under `guessed` limits a bound proves nothing, and any true schedule will do."""
        model = self._read(units)
        plant, built = _plant(model, units), Built(model, units)

        def restated(step: Progress) -> Progress:
            return replace(step, bound=None, stage="limits", detail=step.stage) if guessed else step

        def keep(step: Progress, x: Floats) -> None:
            self.has_schedule = True
            point = partial(plant.as_built, x)
            self.on_incumbent(Incumbent(built, restated(step), point, tuple(self.trace)))

        options = replace(options, on_progress=lambda step: self._show(restated(step)))
        rounds = Rounds(plant, options, clock, options_for_solver(model), keep, hasty=guessed)
        outcome = rounds.run(None if start is None else bridge.read(model, start))
        if rounds.x is not None:
            ended = "optimal" if outcome.status == "solved" else "feasible"
            bridge.load(model, plant.as_built(rounds.tidied()), ended)
        return _Solved(model, units, outcome)

    def _read(self, units: Units, relaxed: bool = False) -> calliope.Model:
        return self.read(tuple(replace(one, formulation=BANDS) for one in units), relaxed=relaxed)

    def _show(self, step: Progress) -> None:
        self.trace.append(step)
        if self.options.on_progress:
            with suppress(OSError):  # a closed terminal or pipe is no reason to end the solve
                self.options.on_progress(step)


def _plant(model: calliope.Model, units: Units) -> Plant:
    if names := [k for k, one in model.math.build.piecewise_constraints.root.items() if one.active]:
        raise InputError(
            f"a true gap needs HiGHS, which cannot take the `piecewise_constraints` "
            f"{listed(names)}. Write them as ordinary constraints, or as curves."
        )
    with calliope_errors("build", (ModelError, BackendError)):
        return Plant.of(model, [one.unit for one in units])
