"""One call of `FittedModel.solve` with a true gap: from its units to its result."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.backend import bridge
from calliope_ext.backend.choice import Config, backend_in, solver_of
from calliope_ext.backend.settings import options_for_solver
from calliope_ext.errors import InputError, Note, calliope_errors
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.outcome import Progress, SolveOptions
from calliope_ext.model.units.linearise import FitOptions, fit_units
from calliope_ext.model.units.unit import BANDS
from calliope_ext.results.checkpoint import Built
from calliope_ext.results.result import Result
from calliope_ext.solve.attempts import Attempt, Attempts, Restate, as_it_is
from calliope_ext.solve.limits import Limits, Units
from calliope_ext.solve.truegap.plant import Plant
from calliope_ext.solve.truegap.refinement import first_partition
from calliope_ext.solve.truegap.relaxation import Relaxation
from calliope_ext.solve.truegap.rounds import Rounds
from calliope_ext.tables.names import listed

_INFEASIBLE = (
    "A true gap allows no balance to be missed. Result without one, and with "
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


class TrueAttempts(Attempts):
    """The gaps in `options` are those on the true curves."""

    def run(self, units: Units, refine: bool, start: xr.Dataset | None = None) -> Result:
        solved = self._solve(on_curves(units), self.options, self.clock, start)
        if (ended := solved.outcome).status == "infeasible" and ended.reason:
            solved = replace(solved, outcome=replace(ended, reason=f"{ended.reason} {_INFEASIBLE}"))
        run = self._result(solved, _INFEASIBLE)
        return replace(run, summary=run.summary._as_true())

    def _limits(self, units: Units) -> Limits:
        """They are derived from the bands, so that they cut off no true schedule."""

        def hulls(model: calliope.Model) -> Problem:
            plant = _plant(model, units)
            return Relaxation(plant, first_partition(plant, self.options.gap)).problem

        return Limits(units, partial(self._read, relaxed=True), hulls)

    def _solve_once(
        self,
        units: Units,
        options: SolveOptions,
        clock: Clock,
        start: xr.Dataset | None,
        restate: Restate = as_it_is,
        guessed: bool = False,
    ) -> Attempt:
        model = self._read(units)
        plant, built = _plant(model, units), Built(model, units)

        def keep(step: Progress, x: Floats) -> None:
            self._keep(built, restate, step, partial(plant.as_built, x))

        options = replace(options, on_progress=lambda step: self._show(restate(step)))
        rounds = Rounds(plant, options, clock, options_for_solver(model), keep, hasty=guessed)
        outcome = rounds.run(None if start is None else bridge.read(model, start))
        if rounds.x is not None:
            ended = "optimal" if outcome.status == "solved" else "feasible"
            bridge.load(model, plant.as_built(rounds.tidied()), ended)
        return Attempt(model, units, outcome)

    def _read(self, units: Units, relaxed: bool = False) -> calliope.Model:
        return self.read(tuple(replace(one, formulation=BANDS) for one in units), relaxed=relaxed)


def _plant(model: calliope.Model, units: Units) -> Plant:
    if names := [k for k, one in model.math.build.piecewise_constraints.root.items() if one.active]:
        raise InputError(
            f"a true gap needs HiGHS, which cannot take the `piecewise_constraints` "
            f"{listed(names)}. Write them as ordinary constraints, or as curves."
        )
    with calliope_errors("build", (ModelError, BackendError)):
        return Plant.of(model, [one.unit for one in units])
