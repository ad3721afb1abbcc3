"""`calliope-partload run`: fit, solve, ex-post and report, into one folder."""

import sys
import time
import warnings
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from calliope_ext import words
from calliope_ext.cli.options import (
    design_option,
    folder_option,
    model_options,
    price_option,
    solve_options,
    true_gap_option,
    typed,
)
from calliope_ext.errors import InputError, PartLoadWarning, ShapeError
from calliope_ext.progress import ProgressLine, figures, say

if TYPE_CHECKING:
    from calliope_ext.results.expost import ExPost
    from calliope_ext.results.result import Result

NO_SCHEDULE = 1
WARNED = "calliope_ext.warned"
"""The key in click's `meta` of the warnings that have been shown."""


@click.command()
@folder_option()
@model_options
@solve_options
@true_gap_option
@click.option(
    "--refine", is_flag=True, help="Solve loosely, fit again to the loads that ran, then solve."
)
@click.option(
    "--start",
    type=click.Path(path_type=Path, exists=True),
    metavar="DIR",
    help="Begin from the design and schedule of an earlier or interrupted run.",
)
@design_option
@price_option
@click.option(
    "--verbose",
    "-v",
    is_flag=True,
    help="Also print how each curve was read, each stage of the solve, and the ex-post analysis.",
)
def run(
    model: Path,
    folder: Path,
    scenario: str | None,
    prices: dict[str, float],
    verbose: bool,
    **options: Any,
) -> None:
    """Size and schedule MODEL on its part-load curves.

    The best schedule so far is kept in the folder, however the solve is stopped.
    """
    started = time.monotonic()
    from calliope_ext.api import PartLoadModel, protect
    from calliope_ext.cli.loading import fitted, load, unit_names
    from calliope_ext.mip.outcome import SolveOptions
    from calliope_ext.model.units.linearise import FitOptions
    from calliope_ext.model.units.overview import how_read
    from calliope_ext.results.expost.prices import check_prices
    from calliope_ext.results.folder import holds_schedule, run_files
    from calliope_ext.results.result import Result
    from calliope_ext.results.summary import Summary
    from calliope_ext.solve.holding import left_free
    from calliope_ext.solve.truegap.attempt import note_unused

    fit = {item.name: options.pop(item.name) for item in fields(FitOptions)}
    options = typed(options)  # the model's own limits outrank our defaults
    limits = options.keys() & {item.name for item in fields(SolveOptions)}
    SolveOptions(**{name: options[name] for name in limits})  # bad ones need not wait for the model
    if "true_gap" in options:
        SolveOptions(gap=options["true_gap"])
        note_unused(fit)
        fit = dict.fromkeys(fit)
    loaded = load(model, scenario, fit)
    if isinstance(loaded, PartLoadModel):
        check_prices(prices, loaded.calliope.inputs)
    protect(loaded, run_files(folder))
    try:
        ready = fitted(loaded, fit)
    except ShapeError as error:
        summary = Summary("shape_refused", seconds=time.monotonic() - started, reason=str(error))
        if "start" not in options:  # which may be this very folder
            Result(None, (), summary).save(folder)
            _report(folder)
        raise
    if ready.units and verbose:
        plain = loaded.calliope.inputs if isinstance(loaded, PartLoadModel) else None
        say(how_read(ready.units, None if plain is None else plain.timestep_resolution.to_series()))

    unit = unit_names(loaded, model).objective
    with ProgressLine(unit, quiet=not verbose) as show:
        result = ready.solve(**options, on_progress=show, started=started, folder=folder)
    summary = result.summary
    ended = words.STATUSES[summary.status].capitalize()
    ended += f", after {words.duration(summary.seconds or 0)}"
    say(f"{ended}: {figures(summary, unit)}" if verbose else f"{ended}.")
    if result.model is not None:
        _say_reason(result)
        if "design" in options and (free := left_free(result.model.inputs, result.units)):
            say(f"The design left open the size of {words.listed(free)}.")
        if findings := _expost(result, prices, ProgressLine(unit, quiet=not verbose)):
            findings.save(folder)
            if verbose:
                say(findings.describe())
    if result.model is None and holds_schedule(folder):
        say(f"The earlier run in {folder} is kept.")
    else:
        say(f"Results are in {folder}; open {_report(folder)}")
    if result.model is None:
        exit_without_schedule(model, result)


def _say_reason(result: "Result") -> None:
    """Why a solve ended short of its gap, as far as no warning has said so."""
    reason = result.summary.reason or ""
    for warning in click.get_current_context().meta.get(WARNED, ()):
        reason = reason.replace(warning, "")
    if reason.strip():
        say(" ".join(reason.split()), err=True)


def exit_without_schedule(model: Path, result: "Result") -> NoReturn:
    say(f"Error: {model}: {result.summary.reason}", err=True)
    sys.exit(NO_SCHEDULE)


def _report(folder: Path) -> Path:
    """Say the design, and write the report. Matplotlib loads only once the schedule is saved."""
    from calliope_ext.report.headline import true_misses
    from calliope_ext.report.run_data import RunData
    from calliope_ext.report.run_report import write_report
    from calliope_ext.report.terminal import closing_lines

    run = RunData.read(folder)
    if run.schedule:
        for miss in true_misses(run, run.schedule):
            warnings.warn(miss, PartLoadWarning, stacklevel=1)
        say("\n".join(closing_lines(run, run.schedule)))
    return write_report(run, folder)


def _expost(result: "Result", prices: dict[str, float], line: ProgressLine) -> "ExPost | None":
    """As much of the analysis as the model allows."""
    assert result.model is not None
    if not any(one.active for one in result.model.math.build.piecewise_constraints.root.values()):
        with line as show:
            return result.expost(prices, on_progress=show)
    missing = "true cost"
    try:
        findings = result.expost(prices, redispatch=False)
    except InputError:
        findings, missing = None, "true cost, and no +NL without a `--price` for each input"
    message = f"HiGHS cannot build this model's `piecewise_constraints`, so there is no {missing}."
    warnings.warn(message, PartLoadWarning, stacklevel=1)
    return findings
