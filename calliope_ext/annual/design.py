"""Size a year with its curves and without, and operate both designs on the curves."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from calliope_ext.annual.comparison import Annual, DesignYear, Round
from calliope_ext.annual.operation import as_scheduled, operate
from calliope_ext.api import FittedModel, Result, at_constant_efficiency, on_solver
from calliope_ext.errors import InputError, Note
from calliope_ext.expost.analysis import solved_matrix
from calliope_ext.expost.design import Design
from calliope_ext.expost.layout import Layout
from calliope_ext.expost.slack import total
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.outcome import SolveOptions

TYPICAL_DAYS, ROUNDS = 6, 3


def design_for_year(
    fitted: FittedModel,
    *,
    typical_days: int = TYPICAL_DAYS,
    rounds: int = ROUNDS,
    gap: float = 0.03,
    time_limit: float | None = None,
    on_message: Callable[[str], None] = lambda _: None,
    workers: int | None = None,
    solver: str | None = None,
) -> Annual:
    """Size a model with and without its curves, and operate both designs on the curves.

    Args:
        fitted: The model with all its timesteps, and its curves fitted.
        typical_days: Has no effect, as both designs are sized on all days.
        rounds: Nor has this.
        gap: Where the part-load sizing stops. The other two solves aim at a tenth of it.
        time_limit: Seconds for each solve, which goes on until it has a schedule.
        on_message: Takes a line of text for each stage, and every few seconds.
        workers: Processes for the blocks of the year; by default, the cores at hand.
        solver: For the two sizings, over what the model names.
    """
    _check(fitted, typical_days, rounds)
    clock, fitted = Clock(), on_solver(fitted, solver)
    options = SolveOptions(gap, time_limit=time_limit, workers=workers, until_schedule=True)
    closely = replace(options, gap=gap / 10)

    def log(name: str) -> ProgressLog:
        return ProgressLog(lambda line: on_message(f"{name}: {line}"))

    def size(name: str, model: FittedModel, gap: float) -> Result:
        sizing = model.solve(
            gap=gap,
            time_limit=time_limit,
            workers=workers,
            until_schedule=True,
            on_progress=log(name),
        )
        of = sizing.summary
        numbers = figures(of.objective, of.bound, of.gap, of.penalty, of.turnover)
        on_message(f"{name}: {of.status}: {numbers}")
        return sizing

    units = [one.unit for one in fitted.units]
    sizing = size("part_load", fitted, options.gap)
    part_load = DesignYear(sizing, None)
    if sizing.model is None:
        year = Layout.of(fitted.to_calliope())
    else:
        year, x = solved_matrix(sizing.model)
        part_load = DesignYear(sizing, as_scheduled(year, units, x, sizing.summary))
    days = _days(year)
    done = [_round("part_load", part_load, len(days), clock)]

    sve = DesignYear(size("sve", at_constant_efficiency(fitted), closely.gap), None)
    if sve.sizing.model is not None:
        design = Design.of(*solved_matrix(sve.sizing.model), units)
        shown = replace(closely, on_progress=log("sve on the curves"))
        sve = replace(sve, operation=operate(year, units, design, shown))
    done.append(_round("sve", sve, len(days), clock))
    return Annual(part_load, sve, days, tuple(filter(None, done)), clock.elapsed)


def _check(fitted: FittedModel, typical_days: int, rounds: int) -> None:
    if typical_days < 1 or rounds < 1:
        raise InputError(
            f"Typical days and rounds must each be 1 or more, not {typical_days} and {rounds}."
        )
    given = [("typical_days", typical_days != TYPICAL_DAYS), ("rounds", rounds != ROUNDS)]
    for name in (name for name, is_given in given if is_given):
        message = f"`{name}` has no effect: both designs are sized on every day of the horizon."
        warnings.warn(message, Note, stacklevel=3)
    settings = fitted._definition.data["config"].get("init", {})
    if settings.get("mode", "base") != "base" or settings.get("time_cluster"):
        setting = "time_cluster" if settings.get("time_cluster") else "mode"
        raise InputError(
            "An annual design sizes the plant and operates it through every timestep, so it needs "
            f"the plain model. Remove `config.init.{setting}`."
        )


def _days(year: Layout) -> pd.DataFrame:
    """Each day stands for itself."""
    days = year.inputs.indexes["timesteps"].normalize().unique()
    return pd.DataFrame({"day": days, "represented_by": days, "weight": 1, "reason": "all days"})


def _round(name: str, design: DesignYear, days: int, clock: Clock) -> Round | None:
    if design.operation is None:
        return None
    unmet, surplus = (total(design.operation.shortfalls, kind) for kind in ("unmet", "surplus"))
    return Round(name, "operation", days, unmet, surplus, 0, clock.elapsed)
