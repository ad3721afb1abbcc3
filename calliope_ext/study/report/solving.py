"""How long the runs took."""

from collections.abc import Iterator

from calliope_ext.report import words
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.page import Block, Table
from calliope_ext.study.report import paper
from calliope_ext.study.report.results import Results, frame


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
            "Paper's time (s)": (theirs := paper.reported(results, run)) and theirs.seconds,
        }
        for run in results.select()
    )
    caption = "Wall-clock time to fit, build and solve."
    if "Paper's time (s)" in table:
        caption += " The paper's (shaded) are those of CPLEX to a 3% gap, on another machine."
    return Table(
        "table_4_times",
        "Solve time (the paper's Table 4)",
        caption,
        table,
        {"Gap (%)": words.hundredths, "Time (s)": words.whole, "Paper's time (s)": words.whole},
        grouped=1,
        quoted=("Paper's time (s)",),
    )
