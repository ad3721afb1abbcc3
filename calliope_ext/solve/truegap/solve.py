"""One solve to a true gap, and what such a solve needs of a model."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.backend.choice import Config, backend_in, solver_of
from calliope_ext.backend.layout import Layout
from calliope_ext.errors import InputError, Note, calliope_errors
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.units.linearise import FitOptions, fit_units
from calliope_ext.model.units.unit import BANDS
from calliope_ext.solve.limits import FittedUnits, Limits, ReadModel
from calliope_ext.solve.state import SolveState
from calliope_ext.solve.truegap.joining import joined_plant
from calliope_ext.solve.truegap.plant import TruePlant
from calliope_ext.solve.truegap.refinement import first_partition
from calliope_ext.solve.truegap.relaxation import BandRelaxation
from calliope_ext.solve.truegap.rounds import Rounds
from calliope_ext.tables.names import listed


def check_covered(config: Config) -> None:
    """Refuse a model for which no true bound can be given."""
    mode = config.get("init", {}).get("mode", "base")
    if mode != "base":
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
    """Say which of these options about fits were given, since a true gap does not use them."""
    flags = [f"--{name}" for name, value in options.items() if value]
    if flags:
        message = f"A true gap has no use for {listed(flags)}: it follows the curves themselves."
        warnings.warn(message, Note, stacklevel=3)


def on_curves(units: FittedUnits) -> FittedUnits:
    """The units, with an on/off state for those that were to have a constant efficiency."""
    constant = [one.unit for one in units if one.formulation is None]
    if constant:
        techs = listed(dict.fromkeys(unit.tech for unit in constant))
        message = f"A true gap puts every unit on its curve, in place of `sve` for {techs}."
        warnings.warn(message, Note, stacklevel=3)
    fitted = iter(fit_units([replace(unit, settings={}) for unit in constant], FitOptions()))
    return tuple(one if one.formulation else replace(next(fitted), unit=one.unit) for one in units)


def true_limits(read: ReadModel, units: FittedUnits, gap: float) -> Limits:
    """Limits on capacity that are derived from the bands, and so cut off no true schedule."""

    def read_relaxed(units: FittedUnits) -> JoinedModel:
        return read(_without_fits(units), relaxed=True)

    def convex_hulls(joined: JoinedModel) -> Problem:
        plant = _plant(joined)
        return BandRelaxation(plant, first_partition(plant, gap)).problem

    return Limits(units, read_relaxed, convex_hulls)


def solve_on_true_curves(
    state: SolveState,
    read: ReadModel,
    units: FittedUnits,
    options: SolveOptions,
    clock: Clock,
    start: Sequence[xr.Dataset] | None,
) -> None:
    """Build the model without its fits, and bring `state` as near to its gap as the time allows.

    Args:
        state: That of the run, which gets each true schedule and each true bound.
        read: Gives the Calliope models with some units in them.
        units: The model's part-load units, with their limits.
        options: How to go about it. Their gaps are those on the true curves.
        clock: The time limit.
        start: Earlier results for each model to begin from, on any curves.
    """
    joined = read(_without_fits(units)).with_units(units)
    rounds = Rounds(state, joined, _plant(joined), options, clock)
    rounds.run(None if start is None else joined.point(start))


def _without_fits(units: FittedUnits) -> FittedUnits:
    return tuple(replace(one, formulation=BANDS) for one in units)


def _plant(joined: JoinedModel) -> TruePlant:
    piecewise = joined.models[0].math.build.piecewise_constraints.root
    names = [name for name, constraint in piecewise.items() if constraint.active]
    if names:
        raise InputError(
            f"a true gap needs HiGHS, which cannot take the `piecewise_constraints` "
            f"{listed(names)}. Write them as ordinary constraints, or as curves."
        )
    with calliope_errors("build", (ModelError, BackendError)):
        joined.build()
        plants = [TruePlant.of(Layout.of(m), [one.unit for one in own]) for m, own in joined.cases]
        return joined_plant(joined, plants)
