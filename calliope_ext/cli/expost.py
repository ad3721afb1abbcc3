"""`calliope-partload expost`: a saved run on its true curves."""

from pathlib import Path

import click


def _parse_prices(
    _: click.Context, __: click.Parameter, given: tuple[str, ...]
) -> dict[str, float]:
    prices: dict[str, float] = {}
    for text in given:
        carrier, _sign, value = (part.strip() for part in text.partition("="))
        try:
            price = float(value)
        except ValueError:
            raise click.BadParameter(
                f"`{text}` is not CARRIER=VALUE with a decimal point, such as gas=0.025."
            ) from None
        if prices.setdefault(carrier, price) is not price:
            raise click.BadParameter(f"`{carrier}` has two prices. Give it one.")
    return prices


price_option = click.option(
    "--price",
    "prices",
    multiple=True,
    metavar="CARRIER=VALUE",
    callback=_parse_prices,
    help="A carrier's price for +NL; repeat for each. Default: the model's shadow prices.",
)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@price_option
@click.option(
    "--redispatch/--no-redispatch",
    default=True,
    help="Whether to find the true cost and unmet energy as well as +NL.",
)
def expost(folder: Path, prices: dict[str, float], redispatch: bool) -> None:
    """Apply the true curves to the run in DIR, and write the findings there."""
    from calliope_ext.plugin.result import read_result
    from calliope_ext.report import write_run_report

    findings = read_result(folder).expost(prices, redispatch)
    findings.save(folder)
    click.echo(findings.describe())
    write_run_report(folder)
