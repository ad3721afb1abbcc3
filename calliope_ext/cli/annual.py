"""`calliope-partload annual`: what ignoring part load costs."""

from pathlib import Path
from typing import Any

import click

from calliope_ext.cli.options import (
    folder_option,
    model_options,
    solver_option,
    verbose_option,
    workers_option,
)
from calliope_ext.cli.run import exit_without_schedule
from calliope_ext.progress import say


@click.command()
@folder_option()
@model_options
@click.option(
    "--gap",
    type=float,
    default=0.03,
    show_default=True,
    help="Where the part-load sizing stops. The other two solves aim at a tenth of it, or of the "
    "wider gap with which that sizing ends.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each of the three solves.")
@workers_option
@solver_option
@verbose_option
def annual(
    model: Path,
    folder: Path,
    scenario: str | None,
    gap: float,
    time_limit: float | None,
    workers: int | str | None,
    solver: str | None,
    **fit: Any,
) -> None:
    """Size MODEL with and without its curves, and operate both designs on the curves."""
    from calliope_ext.annual import design_for_year
    from calliope_ext.cli.loading import fitted, load

    year = design_for_year(
        fitted(load(model, scenario, fit), fit),
        gap=gap,
        time_limit=time_limit,
        workers=workers,
        solver=solver,
        on_message=lambda message: say(message, err=True),
        folder=folder,
    )
    say(f"{year.describe()}\nResults are in {folder}")
    if not year.part_load.has_schedule:
        exit_without_schedule(model, year.part_load)
