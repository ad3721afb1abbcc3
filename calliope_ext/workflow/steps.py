"""What the workflow does for a run: fit, write the tech definitions, solve and analyse.

A run that is refused or crashes still gets its `summary.json`, with the reason. A fault in the
model is left for the solve to meet, as only that job depends on all of the model's files.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click
import xarray as xr

from calliope_ext.annual import design_for_year
from calliope_ext.api import FittedModel, PartLoadModel, in_project, read_model, read_prepared
from calliope_ext.errors import InputError, ShapeError, recording_warnings
from calliope_ext.files import remove, write_json, write_text, written_together
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.model.definitions.tech_data import lacks_limit
from calliope_ext.model.units.unit import FittedUnit, read_units, write_units
from calliope_ext.progress import ProgressLine, showing_log
from calliope_ext.results.folder import RESULTS, run_files, run_folder
from calliope_ext.results.read import read_result
from calliope_ext.results.study.config import AnnualConfig, InputPrice
from calliope_ext.results.study.runs import FitChoice
from calliope_ext.results.study.summary import WARNINGS_FILE, warnings_of
from calliope_ext.results.summary import SUMMARY, Summary
from calliope_ext.workflow.isolation import isolated
from calliope_ext.workflow.scenarios import SUBSET, Scenario

_NOT_PREPARED = "# No prepared model: "
_SECONDS_TO_SAVE = 60


def fit_curves(scenario: Scenario, linearisation: FitChoice, out: Path) -> None:
    """Write the fits that a scenario's seasons share, or why their shape is refused."""
    options = linearisation.model_dump(exclude_none=True)
    units: tuple[FittedUnit, ...] = ()
    refusal, started, warned = None, time.monotonic(), []
    with suppress(InputError):
        model = _read(scenario)
        started = time.monotonic()
        try:
            with recording_warnings() as warned:
                units = model.fit(**options).units
        except ShapeError as error:
            refusal = str(error)
    about = {"refusal": refusal, "fit": options, "warnings": warned}
    write_units(out, units, inputs=scenario.inputs, seconds=time.monotonic() - started, **about)


def define_techs(scenario: Scenario, days: list[str] | None, fit: Path, out: Path) -> None:
    """Write the prepared model or why there is none, and what reading and fitting warned of."""
    about = read_versioned(fit)
    with recording_warnings() as warned:
        try:
            if about["refusal"]:
                raise ShapeError(about["refusal"])
            if scenario.project is not None:
                raise InputError("a project has a model for each of its cases.")
            fitted = _fitted(scenario, days, fit)
            if any(map(lacks_limit, fitted.units)):
                raise InputError("a unit has no `flow_cap_max`, which the solve derives.")
            fitted.write(out)
        except InputError as error:
            write_text(out, f"{_NOT_PREPARED}{_one_line(error)}\n")
    texts = dict.fromkeys(map(_one_line, [*warned, *about.get("warnings", ())]))
    write_text(out.with_name(WARNINGS_FILE), "".join(f"{text}\n" for text in texts))


def solve_model(
    model: Path, fit: Path, options: dict[str, Any], workers: int | None = None
) -> None:
    """Solve a run's prepared model, or the scenario's own files if it could not be prepared."""
    is_prepared = not model.read_text(encoding="utf-8").startswith(_NOT_PREPARED)
    _solve(model.parent, fit, options | {"workers": workers}, model if is_prepared else None)


def operate_design(
    design: Path, fit: Path, options: dict[str, Any], out: Path, workers: int | None = None
) -> None:
    """Schedule the plant of the run whose folder has the file `design`. Demand may go unmet.

    If `design` is only the fit, the plant is sized here.
    """
    if design == fit:
        _solve(out.parent, fit, options | {"workers": workers})
        return
    bought = Summary.read(design.parent)
    if bought.objective is None:
        _clear(out.parent)
        Summary(bought.status, reason=f"There is no design. {bought.reason}").save(out.parent)
        return
    held = {"design": design.parent, "start": design.parent, "workers": workers}
    _solve(out.parent, fit, options | held)


def analyse_run(summary: Path, prices: Mapping[str, InputPrice]) -> None:
    """Add to a run what its schedule costs on the true curves. Its design stays as it is."""
    folder, before = summary.parent, read_versioned(summary)
    if not ((folder / RESULTS).exists() or before.get("cases")):
        return
    if before.get("true_bound") is None:  # or the solve itself gave these
        _amend(folder, nonlinear_extra=None, true_cost=None, unmet_energy=None)
    ending = isolated(partial(_analyse, folder, prices))
    _amend(folder, ending.warnings, inputs=before.get("inputs"), expost_failure=ending.reason)


