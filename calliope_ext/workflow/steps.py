"""What the workflow does for a run: fit, write the tech definitions, solve and analyse.

A run that is refused or crashes still gets its `summary.json`, with the reason. A fault in the
model is left for the solve to meet, as only that job depends on all of the model's files.
"""

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click
import xarray as xr

from calliope_ext.annual import design_for_year
from calliope_ext.api import FittedModel, PartLoadModel, read_model, read_prepared
from calliope_ext.errors import InputError, PartLoadWarning, ShapeError
from calliope_ext.files import write_json, write_text
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.model.definitions.tech_data import lacks_limit
from calliope_ext.model.units.unit import FittedUnit, read_units, write_units
from calliope_ext.progress import ProgressLine
from calliope_ext.results.folder import RESULTS, run_files
from calliope_ext.results.result import read_result
from calliope_ext.results.summary import SUMMARY, Summary
from calliope_ext.workflow.config import Annual, Price
from calliope_ext.workflow.isolation import failure_of
from calliope_ext.workflow.runs import Linearisation
from calliope_ext.workflow.scenarios import Scenario
from calliope_ext.workflow.size import span, timesteps
from calliope_ext.workflow.summary import WARNINGS

_NOT_PREPARED = "# No prepared model: "


def fit_curves(scenario: Scenario, linearisation: Linearisation, out: Path) -> None:
    options = linearisation.model_dump(exclude_none=True)
    units: tuple[FittedUnit, ...] = ()
    refusal, started = None, time.monotonic()
    with suppress(InputError):
        model = _read(scenario)
        started = time.monotonic()
        try:
            units = model.fit(**options).units
        except ShapeError as error:
            refusal = str(error)
    seconds = time.monotonic() - started
    write_units(out, units, inputs=scenario.inputs, seconds=seconds, refusal=refusal, fit=options)


def define_techs(scenario: Scenario, days: list[str] | None, fit: Path, out: Path) -> None:
    """Write the prepared model or why there is none, and what reading the model warned of."""
    with _warnings() as said:
        try:
            if refusal := read_versioned(fit)["refusal"]:
                raise ShapeError(refusal)
            fitted = _fitted(scenario, days, fit)
            if any(map(lacks_limit, fitted.units)):
                raise InputError("a unit has no `flow_cap_max`, which the solve derives.")
            fitted.write(out)
        except InputError as error:
            write_text(out, f"{_NOT_PREPARED}{' '.join(str(error).split())}\n")
    write_text(out.with_name(WARNINGS), "".join(f"{line}\n" for line in said))


def solve_model(
    model: Path, fit: Path, options: dict[str, Any], workers: int | None = None
) -> None:
    is_prepared = not model.read_text(encoding="utf-8").startswith(_NOT_PREPARED)
    _solve(model.parent, fit, options | {"workers": workers}, model if is_prepared else None)


def operate_design(
    design: Path, fit: Path, options: dict[str, Any], out: Path, workers: int | None = None
) -> None:
    """Schedule the plant of the run that the file `design` is of. Demand may go unmet."""
    if (bought := Summary.read(design.parent)).objective is None:
        Summary(bought.status, reason=f"There is no design. {bought.reason}").save(out.parent)
        return
    held = {"design": design.parent, "start": design.parent, "workers": workers}
    _solve(out.parent, fit, options | held)


def analyse_run(summary: Path, prices: Mapping[str, Price]) -> None:
    folder = summary.parent

    def analyse() -> None:
        result = read_result(folder)
        assert result.model is not None
        values = {carrier: _value(price, result.model.inputs) for carrier, price in prices.items()}
        result.expost(values).save(folder)

    if (folder / RESULTS).exists():
        if Summary.read(folder).true_bound is None:  # or the solve itself gave these
            _amend(folder, nonlinear_extra=None, true_cost=None, unmet_energy=None)
        failure = failure_of(analyse)
        _amend(folder, expost_failure=failure and failure.reason)


def design_year(scenario: Scenario, annual: Annual, out: Path, workers: int = 1) -> None:
    def design() -> None:
        days = span(timesteps(scenario, written=True))
        sizing = annual.model_dump(exclude_none=True)
        fitted = _read(scenario, list(map(str, days or ()))).fit(
            method=sizing.pop("linearisation"),
            breakpoints=sizing.pop("breakpoints"),
            formulation=sizing.pop("formulation"),
        )
        with stopping_on_interrupt(clock := Clock(), lambda: False):
            design_for_year(fitted, on_message=click.echo, workers=workers, folder=out, **sizing)
        if clock.interrupted:  # or the workflow would take a part for the whole
            (out / SUMMARY).unlink()
            raise KeyboardInterrupt

    if failure := failure_of(design):
        write_json(out / SUMMARY, {"format_version": FORMAT_VERSION, **failure._asdict()})
    _amend(out, inputs=scenario.inputs)


def _solve(folder: Path, fit: Path, options: dict[str, Any], prepared: Path | None = None) -> None:
    scenario, days = Scenario(**options.pop("scenario")), options.pop("days")
    about = read_versioned(fit)
    started = time.monotonic() - about["seconds"]
    for earlier in run_files(folder):
        earlier.unlink(missing_ok=True)

    def solve() -> None:
        fitted = read_prepared(prepared) if prepared else _fitted(scenario, days, fit)
        with _warnings() as said:
            result = fitted.solve(**options, started=started, on_progress=ProgressLine())
        result.save(folder)
        _amend(folder, warnings=[one for one in said if one not in (result.summary.reason or "")])

    if about["refusal"]:
        Summary("shape_refused", seconds=about["seconds"], reason=about["refusal"]).save(folder)
    elif failure := failure_of(solve):
        seconds = time.monotonic() - started
        Summary(failure.status, seconds=seconds, reason=failure.reason).save(folder)
    _amend(folder, inputs=scenario.inputs)


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """A list that gets the block's warnings, which a user would not find in a job's log."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PartLoadWarning)
        yield said
    for one in caught:
        text = " ".join(str(one.message).split())
        click.echo(f"{one.category.__name__}: {text}", err=True)
        if one.category is PartLoadWarning and text not in said:
            said.append(text)


def _read(scenario: Scenario, days: Sequence[str] | None = None) -> PartLoadModel:
    return read_model(scenario.model, scenario=scenario.own, overrides=scenario.overrides(days))


def _fitted(scenario: Scenario, days: Sequence[str] | None, fit: Path) -> FittedModel:
    return _read(scenario, days).fit(**read_versioned(fit).get("fit", {}), fits=read_units(fit))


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
