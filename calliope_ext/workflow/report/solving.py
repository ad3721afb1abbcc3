"""How long the runs took."""

from collections.abc import Iterator

from calliope_ext import words
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.page import Block, Table
from calliope_ext.workflow.report.results import Results, frame


def solving(results: Results) -> Iterator[Block]:
    yield _times(results)
    traces = {
        season: {run.label: run.data.trace for run in runs if run.data.trace.gap.notna().any()}
        for season, runs in results.solved().items()
    }
    if traces := {season: own for season, own in traces.items() if own}:
        yield gap_against_time(traces, results.config.gap)


def _times(results: Results) -> Table:
    table = frame(
        {
            "Season": run.season,
            "Run": run.label,
            "Status": run.status,
            "Gap (%)": run.gap_percent,
            "Time (s)": run.summary.seconds,
        }
        for run in results.select()
    )
    formats = {"Gap (%)": words.hundredths, "Time (s)": words.whole}
    caption = "Wall-clock time to fit, build and solve."
    return Table("times", "Solve time", caption, table, formats, grouped=1)