def design_year(scenario: Scenario, annual: AnnualConfig, out: Path, workers: int = 1) -> None:
    """Make one design for all of the data. A stop leaves the best schedules so far in `out`."""
    ending = isolated(partial(_design_year, scenario, annual, out, workers), _SECONDS_TO_SAVE)
    if ending.failure:
        failure = {"status": ending.failure, "reason": ending.reason}
        write_json(out / SUMMARY, {"format_version": FORMAT_VERSION, **failure})
    _amend(out, ending.warnings, inputs=scenario.inputs)


def _solve(folder: Path, fit: Path, options: dict[str, Any], prepared: Path | None = None) -> None:
    scenario, days = Scenario(**options.pop("scenario")), options.pop("days")
    about = read_versioned(fit)
    started = time.monotonic() - about["seconds"]
    _clear(folder)
    warned: Sequence[str] = ()
    if about["refusal"]:
        Summary("shape_refused", seconds=about["seconds"], reason=about["refusal"]).save(folder)
    else:
        read = partial(_fitted, scenario, days, fit)
        if prepared:
            read = partial(read_prepared, prepared)
        ending = isolated(partial(_solve_and_save, read, options | {"started": started}, folder))
        warned = ending.warnings
        if ending.failure:
            seconds = time.monotonic() - started
            Summary(ending.failure, seconds=seconds, reason=ending.reason).save(folder)
    _amend(folder, warned, inputs=scenario.inputs)


def _clear(folder: Path) -> None:
    """Remove the earlier run, whose summary Snakemake has deleted, or refuse the folder."""
    with run_folder(folder), written_together(folder, stale=run_files(folder)):
        pass


def _solve_and_save(read: partial[FittedModel], options: dict[str, Any], folder: Path) -> None:
    """Nothing grows, since the study shows what each way of fitting would have built."""
    with showing_log():
        read().solve(**options, grow=False, on_progress=ProgressLine()).save(folder)


def _analyse(folder: Path, prices: Mapping[str, InputPrice]) -> None:
    result = read_result(folder)
    values = {carrier: _value(price, result.main_run.inputs) for carrier, price in prices.items()}
    result.expost(values).save(folder)


def _design_year(scenario: Scenario, annual: AnnualConfig, out: Path, workers: int) -> None:
    if scenario.flat.get(SUBSET):
        scenario = scenario.with_values({SUBSET: None})
    fitted = _read(scenario).fit(
        method=annual.linearisation, breakpoints=annual.breakpoints, formulation=annual.formulation
    )
    limits = annual.model_dump(include={"gap", "time_limit"}, exclude_none=True)
    clock = Clock()
    with stopping_on_interrupt(clock, lambda: False):
        design_for_year(fitted, on_message=click.echo, workers=workers, folder=out, **limits)
    if clock.interrupted:  # or the workflow would take a part for the whole
        remove(out / SUMMARY)
        raise KeyboardInterrupt


def _read(scenario: Scenario, days: Sequence[str] | None = None) -> PartLoadModel:
    return read_model(scenario.model, scenario=scenario.own, overrides=scenario.overrides(days))


def _fitted(scenario: Scenario, days: Sequence[str] | None, fit: Path) -> FittedModel:
    fitted = _read(scenario, days).fit(**read_versioned(fit).get("fit", {}), fits=read_units(fit))
    if scenario.project is None:
        return fitted
    readers = {name: partial(_read, one, days) for name, one in scenario.variants.items()}
    return in_project(fitted, scenario.project, readers)


def _value(price: InputPrice, inputs: xr.Dataset) -> float:
    if price.value is not None:
        return price.value / price.efficiency
    charges = []
    if "cost_flow_out" in inputs:
        charges = inputs.cost_flow_out.sel(techs=price.supply).to_series().dropna().unique()
    if len(charges) != 1:
        raise InputError(
            f"`{price.supply}` has no single `cost_flow_out`. Give a number in `prices`."
        )
    return float(charges[0]) / price.efficiency


def _amend(folder: Path, warnings: Sequence[str] = (), **values: Any) -> None:
    """Add to a `summary.json`, which gets the warnings of the run's earlier jobs as well."""
    texts = list(dict.fromkeys([*warnings_of(folder), *map(_one_line, warnings)]))
    write_json(folder / SUMMARY, read_versioned(folder / SUMMARY) | values | {"warnings": texts})


def _one_line(text: object) -> str:
    return " ".join(str(text).split())
