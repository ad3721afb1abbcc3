"""Each scenario against the one that the report is about."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from calliope_ext import words
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.page import PageBlock, Table
from calliope_ext.report.study.design import by_place
from calliope_ext.report.study.figures import gap_percent, objective, status, verdict
from calliope_ext.report.study.results import StudyResults, frame
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import titled


def scenarios(study: StudyResults) -> Iterator[PageBlock]:
    """Show each scenario's cost and design."""
    names = study.config.scenarios
    if len(names) == 1:
        return
    yield _costs(study)
    groups: dict[str, dict[str, Summary]] = {}
    for name in names:
        for pair in study.pairs(name):
            for result in pair.results:
                groups.setdefault(pair.season, {})[f"{name}, {result.name}"] = result.summary
    if groups:
        chart = expected_and_true(groups, study.names)
        yield replace(chart, name="scenario_costs", title="Expected and true cost by scenario")
        yield _designs(study)


def catalogue(study: StudyResults) -> Iterator[PageBlock]:
    """Show the techs that a scenario sells in fixed sizes, beside the same techs in any size."""
    rows: list[dict[str, object]] = []
    for name in study.config.scenarios:
        for pair in study.pairs(name):
            rows += _catalogue_rows(study, name, pair.season, pair.results[-1])
    yield Table(
        "catalogue",
        "Catalogue sizes against continuous capacity",
        f"Identical units switch on one by one. “Any size” is that run of `{study.scenario}`.",
        frame(rows),
        grouped=3,
    )


def _catalogue_rows(
    study: StudyResults, scenario: str, season: str, result: Result
) -> Iterator[dict[str, object]]:
    other = _counterpart(study, season, result)
    if other is None:
        return
    for unit in (fitted.unit for fitted in result.units):
        if not unit.unit_size:
            continue
        size, free = (r.capacities.capacity.get(unit.place) for r in (result, other))
        change = f"{study.signed(objective(result) - objective(other))}, {verdict(result, other)}"
        place = f"{study.palette.name(unit.tech)} at {unit.node}"
        yield {
            "Season": season,
            "Run": f"{scenario}, {result.name}",
            titled("Change in objective", study.names.objective): change,
            "Tech": titled(place, study.names.power_of(unit.carrier)),
            "Units": f"{round(size / unit.unit_size)} × {unit.unit_size:g}",
            "Catalogue": size,
            "Any size": free,
        }


def _counterpart(study: StudyResults, season: str, result: Result) -> Result | None:
    """Find the same run of the main scenario, if both have a schedule."""
    other = next(one for one in study.select(season).values() if one.name == result.name)
    if other is result or not (result.has_schedule and other.has_schedule):
        return None
    return other


def _costs(study: StudyResults) -> Table:
    rows = []
    for main in study.select():
        for scenario in study.config.scenarios:
            result = study.runs[main.model_copy(update={"scenario": scenario})]
            other = _counterpart(study, main.season, result)
            rows.append(
                {
                    "Season": main.season,
                    "Run": result.name,
                    "Scenario": scenario,
                    "Status": status(result),
                    "Objective": result.summary.objective,
                    "Gap (%)": gap_percent(result),
                    "+NL": result.summary.nonlinear_extra,
                    "Change": other and objective(result) - objective(other),
                    "Optimum": other and verdict(result, other),
                }
            )
    return Table(
        "scenario_costs",
        "Cost by scenario",
        f"{study.in_money}The change is that of the objective from `{study.scenario}`; one "
        "within the gaps is no finding.",
        frame(rows),
        {"Objective": study.money, "Gap (%)": words.hundredths}
        | dict.fromkeys(("+NL", "Change"), study.signed),
        grouped=2,
    )


def _designs(study: StudyResults) -> Table:
    seasons: dict[str, dict[str, pd.Series]] = {season: {} for season in study.config.seasons}
    for name in study.config.scenarios:
        for pair in study.pairs(name):
            seasons[pair.season][f"in {name}"] = study.sizes(pair.results[-1])
    tables = {
        season: by_place(pd.concat(sizes, axis=1).fillna(0), study)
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
