"""`calliope-partload expost`: a saved run on its true curves."""

from pathlib import Path

import click

from calliope_ext.cli.options import price_option
from calliope_ext.errors import recording_warnings
from calliope_ext.files import output_folder, written_together
from calliope_ext.progress import ProgressLine, say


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
    from calliope_ext.report.run_report import write_report
    from calliope_ext.results.folder import CHECKPOINT, EXPOST_FILES, REPORT, WORKBOOK
    from calliope_ext.results.read import read_result
    from calliope_ext.results.summary import SUMMARY

    outputs = (*EXPOST_FILES, REPORT, WORKBOOK, SUMMARY)
    with output_folder(folder, outputs), recording_warnings() as warned:
        result = read_result(folder)
        if (folder / CHECKPOINT).exists():
            result.save(folder)
        with ProgressLine(result.unit_names.objective) as show:
            findings = result.expost(prices, redispatch, show)
        say(findings.describe())
        result = result.with_findings(findings).with_warnings(warned)
        with written_together(folder):
            findings.save(folder)
            write_report(result, folder)
            result.summary.save(folder)
