"""The objectives, and how near each comes to the true cost."""

from collections.abc import Iterator

from calliope_ext import words
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.page import Block, Table
from calliope_ext.unit_names import titled
from calliope_ext.workflow.report.results import Results, Run, frame


def costs(results: Results) -> Iterator[Block]:
    yield _objectives(results)
    if solved := results.solved():
        yield expected_and_true(
            {season: {run.label: run.summary for run in runs} for season, runs in solved.items()},
            results.names,
        )
        yield _accuracy(
            results, [run for runs in solved.values() for run in runs if run.data.expost]
        )


def _objectives(results: Results) -> Table:
    rows = (
        {
            "Season": run.season,
            "Run": run.label,
            "Status": run.status,
            "Objective": run.summary.objective,
            "Gap (%)": run.gap_percent,
            "+NL": run.summary.nonlinear_extra,
        }
        for run in results.select()
    )
    return Table(
        "objectives",
        "Objective and +NL",
        f"{results.in_money}They are for each season's days. A negative cost is a profit.",
        frame(rows),
        {"Objective": results.money, "+NL": results.signed, "Gap (%)": words.hundredths},
        grouped=1,
    )


def _accuracy(results: Results, runs: list[Run]) -> Table:
    rows, unmet = [], titled("Unmet", results.names.energy)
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
                unmet: run.summary.unmet_energy,
            }
        )
    table = frame(rows)
    return Table(
        "accuracy",
        "How near each method comes to the true cost",
        f"{results.in_money}Percentages are of the objective. A fit answers only for the "
        "linearised techs: any other keeps its constant efficiency in every run. A true cost with "
        "energy unmet is too low by whatever that energy is worth.",
        table,
        {
            column: words.hundredths if "%" in column else results.money
            for column in table.columns[2:]
        }
        | {unmet: words.hundredths},
        grouped=1,
    )
