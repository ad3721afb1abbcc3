"""From a command's MODEL and fit options to a fitted model. Importing this loads Calliope."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calliope_ext.api import (
    FittedModel,
    PartLoadModel,
    read_model,
    read_prepared,
    replacement_notes,
)
from calliope_ext.errors import InputError, concerning
from calliope_ext.model.definitions.prepared import is_prepared
from calliope_ext.model.reading.definition import read_raw
from calliope_ext.model.units.linearise import FitOptions
from calliope_ext.progress import say
from calliope_ext.unit_names import CURRENCY, PREFIX, UNNAMED, UnitNames


def load(path: Path, scenario: str | None, fit: Mapping[str, Any]) -> PartLoadModel | FittedModel:
    """The model in `path`, which is fitted already if `prepare` wrote it."""
    FitOptions(**_given(fit))  # a bad option need not wait for the model
    with concerning(path):
        prepared = is_prepared(read_raw(path))
        flags = _given({"scenario": scenario, **fit})
        if prepared and flags:
            raise InputError(
                f"this model is prepared, so `--{next(iter(flags))}` comes too late. Leave it "
                "out, or give the original model."
            )
    return read_prepared(path) if prepared else read_model(path, scenario=scenario)


def fitted(model: PartLoadModel | FittedModel, fit: Mapping[str, Any]) -> FittedModel:
    """The model with its curves fitted. Says which of the user's constraints they replace."""
    if isinstance(model, PartLoadModel):
        model = model.fit(**_given(fit))
    for note in replacement_notes(model.units):
        say(f"Note: {note}", err=True)
    return model


def unit_names(model: PartLoadModel | FittedModel, path: Path) -> UnitNames:
    """The names of the model's units. A prepared model is read for them only if it has any."""
    if isinstance(model, PartLoadModel):
        return UnitNames.of(model.calliope.inputs)
    keys = read_raw(path).get("data_definitions", {})
    named = any(key.startswith((CURRENCY, PREFIX)) for key in keys)
    return UnitNames.of(model.to_calliope().inputs) if named else UNNAMED


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
