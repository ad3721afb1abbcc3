"""`calliope-partload benchmark`: the staged solve beside the plain one."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from calliope_ext.cli.options import fit_options, folder_option, scenario_option
from calliope_ext.files import check_writable, write_csv
from calliope_ext.progress import ProgressLine, figures, say

if TYPE_CHECKING:
    from calliope_ext.results.result import Result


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
    check_writable(folder, [])
    results: dict[str, dict[str, Result]] = {}
    for name, model in ready.items():
        limit = time_limit
        for strategy in ("staged", "plain"):
            started = time.monotonic()
            with ProgressLine() as show:
                result = model.solve(gap=gap, time_limit=limit, strategy=strategy, on_progress=show)
            of = result.summary
            say(f"{name}, {strategy}: {of.status} in {of.seconds:.0f} s: {figures(of)}")
            results.setdefault(name, {})[strategy] = result
            _save(results, gap, folder)
            limit = patience * (time.monotonic() - started)


def _save(results: dict[str, dict[str, "Result"]], gap: float, folder: Path) -> None:
    import pandas as pd

    from calliope_ext.report.charts.progress import gap_against_time
    from calliope_ext.report.style import styled
    from calliope_ext.results.folder import trace_table

    traces = {
        name: {strategy: trace_table(result.trace) for strategy, result in pair.items()}
        for name, pair in results.items()
    }
    rows = [
        {"model": name, "strategy": strategy, **asdict(result.summary)}
        for name, pair in results.items()
        for strategy, result in pair.items()
    ]
    columns = ["model", "strategy", "status", "objective", "bound", "gap", "seconds"]
    write_csv(folder / "benchmark.csv", pd.DataFrame(rows)[columns])
    steps = pd.concat({name: pd.concat(pair) for name, pair in traces.items()})
    write_csv(folder / "traces.csv", steps.droplevel(-1).reset_index(names=columns[:2]))
    if steps.gap.notna().any():
        with styled():
            gap_against_time(traces, gap).save(folder)
