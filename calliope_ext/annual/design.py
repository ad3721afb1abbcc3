"""Size a year with its curves and without, and operate both designs on the curves."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from calliope_ext.annual.comparison import Annual, DesignYear
from calliope_ext.annual.operation import as_scheduled, operate
from calliope_ext.api import FittedModel, Result, at_constant_efficiency, on_solver
from calliope_ext.definitions.tech_data import lacks_limit
from calliope_ext.errors import InputError
from calliope_ext.expost.analysis import solved_matrix
from calliope_ext.expost.design import Design
from calliope_ext.expost.layout import Key, Layout
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.runs import legacy
from calliope_ext.runs.limits import limited
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.outcome import SolveOptions


def design_for_year(
    fitted: FittedModel,
    *,
    typical_days: int = legacy.TYPICAL_DAYS,
    rounds: int = legacy.ROUNDS,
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
    legacy.note_unused(typical_days=typical_days, rounds=rounds)
    _check(fitted)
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
        on_message(f"{name}: {sizing.summary.status}: {figures(sizing.summary)}")
        return sizing

    units = [one.unit for one in fitted.units]
    sizing = size("part_load", fitted, options.gap)
    part_load, year = DesignYear(sizing, None), None
    if sizing.model is not None:
        year, x = solved_matrix(sizing.model)
        part_load = DesignYear(sizing, as_scheduled(year, units, x, sizing.summary))

    constant = at_constant_efficiency(fitted)
    sve = DesignYear(size("sve", constant, closely.gap), None)
    if (model := sve.sizing.model) is not None:
        design = Design.of(*solved_matrix(model), units)
        if year is None or any(map(lacks_limit, fitted.units)):
            year = Layout.of(_with_room_for(design, model.inputs, fitted, sizing).to_calliope())
        shown = replace(closely, on_progress=log("sve on the curves"))
        sve = replace(sve, operation=operate(year, units, design, shown))
    times = (year or constant.to_calliope()).inputs.indexes["timesteps"]
    summaries = {"part_load": part_load.summary, "sve": sve.summary}
    unused = legacy.days_and_rounds(times, summaries, clock.elapsed)
    return Annual(part_load, sve, *unused, clock.elapsed)


def _check(fitted: FittedModel) -> None:
    settings = fitted._definition.data["config"].get("init", {})
    if settings.get("mode", "base") != "base" or settings.get("time_cluster"):
        setting = "time_cluster" if settings.get("time_cluster") else "mode"
        raise InputError(
            "An annual design sizes the plant and operates it through every timestep, so it needs "
            f"the plain model. Remove `config.init.{setting}`."
        )


def _with_room_for(
    design: Design, inputs: xr.Dataset, fitted: FittedModel, sizing: Result
) -> FittedModel:
    """Limits that were derived for the best design on the curves may cut off another design."""
    pairs = zip(sizing.units, fitted.units, strict=True)
    units = tuple(replace(solved, unit=own.unit) for solved, own in pairs)
    sizes = {
        unit.name: float(design.choices[Key("flow_cap", unit.node, unit.tech, unit.carrier)].value)
        for unit in (one.unit for one in units if lacks_limit(one))
    }
    return replace(fitted, units=limited(units, inputs, sizes))
