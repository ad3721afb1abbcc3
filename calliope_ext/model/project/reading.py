"""From a project's file and a model to the definition of their run, or all their faults at once."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from calliope_ext import words
from calliope_ext.errors import Faults, InputError, Note, concerning
from calliope_ext.model.project import checks
from calliope_ext.model.project.definition import FittedUnits, RunDefinition
from calliope_ext.model.project.life import Life
from calliope_ext.model.project.service import refuse_without_years
from calliope_ext.model.project.terms import (
    MOST_CASES,
    GivenProject,
    Terms,
    keys_of,
    read_terms,
    too_many_cases,
)
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.settings import unknown
from calliope_ext.unit_names import MONEY

BASE = "base"
"""The scenario that changes nothing, unless the model defines one of this name."""

type Scenario = tuple[Definition, FittedUnits]


def read_project(
    project: GivenProject, model: Scenario, under: Callable[[str], Scenario]
) -> tuple[RunDefinition, FittedUnits]:
    """The definition of a project's run, and the fitted units of each of its scenarios in turn.

    Args:
        project: Its file, or its keys.
        model: The model's definition and fitted units.
        under: Gives those under a further scenario.
    """
    keys = keys_of(project)
    source = Path(project) if isinstance(project, str | Path) else None
    with concerning(source or "the project"), Faults() as faults:
        terms = read_terms(keys, faults)
        life = Life(terms, model[0].service)
        counts = len(life.periods), len(life.scenarios)
        if math.prod(counts) > MOST_CASES:
            with faults.gathering():
                raise too_many_cases(*counts)
        found = _scenarios(terms, model, under, faults, math.prod(counts) <= MOST_CASES)
        is_whole = len(found) == len(life.scenarios)

        definitions, units_by_scenario = zip(*(found or {None: model}).values(), strict=True)
        units = tuple(unit for own in units_by_scenario for unit in own)
        run = RunDefinition(definitions, tuple(map(len, units_by_scenario)))
        models = {
            name: run.read_scenario(number, units, relaxed=True)
            for number, name in enumerate(found or [None])
        }
        life = Life(terms, {at: own for one in definitions for at, own in one.service.items()})
        if keys.get("years") is None:
            with faults.gathering():
                refuse_without_years(life.service)
        for fault in (*checks.year_faults(life), *checks.path_faults(life, models)):
            faults.add(fault)
        agreement = checks.Agreement(models, {one.unit.place for one in units})
        for fault in agreement.faults:
            faults.add(fault)
        if is_whole and not faults:
            life = _with_rate(life, models)
            for fault in (
                *checks.horizon_faults(life, models),
                *checks.reserve_faults(life, models),
            ):
                faults.add(fault)
    if len(life.cases) > 1:
        checks.note_own_variables(models)
    if source is not None:
        definitions = tuple(replace(one, opened=one.opened | {source}) for one in definitions)
    standing = [[one for one in own if _ever_stands(one.unit, life)] for own in units_by_scenario]
    life = replace(life, apart=frozenset(agreement.apart))
    run = RunDefinition(definitions, tuple(map(len, standing)), life)
    return run, tuple(unit for own in standing for unit in own)


def _ever_stands(unit: Unit, life: Life) -> bool:
    return any(life.stands(unit.place, case) for case in life.cases)


def _scenarios(
    terms: Terms, model: Scenario, under: Callable[[str], Scenario], faults: Faults, read: bool
) -> dict[str | None, Scenario]:
    """The scenarios that can be read. Their names are checked even if they are not to be `read`."""
    known = model[0].scenarios
    found: dict[str | None, Scenario] = {} if terms.scenarios else {None: model}
    for name in terms.scenarios:
        strangers = [part for part in name.split(",") if part not in known and name not in known]
        if name == BASE and strangers:
            found[name] = model
        elif strangers:
            faults.add(f"in `scenarios`, {_unknown_scenario(strangers[0], model[0])}")
        elif read:
            with faults.gathering(), concerning(f"the scenario `{name}`"):
                found[name] = under(name)
    return found


def _unknown_scenario(name: str, definition: Definition) -> str:
    if definition.horizon.empty:
        return f"`{name}` comes too late, as this model is prepared. Give the original model."
    return unknown(name, {BASE, *definition.scenarios})


def _with_rate(life: Life, models: checks.Models) -> Life:
    """The life with the model's interest rate, unless it has a rate of its own."""
    if not life.years:
        return life
    rates = sorted(set(_interest_rates(models))) or [0.0]
    rate, theirs = life.terms.rate, words.listed(map(words.percent, rates))
    if rate is None and len(rates) > 1:
        raise InputError(f"it needs a `rate`, as the model has several of interest: {theirs}.")
    if rate is None:
        message = f"The project has no `rate`, so it takes the model's interest rate of {theirs}."
        warnings.warn(message, Note, stacklevel=2)
        return replace(life, terms=replace(life.terms, rate=rates[0]))
    if not np.allclose(rates, rate) and any("lifetime" in one.inputs for one in models.values()):
        message = (
            f"The project discounts its years at {words.percent(rate)}, while a capex becomes an "
            f"annuity at the model's `cost_interest_rate` of {theirs}."
        )
        warnings.warn(message, Note, stacklevel=2)
    return life


def _interest_rates(models: checks.Models) -> Iterator[float]:
    for model in models.values():
        rates = model.inputs.get("cost_interest_rate")
        if rates is not None:
            if MONEY in rates.coords.get("costs", ()):
                rates = rates.sel(costs=MONEY)
            yield from rates.values[np.isfinite(rates.values)].tolist()
