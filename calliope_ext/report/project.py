"""A project's part of the report: its plant and its costs over the years, and its scenarios."""

from collections.abc import Callable, Iterator

import pandas as pd

from calliope_ext import words
from calliope_ext.model.project.life import describe_years
from calliope_ext.report.charts.life import amount_by_year, cash_by_year, plant_by_year
from calliope_ext.report.page import PageBlock, Section, Table
from calliope_ext.report.plant import built_plant, size_in_words
from calliope_ext.report.style import Palette
from calliope_ext.results import finance
from calliope_ext.results.costs import KINDS
from calliope_ext.results.folder import case_folder
from calliope_ext.results.project import ProjectResult

_CASH_TITLES = {
    "investment": "Investment",
    **KINDS,
    "residual_value": "Residual value",
    "total": "Total",
    "discount_factor": "Discount factor",
    "present_value": "Present value",
}


def sections(result: ProjectResult, palette: Palette) -> list[Section]:
    """The sections that only a project has."""
    return [
        Section("Over the years", _years(result, palette) if result.life.years else []),
        Section("Periods and scenarios", _cases(result, palette)),
    ]


def describe(result: ProjectResult) -> str:
    """Say what the one design is for, as the page's subtitle."""
    life, parts = result.life, []
    if life.years:
        parts.append(describe_years(life.years))
    if len(life.scenarios) > 1:
        parts.append(f"{len(life.scenarios)} scenarios")
    return f"One design for {' and '.join(parts) or 'one scenario'}"


def _years(result: ProjectResult, palette: Palette) -> Iterator[PageBlock]:
    events = _events(result, palette)
    if len(events):
        yield plant_by_year(events, result.life.years, palette)
        frame = events[["Year", "Event", "Plant", "Size", "Capex"]]
        caption = "Plant is paid for at the end of the year before it first runs."
        formats = {"Year": words.year, "Capex": words.cost}
        table = Table("events", "What is built and retired when", caption, frame, formats, 1)
        yield table.with_units({"Capex": result.currency})
    yield cash_by_year(result)
    for name in result.costs.other_classes:
        yield amount_by_year(result, name)
    yield _cash_table(result)
    yield _other_classes_table(result)


def _events(result: ProjectResult, palette: Palette) -> pd.DataFrame:
    """Each piece of plant as it is found standing, is built, is bought again or retires."""
    life, rows = result.life, []
    by_node = len({one.node for one in result.equipment}) > 1
    for row in built_plant(result, palette).itertuples():
        place = row.one.node, row.one.tech
        build_year, retire_year = life.in_service(place)
        asset = result.assets_by_place.get(place)
        own = [(max(build_year, life.years[0]), "Stands", None)]
        if build_year > life.years[0] or (build_year == life.years[0] and row.status == "New"):
            own = [(build_year, "Built", row.capex)]
        if asset is not None:
            again = finance.purchase_years(asset, len(life.years))[1:]
            own += [(life.years[0] + at, "Bought again", row.capex) for at in again[again >= 0]]
        if retire_year and retire_year in life.years:
            own.append((retire_year, "Retired", None))
        name = f"{row.name} at {row.node}" if by_node else row.name
        size = size_in_words(row.one, result.unit_names)
        rows += [(year, event, name, size, capex, row.one.tech) for year, event, capex in own]
    frame = pd.DataFrame(rows, columns=["Year", "Event", "Plant", "Size", "Capex", "tech"])
    return frame.astype({"Capex": float}).sort_values("Year", kind="stable")


