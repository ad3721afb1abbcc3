"""`calliope-partload feasibility`: a first range for the cost, without a part-load solve.

This is the shortcut of Pickering and Choudhary (2017): solve at constant efficiency, and add +NL.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from calliope_ext.cli.options import model_options, price_option, verbose_option
from calliope_ext.cli.run import exit_without_schedule
from calliope_ext.progress import say
from calliope_ext.words import precise

if TYPE_CHECKING:
    from calliope_ext.results.expost import ExPost
    from calliope_ext.results.result import Result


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
@verbose_option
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
    from calliope_ext.backend.solve_model import relaxation_bound
    from calliope_ext.cli.loading import fitted
    from calliope_ext.mip.outcome import SolveOptions
    from calliope_ext.results.expost.prices import check_prices

    options = SolveOptions(gap=gap, time_limit=time_limit)
    loaded = read_model(model, scenario=scenario)
    check_prices(prices, loaded.calliope.inputs)
    with_curves = fitted(loaded, fit)
    constant = at_constant_efficiency(with_curves).solve(gap=gap, time_limit=time_limit)
    if not constant.has_schedule:
        exit_without_schedule(model, constant)
    findings = constant.expost(prices)
    bound = None if constant.operate_mode else relaxation_bound(with_curves.to_calliope(), options)
    say(_describe(constant, findings, bound))


def _describe(constant: "Result", findings: "ExPost", bound: float | None) -> str:
    """The range from the cost at constant efficiency to that with +NL, and the proven bound."""
    objective, extra = constant.summary.objective or 0.0, findings.nonlinear_extra
    if constant.minimises:
        side, with_curves = "lower", objective + extra
    else:
        side, with_curves = "upper", objective - extra
    low, high = sorted([objective, with_curves])
    if bound is None:
        proven = (
            f"No proven {side} bound: the part-load model's relaxation is infeasible or ran out "
            "of time, or the model is in operate mode."
        )
    else:
        proven = (
            f"Proven {side} bound: {precise(bound)}, from the part-load model's relaxation. No "
            "design does better on the fitted curves."
        )
    return (
        f"At constant efficiency: {precise(objective)}\n{findings.describe()}\n\n"
        f"Range: {precise(low)} to {precise(high)}. Neither end is a proven bound: the part-load "
        f"optimum can lie on either side of it.\n{proven}"
    )
