"""Objectives beside the paper's, and how near each comes to the true cost."""

from collections.abc import Iterator

from calliope_ext.report import words
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.page import Block, Table
from calliope_ext.study.report import paper
from calliope_ext.study.report.results import UNITS, Results, Run, frame

_ROUNDING = 0.5  # the paper gives whole pounds


def costs(results: Results) -> Iterator[Block]:
    yield _objectives(results)
    if solved := results.solved():
        yield expected_and_true(
            {season: {run.label: run.summary for run in runs} for season, runs in solved.items()},
            UNITS,
        )
        yield _accuracy([run for runs in solved.values() for run in runs if run.data.expost])


def _objectives(results: Results) -> Table:
    rows = []
    for run in results.select():
        theirs = paper.reported(results, run)
        comparable = theirs and run.solved and paper.same_problem(results)
        rows.append(
            {
                "Season": run.season,
                "Run": run.label,
                "Status": run.status,
                "Objective": run.summary.objective,
                "Gap (%)": run.gap_percent,
                "+NL": run.summary.nonlinear_extra,
                "Paper's objective": theirs and theirs.objective,
                "Paper's +NL": theirs and theirs.nonlinear_extra,
                "Difference": difference(run, theirs.objective) if theirs and comparable else None,
            }
        )
    table = frame(rows)
    caption = (
        "In GBP over each season's days. A negative cost is a profit from subsidies and export."
    )
    if "Paper's objective" in table:
        caption += f" {paper.caveat(results)} They have a gap of up to 3%."
    return Table(
        "table_3_objectives",
        "Objective and +NL (the paper's Table 3)",
        caption,
        table,
        dict.fromkeys(("Objective", "Paper's objective"), words.whole)
        | dict.fromkeys(("+NL", "Paper's +NL"), words.signed_whole)
        | {"Gap (%)": words.hundredths},
        grouped=1,
        quoted=("Paper's objective", "Paper's +NL"),
    )


def difference(run: Run, theirs: float | str) -> str | None:
    """Each objective stands for a range that holds its optimum. Do the two ranges meet?"""
    if isinstance(theirs, str):
        return None
    if theirs + _ROUNDING < run.bound:
        return f"the paper is {words.whole(run.bound - theirs)} below our bound"
    if run.objective < theirs - paper.GAP * abs(theirs) - _ROUNDING:
        return "ours is lower by more than its gap"
    return "within the gaps"


def _accuracy(runs: list[Run]) -> Table:
    rows = []
    for run in runs:
        expost, true = run.data.expost, run.summary.true_cost
        assert expost is not None
        rows.append(
            {
                "Season": run.season,
                "Run": run.label,
                "Objective": run.objective,
                "Gap (%)": run.gap_percent,
                "|+NL|, linearised techs (%)": (
                    None if run.method == "sve" else run.share(abs(expost.linearised_extra))
                ),
                "|+NL|, all techs (%)": run.share(abs(expost.nonlinear_extra)),
                "True cost": true,
                "True − objective (%)": None if true is None else run.share(true - run.objective),
                "Unmet (kWh)": run.summary.unmet_energy,
            }
        )
    table = frame(rows)
    return Table(
        "accuracy",
        "How near each method comes to the true cost",
        "Costs are in GBP, and percentages are of the objective. A fit answers only for the "
        "linearised techs: any other keeps its constant efficiency in every run. A true cost with "
        "energy unmet is too low by whatever that energy is worth.",
        table,
        {column: words.hundredths if "%" in column else words.whole for column in table.columns[2:]}
        | {"Unmet (kWh)": words.hundredths},
        grouped=1,
    )
