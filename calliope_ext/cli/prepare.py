"""`calliope-partload prepare`: a model that stock Calliope solves on its curves."""

from pathlib import Path
from typing import Any

import click

from calliope_ext.cli.options import model_options
from calliope_ext.files import refuse_foreign


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    help="The YAML file to write. Its math and curves go into files beside it.",
)
@model_options
def prepare(model: Path, output: Path, scenario: str | None, **fit: Any) -> None:
    """Write MODEL with its fitted curves and their math, for `calliope run`."""
    from calliope_ext.api import protect
    from calliope_ext.cli.loading import fitted, load

    ready = fitted(load(model, scenario, fit), fit)
    protect(ready, [output])
    refuse_foreign([output])  # now, since a missing limit takes a solve to derive
    ready.write(output)
    click.echo(f"Wrote {output}")
