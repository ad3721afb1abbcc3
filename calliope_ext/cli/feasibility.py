"""`calliope-partload feasibility`: a first range for the cost, without a part-load solve."""

from pathlib import Path
from typing import Any

import click

from calliope_ext.cli.options import model_options, price_option
from calliope_ext.cli.run import exit_without_schedule


@click.command()
@model_options
@price_option
@click.option(
    "--gap",
    type=float,
    default=0.001,
    show_default=True,
    help="Where each of the two solves stops.",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each of the two solves.")
def feasibility(
    model: Path,
    scenario: str | None,
    prices: dict[str, float],
    gap: float,
    time_limit: float | None,
    **fit: Any,
) -> None:
    """Solve MODEL at constant efficiency, apply its curves, and print the range of cost.

    The fit options are for the proven bound that is printed beside the range.
    """
    from calliope_ext.api import at_constant_efficiency, read_model
    from calliope_ext.cli.loading import fitted
    from calliope_ext.mip.outcome import SolveOptions
    from calliope_ext.results.expost.feasibility import assess
    from calliope_ext.results.expost.prices import check_prices

    options = SolveOptions(gap=gap, time_limit=time_limit)
    loaded = read_model(model, scenario=scenario)
    check_prices(prices, loaded.calliope.inputs)
    with_curves = fitted(loaded, fit)
    constant = at_constant_efficiency(with_curves).solve(gap=gap, time_limit=time_limit)
    if constant.model is None:
        exit_without_schedule(model, constant)
    click.echo(assess(constant, with_curves.to_calliope(), prices, options).describe())
