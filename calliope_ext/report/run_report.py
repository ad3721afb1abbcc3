"""A run's report and workbook: for the client first, and for the modeller after."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from calliope_ext import words
from calliope_ext.files import written_together
from calliope_ext.model.definitions.assembly import MATH_NAME
from calliope_ext.report import energy, headline, plant
from calliope_ext.report.assumptions import assumptions_table
from calliope_ext.report.charts.energy import energy_by_period, peak_days
from calliope_ext.report.charts.sankey import sankey
from calliope_ext.report.duty import duty_table, efficiency_table
from calliope_ext.report.modelling import modelling_sections, solve_blocks
from calliope_ext.report.page import Block, Columns, Fact, Facts, Page, Section, Table, Text
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.report.style import Palette, styled
from calliope_ext.report.workbook import write_workbook
from calliope_ext.results.costs import KINDS
from calliope_ext.results.folder import REPORT, WORKBOOK
from calliope_ext.results.summary import INTERRUPTED

_MOST_NAMED = 6  # in the first sentence


def write_run_report(folder: str | Path) -> Path:
    """Write `report.html` and `results.xlsx` into a run folder, and return the former's path."""
    return write_report(RunData.read(Path(folder)), Path(folder))


def write_report(run: RunData, folder: Path) -> Path:
    schedule, title = run.schedule, folder.resolve().name
    with styled(), written_together(folder, [folder / WORKBOOK]):
        if schedule is None:
            reason = [Text(run.summary.reason, "warning")] if run.summary.reason else []
            opening = [*reason, *solve_blocks(run, "")]
            return Page(title, "A run that found no schedule", opening, []).write(folder / REPORT)
        palette = Palette(schedule.techs)
        page = _page(run, schedule, palette, schedule.name or title)
        sheets = [_summary(run, schedule), plant.design_table(schedule, palette)]
        sheets += [table for table in page.blocks(Table) if table.name not in ("plant", "design")]
        sheets += [energy.period_table(schedule, palette), energy.schedule_table(schedule, palette)]
        write_workbook(folder / WORKBOOK, sheets)
        return page.write(folder / REPORT)


def _page(run: RunData, schedule: Schedule, palette: Palette, title: str) -> Page:
    tables = [plant.cost_table, plant.reserve_table]
    if schedule.inputs.sizes["nodes"] > 1:  # or else the opening says it all
        tables.append(plant.design_table)
    sections = [
        Section("Plant and costs", [table(schedule, palette) for table in tables]),
        Section("Energy", _energy(schedule, palette)),
        Section("Operation", [t(schedule, palette) for t in (efficiency_table, duty_table)]),
        Section("Assumptions", [Text(_scope(schedule)), assumptions_table(schedule, palette)]),
        *modelling_sections(run, schedule, palette),
    ]
    time = schedule.steps.index
    mode = "Operated" if headline.is_given(schedule) else "Sized and scheduled"
    dates = " to ".join(dict.fromkeys(f"{end.day} {end:%B %Y}" for end in time[[0, -1]]))
    subtitle = f"{mode} over {words.span(schedule.costs.hours)}, {dates}"
    footer = f"Written by calliope-partload. The tables and the schedule are in `{WORKBOOK}`."
    if not (schedule.currency and schedule.names.power):
        footer += (
            " Bare numbers are in the model's own units, which it can name as `currency` and "
            "`unit_of_power` under `data_definitions`."
        )
    return Page(title, subtitle, list(_opening(run, schedule, palette)), sections, footer)


def _opening(run: RunData, schedule: Schedule, palette: Palette) -> Iterator[Block]:
    brief, gap = plant.plant_in_brief(schedule, palette), headline.proven_gap(run)
    yield Text(f"{_in_words(brief)} {plant.not_built(schedule, palette)}".strip(), "lead")
    facts = [Fact(one.label, one.text, one.detail) for one in headline.key_figures(schedule)]
    if gap is not None:
        facts.append(Fact("Proven within", words.percent(gap), "of the best possible"))
    yield Facts(facts)
    yield Text(headline.how_sure(run, schedule), "note")
    reason = (run.summary.reason or "").replace(INTERRUPTED, "").strip()  # which is said above
    doubts = headline.scaling(schedule), reason, *headline.true_misses(run, schedule)
    yield from (Text(doubt, "warning") for doubt in doubts if doubt)
    frame = brief.set_axis(["Status", "Tech", "Size", "Of", "Capex"], axis=1)
    table = Table("plant", "The plant", "", frame.dropna(axis=1, how="all"), grouped=1)
    yield Columns([table.with_units({"Capex": schedule.currency}), _split(schedule)])


