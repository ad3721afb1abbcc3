"""One design for the whole year, sized with curves and without."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator

from calliope_ext import words
from calliope_ext.formats import read_versioned
from calliope_ext.report.page import Block, Chart, Table, Text
from calliope_ext.report.run_data import Schedule
from calliope_ext.report.style import BLUE, INK, ORANGE, add_legend, panels
from calliope_ext.results.folder import RESULTS
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import Units, quantity, titled
from calliope_ext.workflow.report.portfolio import draw_portfolios
from calliope_ext.workflow.report.results import Results, frame

_DESIGNS = {"part_load": "With curves", "sve": "Constant efficiency"}
_LOOKS: dict[str, dict[str, Any]] = {
    "part_load": {"color": BLUE},
    "sve": {"color": ORANGE, "linestyle": "--"},
}


def year(results: Results) -> Iterator[Block]:
    folder = results.folder / "annual"
    if not results.config.annual or not (folder / "summary.json").exists():
        return
    summary = read_versioned(folder / "summary.json")
    if "designs" not in summary:
        status = words.STATUSES[summary["status"]]
        yield Text(f"The year has no design ({status}). {summary['reason']}")
        return
    yield Text(
        f"Two designs of `{results.config.scenarios[0]}` were sized, and operated on the part-load "
        f"curves through the year, in {words.duration(summary['seconds'])}. "
        + conclusion(summary, results.names)
    )
    yield _table(summary["designs"], folder, results)
    piecewise, constant = (
        Schedule.read(sizing) if (sizing / RESULTS).exists() else None
        for sizing in (folder / "sizing" / name for name in _DESIGNS)
    )
    if piecewise or constant:
        if figure := draw_portfolios({"": (piecewise, constant)}, results):
            caption = "Capacity refers to a tech's main output."
            yield Chart("year_portfolios", "The two designs for the year", caption, figure)
        yield _daily_costs(folder, results.names.objective)


def conclusion(summary: dict[str, Any], names: Units) -> str:
    extra, designs = summary["sve_extra_cost"], summary["designs"]
    if extra is None:
        return "Not both sizings found a design, so there is nothing to compare."
    effect = "adds" if extra >= 0 else "saves"
    text = f"Ignoring part load {effect} {quantity(abs(extra), names.objective)} a year"
    least = summary.get("proven_extra_cost")
    text += f", of which {words.amount(least)} are proven" if least else ", which is not proven"
    unmet = [
        f"The design {how} leaves {quantity(designs[name]['unmet_energy'], names.energy)} "
        "unmet, which its cost leaves out."
        for name, how in (("part_load", "with curves"), ("sve", "at constant efficiency"))
        if designs[name]["unmet_energy"]
    ]
    return " ".join([f"{text}.", *unmet])


def _table(designs: dict[str, dict[str, Any]], folder: Path, results: Results) -> Table:
    energy = results.names.energy
    rows = [
        {
            "Sized": _DESIGNS[name],
            "Status": words.STATUSES[own["status"]],
            "Expected": Summary.read(folder / "sizing" / name).objective,
            "Annual cost": own["annual_cost"],
            "Proven bound": own.get("bound"),
            titled("Unmet", energy): own["unmet_energy"],
            "Annual cost, true curves": own["true_cost"],
            titled("Unmet, true curves", energy): own["true_unmet_energy"],
        }
        for name, own in designs.items()
    ]
    table = frame(rows)
    return Table(
        "year",
        "A year's cost",
        f"{results.in_money}With curves the bound holds for any design; at constant efficiency, "
        "for any schedule of that design.",
        table,
        {
            column: results.money
            for column in table.columns[2:]
            if "Unmet" not in column  # a small shortfall must not be rounded away
        },
    )


def _daily_costs(folder: Path, money: str) -> Chart:
    costs = pd.read_csv(folder / "daily_costs.csv", parse_dates=["day"])
    costs = costs.pivot(index="day", columns="design", values="operating_cost")
    figure, axes = panels(len(costs.columns), 2.2, 1, sharex=True)
    keys = {
        _DESIGNS[name]: axes[0].plot(own, linewidth=1, **_LOOKS[name])[0]
        for name, own in costs.items()
    }
    axes[0].set(ylabel=titled("Operating cost a day", money), xmargin=0.01)
    if len(keys) > 1:
        axes[1].plot((costs.sve - costs.part_load).cumsum(), color=INK, linewidth=1.4)
        axes[1].set(
            title="Extra operating cost at constant efficiency", ylabel=titled("So far", money)
        )
    axes[-1].xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))
    axes[-1].set(xlabel="Day of the year")
    add_legend(figure, keys)
    caption = "Fuel and upkeep, less subsidies and export. Investment is not included."
    return Chart("year_daily_costs", "Operating cost through the year", caption, figure)