def _cash_table(result: ProjectResult) -> Table:
    flows = result.cash_flows
    flows = flows.loc[:, flows.abs().max() > 1e-9 * flows.total.abs().max()]
    flows = flows.assign(discount_factor=result.cash_flows.discount_factor)[
        [name for name in _CASH_TITLES if name in flows or name == "discount_factor"]
    ]
    frame = flows.rename(columns=_CASH_TITLES).reset_index(names="Year")
    money = frame.columns.difference(["Year", "Discount factor"])
    caption = (
        "What is paid at the end of each year, as a mean over the scenarios, discounted at "
        f"{words.percent(result.life.rate)}. What is left of a lifetime is credited in proportion, "
        "when the plant retires or the project ends. So the present values add up to "
        f"{words.cost(result.cash_flows.present_value.sum())}, where the present cost has each "
        "capex as an annuity."
    )
    formats = dict.fromkeys(money, words.cost) | {"Year": words.year}
    table = Table("cash_flows", "Cash flows", caption, frame, formats, folded=True)
    return table.with_units(dict.fromkeys(money, result.currency)).scaled_from(result.horizon)


def _other_classes_table(result: ProjectResult) -> Table:
    names = {name: words.cost_class(name) for name in result.costs.other_classes}
    frame = pd.DataFrame()
    if names:
        amounts = result.by_year.total.unstack("cost_class")[list(names)]
        frame = amounts.rename(columns=names).reset_index(names="Year")
    title = f"{words.listed(names.values())} by year"
    table = Table("other_classes_by_year", title, "", frame, {"Year": words.year}, folded=True)
    units = {title: result.unit_names.cost_of(name) for name, title in names.items()}
    return table.with_units(units).scaled_from(result.horizon)


def _cases(result: ProjectResult, palette: Palette) -> Iterator[Table]:
    classes = {words.cost_class(name): name for name in result.costs.other_classes}
    units = {title: result.unit_names.cost_of(name) for title, name in classes.items()}
    units |= dict.fromkeys(("Yearly cost", "Present cost"), result.currency)
    formats: dict[str, Callable[[float], str]] = {
        "Probability": words.percent,
        "Weight": words.percent,
    }
    formats |= dict.fromkeys(("Yearly cost", "Present cost"), words.cost)

    if len(result.life.scenarios) > 1:
        titles = {"probability": "Probability", "annual_cost": "Yearly cost"}
        titles |= {"present_cost": "Present cost"} | {name: key for key, name in classes.items()}
        frame = result.by_scenario.rename(columns=titles).dropna(axis=1, how="all")
        caption = "If a scenario holds in every year. Yearly figures are discounted means."
        frame = frame.reset_index(names="Scenario")
        table = Table("scenarios", "Cost by scenario", caption, frame, formats)
        yield table.with_units(units).scaled_from(result.horizon)

    rows = [
        {
            "Years": describe_years(case.years) if case.years else None,
            "Scenario": case.scenario,
            "Weight": case.weight,
            "Yearly cost": run.costs.annual_cost,
            **{title: run.costs.other_classes.get(name) for title, name in classes.items()},
            "Folder": f"`{case_folder(case)}`",
        }
        for case, run in zip(result.life.cases, result.runs, strict=True)
    ]
    caption = (
        "Each has its own schedule. Its weight is its probability times its period's share of the "
        "discounted years. `calliope-partload expost FOLDER` writes its report."
    )
    frame = pd.DataFrame(rows).dropna(axis=1, how="all")
    table = Table("cases", "The cases", caption, frame, formats, grouped=1)
    yield table.with_units(units).scaled_from(result.horizon)
    if len(result.life.periods) > 1:
        yield _output_table(result, palette)


def _output_table(result: ProjectResult, palette: Palette) -> Table:
    by_period: dict[str, pd.Series] = {}
    for case, run in zip(result.life.cases, result.runs, strict=True):
        given = run.energy.gives * (run.horizon.scale * case.probability)
        years = describe_years(case.years)
        by_period[years] = given.add(by_period.get(years, 0 * given), fill_value=0.0)
    frame = pd.DataFrame(by_period)
    frame = frame[frame.max(axis=1) > 0].sort_index().reset_index(names=["Carrier", "Tech"])
    frame["Tech"] = frame.Tech.map(palette.name)
    caption = "In a year of each period, as a mean over the scenarios."
    table = Table("output_by_period", "What each tech gives", caption, frame, grouped=1)
    units = frame.Carrier.map(result.unit_names.energy_of)
    return table.with_units(dict.fromkeys(by_period, units)).scaled_from(result.horizon)
