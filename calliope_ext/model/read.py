"""From a model's files to its part-load units and its definition, checked."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from calliope import Model

from calliope_ext.errors import Faults, InputError, PartLoadWarning, concerning
from calliope_ext.model.definitions import prepared
from calliope_ext.model.definitions.design_keys import design_keys, with_design_keys
from calliope_ext.model.definitions.modes import with_modes
from calliope_ext.model.definitions.multipliers import with_multipliers
from calliope_ext.model.definitions.reserve import has_reserve, with_reserve
from calliope_ext.model.project.service import read_service
from calliope_ext.model.reading.checked import read_checked, read_files
from calliope_ext.model.reading.definition import Definition, DefinitionError, read_raw
from calliope_ext.model.reading.site_data import SERIES_READ
from calliope_ext.model.tariffs.inputs import has_tariffs, with_tariffs
from calliope_ext.model.units.find import find_units
from calliope_ext.model.units.keys import check_flat
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.raw import recording_files
from calliope_ext.unit_names import name_warnings


def read_definition(
    path: Path, scenario: str | None, overrides: Mapping[str, Any] | None
) -> tuple[tuple[Unit, ...], Model, Definition]:
    """Return a model's units, the model as plain Calliope reads it, and its resolved definition.

    Args:
        path: The model's top file.
        scenario: Calliope's `scenario`.
        overrides: Calliope's `override_dict`.

    Raises:
        DefinitionError: Its YAML, its data tables or its series cannot be read.
        InputError: It has any other fault.
    """
    with concerning(path), recording_files() as opened:
        try:
            raw = read_raw(path)
            if prepared.is_prepared(raw):
                raise InputError(
                    "this model is prepared, so its curves are fitted already. Give the original "
                    "model to fit it again or to apply a scenario."
                )
            check_flat(raw)
            site = read_files(raw, path, scenario, overrides or {})
        except InputError as error:
            raise DefinitionError(*error.args) from None
        with Faults() as faults:
            model, definition = read_checked(site, path, faults)
            with faults.gathering():
                definition = replace(definition, service=read_service(model))
            units = find_units(model, definition)
        definition = with_modes(definition, model, units)
        definition = with_reserve(definition, model, units)
        definition, units = with_design_keys(definition, model, units)
        definition = with_multipliers(_with_milp(definition, units), model, units)
        definition = with_tariffs(definition, model, units)
    for message in name_warnings(model.inputs):
        warnings.warn(message, PartLoadWarning, stacklevel=3)
    has_other_keys = design_keys(model) or has_reserve(model) or has_tariffs(model)
    if not (units or has_other_keys or definition.service or SERIES_READ in model.inputs):
        message = f"{path.name}: no active tech has a `part_load_curve`."
        warnings.warn(message, PartLoadWarning, stacklevel=3)
    names = tuple(str(name) for key in ("scenarios", "overrides") for name in raw.get(key) or ())
    applied = replace(definition, scenario=scenario, overrides=overrides or {}, scenarios=names)
    return units, model, replace(applied, opened=frozenset(opened))


def _with_milp(definition: Definition, units: Iterable[Unit]) -> Definition:
    """Catalogue sizes are bought by Calliope's `milp` math, which goes before the user's own."""
    data = copy.deepcopy(definition.data)
    settings = data["config"]["init"]
    names = settings.get("extra_math", [])
    bought = settings.get("mode") != "operate" and any(unit.unit_size for unit in units)
    if bought and "milp" not in names:
        settings["extra_math"] = ["milp", *names]
    return replace(definition, data=data)
