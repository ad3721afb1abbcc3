"""What the workflow does for a run: fit, write the tech definitions, solve and analyse.

A run that is refused or crashes still gets its `summary.json`, with the reason.
"""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import xarray as xr

from calliope_ext.annual import design_for_year
from calliope_ext.api import PartLoadModel, read_model, read_prepared, read_result
from calliope_ext.errors import InputError, ShapeError
from calliope_ext.files import write_json, write_text
from calliope_ext.formats import read_versioned
from calliope_ext.progress import ProgressLine
from calliope_ext.runs.folder import RESULTS, SUMMARY, Summary, run_files
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.signals import stopping_on_interrupt
from calliope_ext.study.config import Annual, Price
from calliope_ext.study.inputs.year import HOURS
from calliope_ext.study.isolation import failure_of
from calliope_ext.study.runs import Linearisation
from calliope_ext.study.scenarios import Scenario
from calliope_ext.units.unit import FittedUnit, read_units, write_units


def fit_curves(scenario: Scenario, linearisation: Linearisation, out: Path) -> None:
    model = _read(scenario)
    started = time.monotonic()
    units: tuple[FittedUnit, ...] = ()
    refusal = None
    try:
        units = model.fit(**linearisation.model_dump(exclude_none=True)).units
    except ShapeError as error:
        refusal = str(error)
    write_units(
        out, units, inputs=scenario.inputs, seconds=time.monotonic() - started, refusal=refusal
    )


def define_techs(scenario: Scenario, days: list[str], fit: Path, out: Path) -> None:
    if read_versioned(fit)["refusal"]:
        write_text(out, "# No model: the fit was refused, and summary.json says why.\n")
    else:
        _read(scenario, days).fit(fits=read_units(fit)).write(out)


def solve_model(model: Path, fit: Path, options: Mapping[str, Any]) -> None:
    folder, fitted = model.parent, read_versioned(fit)
    started = time.monotonic() - fitted["seconds"]
    for earlier in run_files(folder):
        earlier.unlink(missing_ok=True)

    def solve() -> None:
        read_prepared(model).solve(**options, started=started, on_progress=ProgressLine()).save(
            folder
        )

    if fitted["refusal"]:
        Summary("shape_refused", seconds=fitted["seconds"], reason=fitted["refusal"]).save(folder)
    elif failure := failure_of(solve):
        Summary("no_solution", seconds=time.monotonic() - started, reason=failure).save(folder)
    _amend(folder, inputs=fitted["inputs"])


def analyse_run(summary: Path, prices: Mapping[str, Price]) -> None:
    folder = summary.parent

    def analyse() -> None:
        result = read_result(folder)
        assert result.model is not None
        values = {carrier: _value(price, result.model.inputs) for carrier, price in prices.items()}
        result.expost(values).save(folder)

    if (folder / RESULTS).exists():
        _amend(folder, nonlinear_extra=None, true_cost=None, unmet_energy=None)
        _amend(folder, expost_failure=failure_of(analyse))


def design_year(scenario: Scenario, annual: Annual, out: Path, workers: int = 1) -> None:
    model = _read(scenario, [str(HOURS[0].date()), str(HOURS[-1].date())])
    fitted = model.fit(
        method=annual.linearisation, breakpoints=annual.breakpoints, formulation=annual.formulation
    )
    sizing = annual.model_dump(
        exclude={"linearisation", "breakpoints", "formulation"}, exclude_none=True
    )
    with stopping_on_interrupt(clock := Clock(), lambda: False):
        design_for_year(fitted, on_message=click.echo, workers=workers, folder=out, **sizing)
    if clock.interrupted:  # or the workflow would take a part for the whole
        (out / SUMMARY).unlink()
        raise KeyboardInterrupt
    _amend(out, inputs=scenario.inputs)


def _read(scenario: Scenario, days: Sequence[str] | None = None) -> PartLoadModel:
    return read_model(scenario.model, overrides=scenario.overrides(days))


def _value(price: Price, inputs: xr.Dataset) -> float:
    if price.value is not None:
        return price.value / price.efficiency
    charges = inputs.cost_flow_out.sel(techs=price.supply).to_series().dropna().unique()
    if len(charges) != 1:
        raise InputError(
            f"`{price.supply}` has no single `cost_flow_out`. Give a number in `prices`."
        )
    return float(charges[0]) / price.efficiency


def _amend(folder: Path, **values: Any) -> None:
    write_json(folder / SUMMARY, read_versioned(folder / SUMMARY) | values)
