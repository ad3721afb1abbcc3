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
    is_verbose,
    model_options,
    price_option,
    project_option,
    shown_warnings,
    solve_options,
    true_gap_option,
    typed,
)
from calliope_ext.errors import InputError, PartLoadWarning, ShapeError, recording_warnings
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.progress import ProgressLine, figures, say

if TYPE_CHECKING:
    from calliope_ext.api import FittedModel, PartLoadModel
    from calliope_ext.results.expost import ExPost
    from calliope_ext.results.result import Result

NO_SCHEDULE = 1
"""The exit code after a solve that found no schedule."""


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
@project_option
@price_option
def run(
    model: Path, folder: Path, scenario: str | None, prices: dict[str, float], **options: Any
) -> None:
    """Size and schedule MODEL on its part-load curves.

    The best schedule so far is kept in the folder, however the solve is stopped.
    """
    started = time.monotonic()
    from calliope_ext.api import PartLoadModel, protect
    from calliope_ext.cli.loading import fitted, load, unit_names
    from calliope_ext.results.expost.prices import check_prices
    from calliope_ext.results.folder import holds_schedule, run_files, run_folder
    from calliope_ext.results.result import Result
    from calliope_ext.results.summary import Summary

    with recording_warnings() as warned:
        fit, solve = _split_options(options)
        loaded = load(model, scenario, fit)
        if isinstance(loaded, PartLoadModel):
            check_prices(prices, loaded.calliope.inputs)
        protect(loaded, run_files(folder))
        with run_folder(folder):
            try:
                ready = fitted(loaded, fit)
            except ShapeError as error:
                seconds = time.monotonic() - started
                summary = Summary("shape_refused", seconds=seconds, reason=str(error))
                Result(None, (), summary.with_warnings(warned)).save(folder, report=True)
                raise
            if is_verbose():
                _say_how_read(loaded, ready)

            unit = unit_names(loaded, model).objective
            with ProgressLine(unit, quiet=not is_verbose()) as show:
                result = ready.solve(**solve, on_progress=show, started=started, folder=folder)
            _say_how_it_ended(result, unit)
            if not result.has_schedule and holds_schedule(folder):  # it was interrupted
                say(f"The earlier run in {folder} is kept.")
            else:
                _analyse_and_report(result, prices, folder, warned)
    if not result.has_schedule:
        exit_without_schedule(model, result)


def exit_without_schedule(model: Path, result: "Result") -> NoReturn:
    """End the command with the reason why the solve of `model` found no schedule."""
    say(f"Error: {model}: {result.summary.reason}", err=True)
    sys.exit(NO_SCHEDULE)


def _split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of `fit` and of `solve`. A bad limit is refused now, before the model is read.

    Those of `solve` are only the ones that were typed, as the model's limits outrank our defaults.
    """
    from calliope_ext.model.units.linearise import FitOptions
    from calliope_ext.solve.truegap.solve import note_unused

    fit = {item.name: options[item.name] for item in fields(FitOptions)}
    solve = {name: value for name, value in typed(options).items() if name not in fit}
    limits = solve.keys() & {item.name for item in fields(SolveOptions)}
    SolveOptions(**{name: solve[name] for name in limits})
    if "true_gap" in solve:
        SolveOptions(gap=solve["true_gap"])
        note_unused(fit)
        fit = dict.fromkeys(fit)
    return fit, solve


def _say_how_read(loaded: "PartLoadModel | FittedModel", ready: "FittedModel") -> None:
    from calliope_ext.api import PartLoadModel
    from calliope_ext.model.units.overview import how_read

    hours = None
    if isinstance(loaded, PartLoadModel):
        hours = loaded.calliope.inputs.timestep_resolution.to_series()
    if ready.units:
        say(how_read(ready.units, hours))


def _say_how_it_ended(result: "Result", unit: str) -> None:
    summary = result.summary
    status = words.STATUSES[summary.status].capitalize()
    ended = f"{status}, after {words.duration(summary.seconds or 0)}"
    say(f"{ended}: {figures(summary, unit)}" if is_verbose() else f"{ended}.")
    if not result.has_schedule:
        return
    reason = summary.reason or ""
    for warning in shown_warnings():
        reason = reason.replace(warning, "")
    if reason.strip():
        say(" ".join(reason.split()), err=True)
    if result.is_held and result.left_free:
        say(f"The design left open the size of {words.listed(result.left_free)}.")


def _analyse_and_report(
    result: "Result", prices: dict[str, float], folder: Path, warned: list[str]
) -> None:
    """Add the ex-post findings, the warnings and the report to a run that is saved already."""
    findings = _expost(result, prices) if result.has_schedule else None
    if findings is not None:
        findings.save(folder)
        result = result.with_findings(findings)
        if is_verbose():
            say(findings.describe())
        for miss in result.true_warnings:
            warnings.warn(miss, PartLoadWarning, stacklevel=1)
    result = result.with_warnings(warned)
    result.summary.save(folder)

    from calliope_ext.report.run_report import write_report  # matplotlib is slow to import
    from calliope_ext.report.terminal import closing_lines

    if result.has_schedule:
        say("\n".join(closing_lines(result)))
    say(f"Results are in {folder}; open {write_report(result, folder)}")


def _expost(result: "Result", prices: dict[str, float]) -> "ExPost | None":
    """As much of the ex-post analysis as the model allows."""
    piecewise = result.case_runs[0]._solved_model.math.build.piecewise_constraints.root.values()
    if not any(constraint.active for constraint in piecewise):
        with ProgressLine(result.unit_names.objective, quiet=not is_verbose()) as show:
            return result.expost(prices, on_progress=show)
    missing = "true cost"
    try:
        findings = result.expost(prices, redispatch=False)
    except InputError:
        findings, missing = None, "true cost, and no +NL without a `--price` for each input"
    message = f"HiGHS cannot build this model's `piecewise_constraints`, so there is no {missing}."
    warnings.warn(message, PartLoadWarning, stacklevel=1)
    return findings
