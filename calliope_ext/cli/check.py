"""`calliope-partload check`: what would be solved, without solving it."""

import warnings
from pathlib import Path
from typing import Any

import click

from calliope_ext.cli.options import model_options
from calliope_ext.errors import PartLoadWarning
from calliope_ext.unit_names import UnitNames


@click.command()
@model_options
def check(model: Path, scenario: str | None, **fit: Any) -> None:
    """List MODEL's series and tariffs as read, and its part-load techs with their fits."""
    from calliope_ext.api import PartLoadModel
    from calliope_ext.cli.loading import fitted, load
    from calliope_ext.model.reading.site_data import SERIES_READ
    from calliope_ext.model.tariffs.describe import describe_tariffs
    from calliope_ext.model.units.overview import overview
    from calliope_ext.model.units.plausibility import disagreements

    loaded = load(model, scenario, fit)
    units = fitted(loaded, fit).units
    data = loaded._definition.data
    paragraphs = [(data.get("data_definitions") or {}).get(SERIES_READ), *describe_tariffs(data)]
    if units:
        plain = loaded.calliope if isinstance(loaded, PartLoadModel) else loaded.to_calliope()
        hours = plain.inputs.timestep_resolution.to_series()
        paragraphs.append(overview(units, hours, UnitNames.of(plain.inputs)))
    if any(paragraphs):
        click.echo("\n\n".join(filter(None, paragraphs)))
    for message in disagreements(units):
        warnings.warn(message, PartLoadWarning, stacklevel=1)
