"""A project year by year: its plant, its cash flows and its other cost classes."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from calliope_ext import words
from calliope_ext.report.page import Chart
from calliope_ext.report.style import BLUE, INK, KIND_COLOURS, Palette, add_legend, panels, short
from calliope_ext.results.costs import KINDS
from calliope_ext.results.project import ProjectResult
from calliope_ext.unit_names import titled

_MOST_BARS = 40


def plant_by_year(events: pd.DataFrame, years: range, palette: Palette) -> Chart:
    """A bar for each piece of plant, from a table of its `Year`, `Event`, `Size` and `tech`."""
    pieces = list(events.groupby("Plant", sort=False))[:_MOST_BARS]
    figure, (axis,) = panels(1, 0.7 + 0.34 * len(pieces), 1)
    keys: dict[str, Artist] = {}
    for row, (_, own) in enumerate(pieces):
        first = own.iloc[0]
        end = min(own.Year[own.Event == "Retired"], default=years.stop)
        axis.barh(row, end - first.Year, 0.55, first.Year - 0.5, **palette.fill(first.tech))
        for year in own.Year[own.Capex > 0]:
            (keys["Bought"],) = axis.plot(year - 0.5, row, "D", color=INK, ms=6, clip_on=False)
    labels = [f"{short(str(name))} ({short(own.Size.iloc[0])})" for name, own in pieces]
    axis.set_yticks(range(len(pieces)), labels)
    axis.set(xlim=(years[0] - 0.5, years[-1] + 0.5), ylim=(len(pieces) - 0.5, -0.5))
    axis.tick_params(axis="y", length=0, pad=8)
    axis.grid(axis="y", visible=False)
    label_years(axis)
    if keys:
        add_legend(figure, keys)
    return Chart("plant_by_year", "The plant over the years", "", figure)


def cash_by_year(result: ProjectResult) -> Chart:
    """What is paid in each year, stacked by kind."""
    flows = result.cash_flows
    parts = flows.assign(capital=flows.investment + flows.residual_value)[list(KINDS)]
    titles = KINDS | {"capital": "Investment, less residual value"}
    figure, (axis,) = panels(1, 3.0, 1)
    above = below = 0 * flows.total
    keys: dict[str, Artist] = {}
    for kind in (*list(KINDS)[1:], "capital"):
        paid = parts[kind]
        if paid.abs().max() > 1e-7 * flows.total.abs().max():
            base = above.where(paid >= 0, below)
            keys[titles[kind]] = axis.bar(paid.index, paid, 0.75, base, color=KIND_COLOURS[kind])[0]
            above, below = above + paid.clip(lower=0), below + paid.clip(upper=0)
    axis.axhline(0, color=INK, linewidth=0.8)
    axis.set(ylabel=titled("Paid", result.currency))
    axis.use_sticky_edges = False
    axis.margins(x=0.01)
    label_years(axis)
    if keys:
        add_legend(figure, keys)
    caption = f"Before discounting, as a mean over the scenarios. {result.horizon.scaling()}"
    return Chart("cash_by_year", "Cash flow by year", caption.strip(), figure)


def amount_by_year(result: ProjectResult, cost_class: str) -> Chart:
    """The amount in each year of a cost class that is not money."""
    amounts = result.by_year.total.xs(cost_class, level="cost_class")
    title = words.cost_class(cost_class)
    figure, (axis,) = panels(1, 2.2, 1)
    axis.bar(amounts.index, amounts, 0.75, color=BLUE)
    axis.set(ylabel=titled(title, result.unit_names.cost_of(cost_class)))
    axis.margins(x=0.01)
    label_years(axis)
    caption = f"As a mean over the scenarios. {result.horizon.scaling()}"
    return Chart(f"{cost_class}_by_year", f"{title} by year", caption.strip(), figure)


def label_years(axis: Axes) -> None:
    """Write the x axis in whole years, with no mark for thousands."""
    axis.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axis.xaxis.set_major_formatter("{x:.0f}")
