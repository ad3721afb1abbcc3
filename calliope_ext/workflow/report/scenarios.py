"""Each scenario against the one that the report is about."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from calliope_ext import words
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.page import Block, Table
from calliope_ext.unit_names import titled
from calliope_ext.workflow.report.design import by_place
from calliope_ext.workflow.report.results import Results, Run, frame


def scenarios(results: Results) -> Iterator[Block]:
    names = results.config.scenarios
    if len(names) == 1:
        return
    yield _costs(results)
    shown: dict[str, list[Run]] = {}
    for name in names:
        for pair in results.pairs(name):
            shown.setdefault(pair.season, []).extend(pair.runs)
    if shown:
        groups = {
            season: {f"{run.scenario}, {run.label}": run.summary for run in runs}
            for season, runs in shown.items()
        }
        chart = expected_and_true(groups, results.names)
        yield replace(chart, name="scenario_costs", title="Expected and true cost by scenario")
        yield _designs(results)


def catalogue(results: Results) -> Iterator[Block]:
    """Techs that a scenario sells in fixed sizes, beside the same techs in any size."""
    rows, change = [], titled("Change in objective", results.names.objective)
    for name in results.config.scenarios:
        for pair in results.pairs(name):
            run = pair.runs[-1]
            other = _counterpart(results, run)
            for unit in (own.fitted.unit for own in run.schedule.units):
                if unit.unit_size and other:
                    size, free = (
                        r.schedule.design.capacity.get((unit.node, unit.tech)) for r in (run, other)
                    )
                    rows.append(
                        {
                            "Season": pair.season,
                            "Run": f"{name}, {run.label}",
                            change: _change(results, run, other),
                            "Tech": titled(
                                f"{results.palette.name(unit.tech)} at {unit.node}",
                                results.names.power_of(unit.carrier),
                            ),
                            "Units": f"{round(size / unit.unit_size)} × {unit.unit_size:g}",
                            "Catalogue": size,
                            "Any size": free,
                        }
                    )
    yield Table(
        "catalogue",
        "Catalogue sizes against continuous capacity",
        f"Identical units switch on one by one. “Any size” is that run of `{results.scenario}`.",
        frame(rows),
        grouped=3,
    )


def _counterpart(results: Results, run: Run) -> Run | None:
    """The same run of the main scenario, if both have a schedule."""
    same = (other for other in results.select(run.season) if other.label == run.label)
    return next((o for o in same if o is not run and o.solved and run.solved), None)


def _change(results: Results, run: Run, other: Run) -> str:
    return f"{results.signed(run.objective - other.objective)}, {run.verdict(other)}"


def _costs(results: Results) -> Table:
    order = [(run.season, run.label) for run in results.select()]
    rows = []
    listed = (run for run in results.runs if run.scenario in results.config.scenarios)
    for run in sorted(listed, key=lambda run: order.index((run.season, run.label))):
        other = _counterpart(results, run)
        rows.append(
            {
                "Season": run.season,
                "Run": run.label,
                "Scenario": run.scenario,
                "Status": run.status,
                "Objective": run.summary.objective,
                "Gap (%)": run.gap_percent,
                "+NL": run.summary.nonlinear_extra,
                "Change": other and run.objective - other.objective,
                "Optimum": other and run.verdict(other),
            }
        )
    return Table(
        "scenario_costs",
        "Cost by scenario",
        f"{results.in_money}The change is that of the objective from `{results.scenario}`; one "
        "within the gaps is no finding.",
        frame(rows),
        {"Objective": results.money, "Gap (%)": words.hundredths}
        | dict.fromkeys(("+NL", "Change"), results.signed),
        grouped=2,
    )


def _designs(results: Results) -> Table:
    seasons: dict[str, dict[str, pd.Series]] = {season: {} for season in results.config.seasons}
    for name in results.config.scenarios:
        for pair in results.pairs(name):
            seasons[pair.season][f"in {name}"] = results.sizes(pair.runs[-1].schedule)
    tables = {
        season: by_place(pd.concat(sizes, axis=1).fillna(0), results)
        for season, sizes in seasons.items()
        if sizes
    }
    return Table(
        "scenario_designs",
        "Design by scenario",
        "From each season's first run on curves, or from SVE where there is none.",
        pd.concat(tables, names=["Season"]).reset_index("Season"),
        grouped=2,
    )
