"""The ways of fitting side by side: their costs, their errors and their times."""

from collections.abc import Iterator
from typing import Any

from calliope_ext import words
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.page import PageBlock, Table, Text
from calliope_ext.report.study.figures import gap_percent, objective, share, status
from calliope_ext.report.study.results import Runs, StudyResults, frame
from calliope_ext.results.result import Result
from calliope_ext.results.study.runs import TRUE_CURVES
from calliope_ext.unit_names import titled


def costs(study: StudyResults) -> Iterator[PageBlock]:
    """Show the objectives, and how near each comes to the true cost."""
    rows = (
        {
            "Season": run.season,
            "Run": result.name,
            "Status": status(result),
            "Objective": result.summary.objective,
            "Gap (%)": gap_percent(result),
            "+NL": result.summary.nonlinear_extra,
        }
        for run, result in study.select().items()
    )
    yield Table(
        "objectives",
        "Objective and +NL",
        f"{study.in_money}They are for each season's days. A negative cost is a profit.",
        frame(rows),
        {"Objective": study.money, "+NL": study.signed, "Gap (%)": words.hundredths},
        grouped=1,
    )
    summaries = {
        season: {result.name: result.summary for result in runs.values()}
        for season, runs in study.solved().items()
    }
    if summaries:
        yield expected_and_true(summaries, study.names)
        yield _accuracy(study)


def _accuracy(study: StudyResults) -> Table:
    rows, unmet = [], titled("Unmet", study.names.energy)
    for run, result in study.select().items():
        if result.findings is None:
            continue
        true = result.summary.true_cost
        linearised = None if run.method == "sve" else abs(result.findings.linearised_extra)
        difference = None if true is None else true - objective(result)
        rows.append(
            {
                "Season": run.season,
                "Run": result.name,
                "Objective": objective(result),
                "Gap (%)": gap_percent(result),
                "|+NL|, linearised techs (%)": share(result, linearised),
                "|+NL|, all techs (%)": share(result, abs(result.findings.nonlinear_extra)),
                "True cost": true,
                "True − objective (%)": share(result, difference),
                unmet: result.summary.unmet_energy,
            }
        )
    table = frame(rows)
    return Table(
        "accuracy",
        "How near each method comes to the true cost",
        f"{study.in_money}Percentages are of the objective. A fit answers only for the "
        "linearised techs: any other keeps its constant efficiency in every run. A true cost with "
        "energy unmet is too low by whatever that energy is worth.",
        table,
        dict.fromkeys(table.columns[2:], words.hundredths)
        | dict.fromkeys(("Objective", "True cost"), study.money),
        grouped=1,
    )


def solve_times(study: StudyResults) -> Iterator[PageBlock]:
    """Show how long the runs took."""
    table = frame(
        {
            "Season": run.season,
            "Run": result.name,
            "Status": status(result),
            "Gap (%)": gap_percent(result),
            "Time (s)": result.summary.seconds,
        }
        for run, result in study.select().items()
    )
    formats = {"Gap (%)": words.hundredths, "Time (s)": words.whole}
    caption = "Wall-clock time to fit, build and solve."
    yield Table("times", "Solve time", caption, table, formats, grouped=1)
    traces = {}
    for season, runs in study.solved().items():
        own = {one.name: one.progress for one in runs.values() if one.progress.gap.notna().any()}
        if own:
            traces[season] = own
    if traces:
        yield gap_against_time(traces, study.config.gap)


def formulations(study: StudyResults) -> Iterator[PageBlock]:
    """Show the same fits under each formulation."""
    names = study.config.formulation
    if len(names) == 1:
        return
    measures = {
        "objective": study.money,
        "gap (%)": words.hundredths,
        "+NL": study.signed,
        "time (s)": words.whole,
    }
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for run, result in study.select().items():
        if not run.is_piecewise:
            continue
        name, summary = run.linearisation.formulation, result.summary
        fit = result.name.replace(f", {name}", "")
        row = rows.setdefault((run.season, fit), {"Season": run.season, "Fit": fit})
        values = (summary.objective, gap_percent(result), summary.nonlinear_extra, summary.seconds)
        shown = values if result.has_schedule else (status(result), None, None, None)
        row |= {f"{name} {measure}": value for measure, value in zip(measures, shown, strict=True)}
    yield Table(
        "formulations",
        "Formulations side by side",
        f"{study.in_money}`bounds` needs fits that bend one way; `sos2` takes any shape, and "
        "so may have a closer fit; `auto` chooses for each tech. Objectives that differ by less "
        "than their gaps do not rank the formulations.",
        frame(rows.values()),
        {f"{name} {measure}": form for name in names for measure, form in measures.items()},
        grouped=1,
        quoted=[f"{name} {measure}" for name in names[1::2] for measure in measures],
    )


def true_gap(study: StudyResults) -> Iterator[PageBlock]:
    """Set each run's true cost against the bound that is proven on the true curves."""
    rows, unmet = [], titled("Unmet", study.names.energy)
    for scenario in study.config.scenarios:
        for season, runs in study.solved(scenario).items():
            bound = _true_bound(runs)
            if bound is None:
                continue
            feasible = [_feasible_cost(result) for result in runs.values()]
            best = min((cost for cost in feasible if cost is not None), default=None)
            if scenario == study.scenario and best is not None:
                yield Text(
                    f"{season}: on the true curves no design costs less than "
                    f"{study.priced(bound)}, and the best found costs {study.priced(best)}."
                )
            for result, cost in zip(runs.values(), feasible, strict=True):
                rows.append(
                    {
                        "Scenario": scenario if len(study.config.scenarios) > 1 else None,
                        "Season": season,
                        "Run": result.name,
                        "Objective": objective(result),
                        "True cost": result.summary.true_cost,
                        unmet: result.summary.unmet_energy,
                        "True bound": bound,
                        "Loses at least (%)": _percent_above(cost, best),
                        "Loses at most (%)": _percent_above(cost, bound),
                    }
                )
    table = frame(rows)
    yield Table(
        "true_gap",
        "True cost against the true bound",
        f"{study.in_money}What a run loses against the true optimum lies between its "
        "distances to the best run and to the bound, here as shares of its true cost. A "
        "run that misses demand is no solution, so it has no loss, and its cost may lie below the "
        "bound. An objective below the bound cannot be reached.",
        table,
        {column: words.hundredths for column in table if "%" in column or column == unmet}
        | dict.fromkeys(("Objective", "True cost", "True bound"), study.money),
        grouped=2 if "Scenario" in table else 1,
    )


def _true_bound(runs: Runs) -> float | None:
    proofs = (result for run, result in runs.items() if run.method == TRUE_CURVES)
    return next((result.true_bound for result in proofs), None)


def _feasible_cost(result: Result) -> float | None:
    """Return the true cost of a run, if it meets all demand on the true curves."""
    return result.summary.true_cost if result.meets_demand else None


def _percent_above(cost: float | None, floor: float | None) -> float | None:
    return 100 * (cost - floor) / abs(cost) if cost and floor is not None else None
