"""The same fits under each formulation, side by side."""

from collections.abc import Iterator
from typing import Any

from calliope_ext import words
from calliope_ext.report.page import Block, Table
from calliope_ext.workflow.report.results import Results, frame


def formulations(results: Results) -> Iterator[Block]:
    names = results.config.formulation
    if len(names) == 1:
        return
    measures = {
        "objective": results.money,
        "gap (%)": words.hundredths,
        "+NL": results.signed,
        "time (s)": words.whole,
    }
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for run in results.select():
        if run.is_piecewise:
            fit = run.label.replace(f", {run.formulation}", "")
            row = rows.setdefault((run.season, fit), {"Season": run.season, "Fit": fit})
            summary = run.summary
            values = (summary.objective, run.gap_percent, summary.nonlinear_extra, summary.seconds)
            shown = values if run.solved else (run.status, None, None, None)
            row |= {f"{run.formulation} {m}": v for m, v in zip(measures, shown, strict=True)}
    yield Table(
        "formulations",
        "Formulations side by side",
        f"{results.in_money}`bounds` needs fits that bend one way; `sos2` takes any shape, and "
        "so may have a closer fit; `auto` chooses for each tech. Objectives that differ by less "
        "than their gaps do not rank the formulations.",
        frame(rows.values()),
        {f"{name} {measure}": form for name in names for measure, form in measures.items()},
        grouped=1,
        quoted=[f"{name} {measure}" for name in names[1::2] for measure in measures],
    )
