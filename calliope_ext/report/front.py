"""The page of a front: cost against another cost class."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.report import side_by_side as beside
from calliope_ext.report.page import Chart, Page, PageBlock, Section, Table, Text
from calliope_ext.report.style import BLUE, FAINT, ORANGE, SOFT, add_legend, panels, short, styled
from calliope_ext.results.comparison import cautions
from calliope_ext.results.front import FrontPoint, cost_scale, prices
from calliope_ext.unit_names import quantity, titled

_MOST_PANELS = 12


class FrontReport:
    """The page, table and sentences of a front. Their figures are for a year, or a life."""

    def __init__(self, points: Sequence[FrontPoint], traded: str) -> None:
        self._points, self._title = points, words.cost_class(traded)
        self._designs = list({one.run.name: one for one in points}.values())
        self._runs = [one.run for one in self._designs]
        first = self._runs[0]
        self._money = first.unit_names.objective or first.currency
        self._scale = self._cost_scale = first.horizon.scale
        self._span, self._cost = "a year", beside.yearly("Yearly cost", self._runs)
        if first.years:
            self._scale, self._cost_scale = 1.0, cost_scale(first)
            self._span = f"over {len(first.years)} years"
            self._cost = beside.yearly("Present cost", self._runs)
        self._unit = first.unit_names.cost_of(traded)
        self._each = {"t": "tonne", "": "unit"}.get(self._unit, self._unit)
        self._per = f"{self._money}/{self._unit}" if self._money and self._unit else ""

    def write(self, path: Path) -> Path:
        runs = self._runs
        notes = [Text(text, "warning") for text in cautions(runs)]
        with styled():
            sections = [
                Section("Points", [self.table()]),
                Section("Plant", [*self._plant_chart(), beside.plant_table(runs)]),
                Section("Costs", [beside.kinds_chart(runs), beside.kinds_table(runs)]),
            ]
            subtitle = f"The cheapest design under each of {len(self._points)} caps"
            footer = (
                "Written by calliope-partload. Each run has its folder beside this page, and "
                "`calliope-partload expost` writes its report."
            )
            opening: list[PageBlock] = [Text(self.in_words(), "lead"), *notes, self._chart()]
            page = Page(f"Cost against {self._title}", subtitle, opening, sections, footer)
            return page.write(path)

    def in_words(self) -> str:
        """The two ends of the front, and the mean price of going from one to the other."""
        least, cheapest = self._points[0], self._points[-1]
        cost = quantity(cheapest.cost * self._cost_scale, self._money, words.cost)
        estimated = "an estimated " if cheapest.run.horizon.is_estimate else ""
        text = (
            f"The cheapest design costs {estimated}{cost} {self._span}, with "
            f"{quantity(cheapest.amount * self._scale, self._unit)} of {self._title}."
        )
        saved = cheapest.amount - least.amount
        if saved <= 0:
            return f"{text} None was found with less."
        extra = (least.cost - cheapest.cost) * self._cost_scale
        price = quantity(extra / (saved * self._scale), self._money)
        return (
            f"{text} The least that was found is {quantity(least.amount * self._scale, self._unit)}"
            f", which costs {quantity(extra, self._money, words.cost)} {self._span} more: "
            f"on average {price} for each {self._each} saved."
        )

    def table(self) -> Table:
        """A row for each cap."""
        points, money = self._points, self._money
        runs, yearly = [one.run for one in points], self._scaled(points)
        columns: dict[str, tuple[str, Sequence[object]]] = {
            "Cap": (self._unit, yearly.cap.tolist()),
            self._title: (self._unit, yearly.amount.tolist()),
            self._cost: (money, yearly.cost.tolist()),
            **beside.unmet_column(runs),
            "Bound": (money, yearly.bound.tolist()),
            "Capex": (runs[0].currency, [run.costs.capex for run in runs]),
            "Price": (self._per, prices(points)),
        }
        period = "Estimated for a year." if runs[0].horizon.is_estimate else "For a year."
        if runs[0].years:
            period = f"For all {len(runs[0].years)} years, with costs discounted."
        caption = (
            f"{period} No design within a cap costs less than its bound. The price is the extra "
            f"cost for each {self._each} saved against the next design. Where one design "
            "is the best found for several caps, it stands in each of their rows."
        )
        table = beside.by_run("points", "Each cap and its design", caption, runs, columns)
        return replace(table, formats=dict.fromkeys(table.frame.columns[3:-1], words.cost))

    def _scaled(self, points: Sequence[FrontPoint]) -> pd.DataFrame:
        rows = [
            (p.cap, p.amount, p.cost, None if p.bound is None else p.bound - p.objective + p.cost)
            for p in points
        ]
        table = pd.DataFrame(rows, columns=["cap", "amount", "cost", "bound"], dtype=float)
        return table * [self._scale, self._scale, self._cost_scale, self._cost_scale]

    def _chart(self) -> Chart:
        figure, (axis, steps) = panels(2, 3.3, sharex=True)
        caps, designs = self._scaled(self._points), self._scaled(self._designs)
        ranges = axis.vlines(caps.cap, caps.bound, caps.cost, FAINT, linewidth=9)
        (bounds,) = axis.plot(caps.cap, caps.bound, "_", color=SOFT, markersize=9)
        (found,) = axis.plot(designs.amount, designs.cost, "o-", color=BLUE, linewidth=1)
        for run, place in zip(self._runs, designs[["amount", "cost"]].values, strict=True):
            number = run.name.rpartition("-")[2].lstrip("0")
            axis.annotate(number, place, (6, 5), textcoords="offset points", color=BLUE)
        price = np.array(prices(self._designs)[:-1], dtype=float)
        bars = steps.bar(
            designs.amount[:-1],
            price,
            np.diff(designs.amount),
            align="edge",
            color=ORANGE,
            edgecolor="white",
        )
        steps.bar_label(bars, list(map(words.amount, price)), padding=2, fontsize=8)
        steps.margins(y=0.12)
        axis.margins(y=0.1)
        amount = titled(f"{self._title} {self._span}", self._unit)
        axis.set(title=titled(self._cost, self._money), xlabel=amount)
        steps.set(title=titled(f"Price of each {self._each} saved", self._per), xlabel=amount)
        add_legend(figure, {"Design found": found, "Bound at its cap": bounds, "Gap": ranges})
        caption = (
            "The best possible cost under each cap lies in its grey band. The lines between "
            "designs only guide the eye, and each price is as uncertain as the gaps beside it."
        )
        return Chart("front", "The front", caption, figure)

    def _plant_chart(self) -> list[Chart]:
        palette, amounts = beside.palette_of(self._runs), self._scaled(self._designs).amount
        rows = []
        for _, run, one in beside.built(self._runs):
            measure = "storage" if "storage" in one.sizes else next(iter(one.sizes))
            names = run.unit_names
            units = {"storage": names.energy_of(one.carrier), "area": names.own.get("area", "")}
            unit = units.get(measure, names.power_of(one.carrier))
            rows.append((run.name, one.tech, unit, one.sizes[measure]))
        table = pd.DataFrame(rows, columns=["run", "tech", "unit", "size"])
        sizes = table.groupby(["run", "tech", "unit"])["size"].sum().unstack(["tech", "unit"])
        sizes = sizes.reindex([run.name for run in self._runs]).fillna(0.0)
        change = (sizes.max() - sizes.min()) / sizes.max()
        shown = change[change > 1e-6].nlargest(_MOST_PANELS).index
        if shown.empty:
            return []
        across = len(shown) if len(shown) <= 4 else 3
        figure, axes = panels(len(shown), 2.0, across, sharex=True)
        for axis, (tech, unit) in zip(axes, shown, strict=True):
            axis.plot(amounts, sizes[tech, unit], "o-", color=palette.colour(tech), clip_on=False)
            axis.set(title=titled(short(palette.name(tech)), unit), ylim=(0, None))
            axis.set_xlabel(titled(f"{self._title} {self._span}", self._unit))
        caption = "The size of each tech that changes, over all nodes."
        return [Chart("plant_by_cap", "How the plant changes", caption, figure)]
