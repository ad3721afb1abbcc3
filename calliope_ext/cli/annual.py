"""`calliope-partload annual`: one design for a whole year."""

from pathlib import Path
from typing import Any

import click

from calliope_ext.cli.options import folder_option, model_options, solver_option, workers_option
from calliope_ext.cli.run import exit_without_schedule
from calliope_ext.runs import legacy


@click.command()
@folder_option
@model_options
@click.option(
    "--gap",
    type=float,
    default=0.03,
    show_default=True,
    help="Where the part-load sizing stops. The other two solves aim at a tenth of it.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each of the three solves.")
@workers_option
@solver_option
@legacy.flags
def annual(
    model: Path,
    folder: Path,
    scenario: str | None,
    gap: float,
    time_limit: float | None,
    workers: int | None,
    solver: str | None,
    **fit: Any,
) -> None:
    """Size MODEL with and without its curves, and operate both designs on the curves."""
    from calliope_ext.annual import design_for_year
    from calliope_ext.annual.comparison import annual_files
    from calliope_ext.api import protect
    from calliope_ext.cli.loading import fitted, load

    loaded = load(model, scenario, fit)
    protect(loaded, annual_files(folder))
    with_curves = fitted(loaded, fit)
    folder.mkdir(parents=True, exist_ok=True)  # so that a bad folder fails before the solves
    year = design_for_year(
        with_curves,
        gap=gap,
        time_limit=time_limit,
        workers=workers,
        solver=solver,
        on_message=lambda message: click.echo(message, err=True),
    )
    year.save(folder)
    click.echo(f"{year.describe()}\nResults are in {folder}")
    if year.part_load.operation is None:
        exit_without_schedule(model, year.part_load.sizing)
