"""How long the runs took, and how the formulations compare."""

from collections.abc import Iterator
from typing import Any

from calliope_ext.report import words
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.page import Block, Table
from calliope_ext.study.report import paper
from calliope_ext.study.report.results import Results, frame


def solving(results: Results) -> Iterator[Block]:
    if len(results.config.formulation) > 1:
        yield _formulations(results)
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


def _formulations(results: Results) -> Table:
    measures = {
        "objective": words.whole,
        "gap (%)": words.hundredths,
        "+NL": words.signed_whole,
        "time (s)": words.whole,
    }
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for run in results.select():
        if run.formulation:
            fit = run.label.replace(f", {run.formulation}", "")
            row = rows.setdefault((run.season, fit), {"Season": run.season, "Fit": fit})
            summary = run.summary
            values = (summary.objective, run.gap_percent, summary.nonlinear_extra, summary.seconds)
            shown = values if run.solved else (run.status, None, None, None)
            row |= {f"{run.formulation} {m}": v for m, v in zip(measures, shown, strict=True)}
    names = results.config.formulation
    return Table(
        "formulations",
        "Formulations side by side",
        "Costs are in GBP. `bounds` needs fits that bend one way; `sos2` takes any shape, and so "
        "may have a closer fit; `auto` chooses for each tech. Objectives that differ by less than "
        "their gaps do not rank the formulations.",
        frame(rows.values()),
        {f"{name} {measure}": form for name in names for measure, form in measures.items()},
        grouped=1,
        quoted=[f"{name} {measure}" for name in names[1::2] for measure in measures],
    )
