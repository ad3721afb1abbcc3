"""Each scenario against the one that the report is about."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from calliope_ext.report import words
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.page import Block, Table
from calliope_ext.study.report.portfolio import capacities
from calliope_ext.study.report.results import UNITS, Results, Run, frame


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
        chart = expected_and_true(groups, UNITS)
        yield replace(chart, name="scenario_costs", title="Expected and true cost by scenario")
        yield _designs(results)


def catalogue(results: Results) -> Iterator[Block]:
    """Techs that a scenario sells in fixed sizes, beside the same techs in any size."""
    rows = []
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
                            "Change in objective (GBP)": _change(run, other),
                            "Tech": f"{results.palette.name(unit.tech)} at {unit.node}",
                            "Units": f"{round(size / unit.unit_size)} × {unit.unit_size:g}",
                            "Catalogue (kW)": size,
                            "Any size (kW)": free,
                        }
                    )
    yield Table(
        "catalogue",
        "Catalogue sizes against continuous capacity",
        f"Identical units switch on one by one. “Any size” is that run of `{results.scenario}`.",
        frame(rows),
        dict.fromkeys(("Catalogue (kW)", "Any size (kW)"), words.whole),
        grouped=3,
    )


def _counterpart(results: Results, run: Run) -> Run | None:
    """The same run of the main scenario, if both have a schedule."""
    same = (other for other in results.select(run.season) if other.label == run.label)
    return next((o for o in same if o is not run and o.solved and run.solved), None)


def _change(run: Run, other: Run) -> str:
    return f"{words.signed_whole(run.objective - other.objective)}, {run.verdict(other)}"


def _costs(results: Results) -> Table:
    order = [(run.season, run.label) for run in results.select()]
    rows = []
    for run in sorted(results.runs, key=lambda run: order.index((run.season, run.label))):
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
        f"In GBP. The change is that of the objective from `{results.scenario}`; one within the "
        "gaps is no finding.",
        frame(rows),
        {"Objective": words.whole, "Gap (%)": words.hundredths}
        | dict.fromkeys(("+NL", "Change"), words.signed_whole),
        grouped=2,
    )


def _designs(results: Results) -> Table:
    columns = {}
    for name in results.config.scenarios:
        seasons = {}
        for pair in results.pairs(name):
            schedule = pair.runs[-1].schedule
            stores = schedule.plant.query("kind == 'storage'").storage
            both = {"kW": capacities(schedule), "kWh": stores}
            seasons[pair.season] = pd.concat(both, names=["Unit"])
        if seasons:
            columns[f"in {name}"] = pd.concat(seasons, names=["Season"])
    table = pd.concat(columns, axis=1).reset_index()
    order = table.Season.map(list(results.config.seasons).index)
    table = table.assign(order=order).sort_values(["order", "node", "Unit", "tech"])
    for column, sizes in columns.items():  # a season without a schedule has no zeros
        known = table.Season.isin(sizes.index.get_level_values("Season"))
        table.loc[known, column] = table.loc[known, column].fillna(0)
    table["Tech"] = table.tech.map(results.palette.name) + " (" + table.Unit + ")"
    return Table(
        "scenario_designs",
        "Design by scenario",
        "From each season's first run on curves, or from SVE where there is none.",
        table.rename(columns={"node": "Node"})[["Season", "Node", "Tech", *columns]],
        dict.fromkeys(columns, words.whole),
        grouped=2,
    )
