"""One design for the whole year, sized with curves and without."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator

from calliope_ext import words
from calliope_ext.formats import read_versioned
from calliope_ext.report.page import Chart, PageBlock, Table, Text
from calliope_ext.report.study.design import CONSTANT, WITH_CURVES, draw_portfolios
from calliope_ext.report.study.results import Pair, StudyResults, frame
from calliope_ext.report.style import BLUE, INK, ORANGE, add_legend, panels
from calliope_ext.results.read import read_result
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import UnitNames, quantity, titled

_DESIGNS = {"part_load": WITH_CURVES, "sve": CONSTANT}
_LOOKS: dict[str, dict[str, Any]] = {
    "part_load": {"color": BLUE},
    "sve": {"color": ORANGE, "linestyle": "--"},
}


def year(study: StudyResults) -> Iterator[PageBlock]:
    """Show the year's two designs and their costs, or why there are none."""
    folder = study.folder / "annual"
    if not study.config.annual or not (folder / "summary.json").exists():
        return
    summary = read_versioned(folder / "summary.json")
    if "designs" not in summary:
        status = words.STATUSES[summary["status"]]
        yield Text(f"The year has no design ({status}). {summary['reason']}")
        return
    sized = [read_result(folder / "sizing" / name) for name in _DESIGNS]
    pair = Pair("", *(result if result.has_schedule else None for result in sized))
    horizon = pair.results[0].horizon.describe() if pair.results else "all of the data"
    yield Text(
        f"Two designs of `{study.config.scenarios[0]}` were sized, and operated on the part-load "
        f"curves for {horizon}, in {words.duration(summary['seconds'])}. "
        + conclusion(summary, study.names)
    )
    yield _table(summary["designs"], folder, study)
    if pair.results:
        figure = draw_portfolios([pair], study)
        if figure:
            caption = "Capacity refers to a tech's main output."
            yield Chart("year_portfolios", "The two designs for the year", caption, figure)
        yield _daily_costs(folder, study.names.objective)


def conclusion(summary: dict[str, Any], names: UnitNames) -> str:
    """Say what ignoring part load costs, by the year's `summary.json`."""
    extra, designs = summary["sve_extra_cost"], summary["designs"]
    if extra is None:
        return "Not both sizings found a design, so there is nothing to compare."
    unmet = [
        f"The design {how} leaves {quantity(designs[name]['unmet_energy'], names.energy)} unmet."
        for name, how in (("part_load", "with curves"), ("sve", "at constant efficiency"))
        if designs[name]["unmet_energy"]
    ]
    if unmet:
        return " ".join([*unmet, "The costs put no price on that, so they rank no design."])
    effect = "adds" if extra >= 0 else "saves"
    text = f"Ignoring part load {effect} {quantity(abs(extra), names.objective)} in that time"
    least = summary.get("proven_extra_cost")
    if least:
        return f"{text}, of which {words.amount(least)} are proven."
    return f"{text}, which is not proven."


def _table(designs: dict[str, dict[str, Any]], folder: Path, study: StudyResults) -> Table:
    energy = study.names.energy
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
        f"{study.in_money}With curves the bound holds for any design; at constant efficiency, "
        "for any schedule of that design.",
        table,
        {
            column: study.money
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
