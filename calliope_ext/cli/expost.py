"""`calliope-partload expost`: a saved run on its true curves."""

from pathlib import Path

import click

from calliope_ext.cli.options import price_option
from calliope_ext.progress import ProgressLine, say
from calliope_ext.unit_names import Units


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path, file_okay=False))
@price_option
@click.option(
    "--redispatch/--no-redispatch",
    default=True,
    help="Whether to find the true cost and unmet energy as well as +NL.",
)
def expost(folder: Path, prices: dict[str, float], redispatch: bool) -> None:
    """Apply the true curves to the run in DIR, and write the findings there."""
    from calliope_ext.report import write_run_report
    from calliope_ext.results.expost.running import solved_model
    from calliope_ext.results.folder import CHECKPOINT
    from calliope_ext.results.result import read_result

    result = read_result(folder)
    if (folder / CHECKPOINT).exists():
        result.save(folder)
    with ProgressLine(Units.of(solved_model(result).inputs).objective) as show:
        findings = result.expost(prices, redispatch, show)
    findings.save(folder)
    say(findings.describe())
    write_run_report(folder)
