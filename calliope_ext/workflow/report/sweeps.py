"""Cost and design against a swept value."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.artist import Artist

from calliope_ext import words
from calliope_ext.report.page import Block, Chart, Table
from calliope_ext.report.style import BLUE, INK, ORANGE, SOFT, add_legend, panels, short
from calliope_ext.unit_names import titled
from calliope_ext.workflow.report.results import Results
from calliope_ext.workflow.runs import folder_name

_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK, SOFT)  # Okabe and Ito's
_MOST_PANELS = 12
_COSTS = ("Objective", "Bound", "True cost")


def sweeps(results: Results) -> Iterator[Block]:
    for name, keys in results.config.sweeps.items():
        table, sizes = _table(results, name)
        if table.empty:
            continue
        for season, own in table.groupby("Season", sort=False):
            title = f"{name}, {season}" if len(results.config.seasons) > 1 else name
            slug = f"sweep_{folder_name(name)}_{folder_name(str(season))}"
            yield _chart(slug, title, own, keys, sizes, results)
        yield Table(
            f"sweep_{folder_name(name)}",
            f"{name} as a table",
            f"{results.in_money}Sizes are summed over the nodes.",
            table,
            dict.fromkeys(_COSTS, results.money) | dict.fromkeys(keys, "{:g}".format),
            grouped=2,
            folded=True,
        )


def _table(results: Results, sweep: str) -> tuple[pd.DataFrame, list[str]]:
    """A row for each point's simplest runs; and the columns of sizes, the most varied first."""
    rows, plants = [], []
    for scenario, values in results.config.points(sweep).items():
        for run in (run for pair in results.pairs(scenario) for run in reversed(pair.runs)):
            costs = (run.objective, run.summary.bound, run.summary.true_cost)
            row = {"Season": run.season, "Run": run.label, **values}
            rows.append(row | dict(zip(_COSTS, costs, strict=True)))
            sizes = results.sizes(run.schedule).groupby(["tech", "unit"]).sum().items()
            plants.append(
                {titled(results.palette.name(t), unit): size for (t, unit), size in sizes}
            )
    plant = pd.DataFrame(plants).fillna(0.0)
    order = (plant.min() / plant.max()).sort_values(kind="stable").index.tolist()
    table = pd.DataFrame(rows).join(plant[order])
    if rows:
        table = table.loc[
            table.groupby(["Season", "Run"], sort=False).ngroup().argsort(kind="stable")
        ]
    return table, order


def _chart(
    name: str, title: str, table: pd.DataFrame, keys: dict, sizes: list[str], results: Results
) -> Chart:
    """The first key goes along the axis. Each combination of the others has a line."""
    first, *others = keys
    if others:  # lines at constant efficiency too would be too many
        table = table[(table.Run != "SVE") | (table.Run == "SVE").all()]
    numeric = all(type(value) in (int, float) for value in keys[first])
    shown = ["Objective", *[size for size in sizes if table[size].any()][: _MOST_PANELS - 1]]
    figure, axes = panels(len(shown), 2.1)
    legend: dict[str, Artist] = {}
    lines = table.groupby(others or ["Run"], sort=False)
    for (values, own), colour in zip(lines, cycle(_COLOURS), strict=False):
        own = own.sort_values(first) if numeric else own
        x = own[first] if numeric else own[first].map(keys[first].index)
        look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 4, "clip_on": False}
        label = ", ".join(short(f"{k} = {v}") for k, v in zip(others, values, strict=False))
        for panel, column in zip(axes, shown, strict=True):
            dashes = "--" if values == ("SVE",) else "-"
            (legend[label or values[0]],) = panel.plot(x, own[column], dashes, **look)
        bounds = own.Bound.astype(float)
        axes[0].fill_between(x, bounds, own.Objective, color=colour, alpha=0.2, linewidth=0)
    for panel, column in zip(axes, shown, strict=True):
        panel.set_title(short(column))
        panel.set_ylim(bottom=None if column == "Objective" else 0)
        if not numeric:
            panel.set_xticks(range(len(keys[first])), [short(str(one)) for one in keys[first]])
    axes[0].set_title(titled("Objective", results.names.objective))
    figure.supxlabel(first, fontsize=9)
    add_legend(figure, legend, 3)
    crossed = f", for each value of {words.listed(f'`{key}`' for key in others)}" if others else ""
    caption = (
        f"Cost and sizes against `{first}`{crossed}. The optimum lies in the band under the "
        "objective. Within that gap sizes can differ widely, so a small step is no finding."
    )
    return Chart(name, title, caption, figure)
