"""`calliope-partload compare`: runs against a baseline."""

from pathlib import Path

import click

from calliope_ext.cli.options import folder_option
from calliope_ext.progress import say

_RUN = click.Path(path_type=Path, exists=True, file_okay=False)


@click.command()
@click.argument("runs", metavar="DIR...", nargs=-1, required=True, type=_RUN)
@click.option("--baseline", type=_RUN, metavar="DIR", help="The run to beat.  [default: the first]")
@click.option(
    "--years",
    type=int,
    metavar="N",
    help="For the NPV and the IRR.  [default: the longest lifetime of the new plant]",
)
@click.option(
    "--rate",
    type=float,
    metavar="R",
    help="The discount rate, such as 0.05.  [default: the model's interest rate]",
)
@folder_option("The folder for compare.html, compare.xlsx and compare.json.")
def compare(
    runs: tuple[Path, ...],
    baseline: Path | None,
    years: int | None,
    rate: float | None,
    folder: Path,
) -> None:
    """Say what each run saves against a baseline, whether that is proven, and whether it pays."""
    from calliope_ext import comparing

    comparison = comparing.compare(runs, baseline=baseline, years=years, rate=rate)
    comparison.save(folder)
    say(f"{comparison.describe()}\nOpen {folder / comparing.COMPARISON[0]}")