def _in_words(brief: pd.DataFrame) -> str:
    sentences = []
    for status, start in [("New", "New plant"), ("Existing", "Existing plant")]:
        named = [f"{row.name} ({row.size})" for row in brief[brief.status == status].itertuples()]
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} more"]
        if named or status == "New":
            sentences.append(f"{start}: {words.listed(named)}.")
    return " ".join(sentences)


def _split(schedule: Schedule) -> Table:
    kinds = schedule.costs.by_kind
    least = 1e-7 * max(map(abs, kinds.values()))
    rows = [(KINDS[kind], cost) for kind, cost in kinds.items() if abs(cost) > least]
    frame = pd.DataFrame([*rows, ("Total", schedule.costs.annual_cost)], columns=["Kind", "Cost"])
    table = Table(
        "yearly_cost", "A year's cost", "", frame, {"Cost": words.cost}, total=True, bars="Cost"
    )
    return table.with_units({"Cost": schedule.currency})


def _energy(schedule: Schedule, palette: Palette) -> Iterator[Block]:
    if not schedule.unmet.empty:
        yield Table(
            "unmet",
            "Demand unmet and supply unused",
            "The yearly cost has no price for these.",
            schedule.unmet.rename(columns=str.capitalize),
        ).with_units({"Energy": schedule.unmet.carrier.map(schedule.names.energy_of)})
    if not schedule.flows:
        return
    periods = energy.by_period(schedule)
    if len(next(iter(periods.values()))) > 1:
        yield energy_by_period(periods, palette, schedule.names)
    if diagram := sankey(schedule, palette):
        yield diagram
    if (demands := energy.demands(schedule)) and schedule.steps.hours.median() < 24:
        yield peak_days(schedule, demands, palette)
    yield energy.balance_table(schedule, palette)


def _scope(schedule: Schedule) -> str:
    steps, costs = schedule.steps, schedule.costs
    lengths = " to ".join(dict.fromkeys(map(words.amount, steps.hours.agg(["min", "max"]))))
    text = f"The model has {len(steps):,} timesteps of {lengths} h"
    text += f", which stand for {words.span(costs.hours)}" * bool((steps.weight != 1).any())
    ahead = "one window at a time" if schedule.operate_mode else "for the whole horizon"
    text += f". It knows demand, weather and prices in advance, {ahead}."
    if any(one.existing for one in schedule.equipment):
        text += " Plant counts as existing if the model has no investment cost for it."
    if len(costs.weights) > 1:
        weights = (f"`{name}` with {words.amount(w)}" for name, w in costs.weights.items())
        text += f" Its objective weighs {words.listed(weights)}."
    names = [
        name for name in schedule.config.get("extra_math", ()) if not name.startswith(MATH_NAME)
    ]
    return text + f" It has the extra math {words.listed(f'`{n}`' for n in names)}." * bool(names)


def _summary(run: RunData, schedule: Schedule) -> Table:
    summary, unit = run.summary, schedule.names.objective
    rows: list[tuple[str, object, str, str]] = [*headline.key_figures(schedule)]
    rows.append(("Hours modelled", schedule.costs.hours, "h", headline.scaling(schedule)))
    rows.append(("Status", words.STATUSES[summary.status], "", summary.reason or ""))
    if (gap := headline.proven_gap(run)) is not None:
        rows.append(("Proven within", 100 * gap, "%", headline.how_sure(run, schedule)))
    for name in ("objective", "bound", "penalty", "true_cost", "true_bound"):
        if (value := getattr(summary, name)) is not None:
            rows.append((name.replace("_", " ").capitalize(), value, unit, "over the horizon"))
    frame = pd.DataFrame(rows, columns=["Figure", "Value", "Unit", "Note"])
    return Table("summary", "Summary", " ".join(headline.true_misses(run, schedule)), frame)
