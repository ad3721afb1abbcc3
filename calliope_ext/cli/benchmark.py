"""`calliope-partload benchmark`: the staged solve beside the plain one."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from calliope_ext.cli.options import fit_options, folder_option, scenario_option, verbose_option
from calliope_ext.files import output_folder, write_csv, written_together
from calliope_ext.progress import ProgressLine, figures, say

if TYPE_CHECKING:
    from calliope_ext.results.result import Result

_TABLE, _TRACES = "benchmark.csv", "traces.csv"
_FILES = (_TABLE, _TRACES, "gap_against_time.svg", "gap_against_time.png")


@click.command()
@click.argument("models", nargs=-1, required=True, type=click.Path(path_type=Path))
@folder_option()
@scenario_option
@fit_options
@click.option("--gap", type=float, default=0.03, show_default=True, help="The gap to reach.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each staged solve.")
@click.option(
    "--patience",
    type=click.FloatRange(min=0, min_open=True),
    default=10,
    show_default=True,
    help="`plain` gets this many times as long as `staged` took.",
)
@verbose_option
def benchmark(
    models: tuple[Path, ...],
    folder: Path,
    scenario: str | None,
    gap: float,
    time_limit: float | None,
    patience: float,
    **fit: Any,
) -> None:
    """Solve each of MODELS in stages and then plainly, and draw the gap against time."""
    from calliope_ext.cli.loading import fitted, load

    ready = {str(path): fitted(load(path, scenario, fit), fit) for path in models}
    results: dict[str, dict[str, Result]] = {name: {} for name in ready}
    with output_folder(folder, _FILES):
        for name, model in ready.items():
            limit = time_limit
            for strategy in ("staged", "plain"):
                started = time.monotonic()
                with ProgressLine() as show:
                    run = model.solve(
                        gap=gap, time_limit=limit, strategy=strategy, on_progress=show, grow=False
                    )
                limit = patience * (time.monotonic() - started)
                ended = f"{run.summary.status} in {run.summary.seconds:.0f} s"
                say(f"{name}, {strategy}: {ended}: {figures(run.summary)}")
                results[name][strategy] = run
                _save({name: runs for name, runs in results.items() if runs}, gap, folder)


def _save(results: dict[str, dict[str, "Result"]], gap: float, folder: Path) -> None:
    """Write the files for the solves so far, which are by model and strategy."""
    import pandas as pd

    from calliope_ext.report.charts.progress import gap_against_time
    from calliope_ext.report.style import styled
    from calliope_ext.results.folder import trace_table

    traces = {
        name: {strategy: trace_table(run.trace) for strategy, run in runs.items()}
        for name, runs in results.items()
    }
    rows = [
        {"model": name, "strategy": strategy, **asdict(run.summary)}
        for name, runs in results.items()
        for strategy, run in runs.items()
    ]
    columns = ["model", "strategy", "status", "objective", "bound", "gap", "seconds"]
    steps = pd.concat({name: pd.concat(own) for name, own in traces.items()})
    with written_together(folder, stale=[folder / name for name in _FILES]):
        if steps.gap.notna().any():
            with styled():
                gap_against_time(traces, gap).save(folder)
        write_csv(folder / _TRACES, steps.droplevel(-1).reset_index(names=columns[:2]))
        write_csv(folder / _TABLE, pd.DataFrame(rows)[columns])
