"""`calliope-partload front`: cost against another cost class."""

import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from calliope_ext.cli.options import (
    design_option,
    folder_option,
    model_options,
    project_option,
    solve_options,
    true_gap_option,
    typed,
)
from calliope_ext.cli.run import NO_SCHEDULE
from calliope_ext.progress import say


@click.command()
@folder_option()
@model_options
@click.option(
    "--cost", default="co2", show_default=True, metavar="CLASS", help="The cost class to cap."
)
@click.option(
    "--points",
    type=click.IntRange(2, 100),
    default=5,
    show_default=True,
    metavar="N",
    help="How many caps, from the least amount possible to that of the cheapest design.",
)
@solve_options
@true_gap_option
@design_option
@project_option
def front(
    model: Path, folder: Path, scenario: str | None, cost: str, points: int, **options: Any
) -> None:
    """Find the cheapest design of MODEL under evenly spaced caps on a cost class, such as CO2.

    The gaps and the time limit are for each solve.
    """
    from calliope_ext.cli.loading import fitted, load
    from calliope_ext.fronts import PAGE, cost_front
    from calliope_ext.model.units.linearise import FitOptions

    fit = {item.name: options.pop(item.name) for item in fields(FitOptions)}
    found = cost_front(
        fitted(load(model, scenario, fit), fit),
        cost,
        points=points,
        folder=folder,
        on_message=lambda message: say(message, err=True),
        **typed(options),
    )
    if not found.results:
        say(f"Error: {model}: {found.last.reason}", err=True)
        sys.exit(NO_SCHEDULE)
    say(f"\n{found.describe()}\nResults are in {folder}; open {folder / PAGE}")
