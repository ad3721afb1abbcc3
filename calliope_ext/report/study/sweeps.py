"""Cost and design against a swept value."""

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.artist import Artist

from calliope_ext import words
from calliope_ext.report.page import Chart, PageBlock, Table
from calliope_ext.report.study.results import SVE, StudyResults
from calliope_ext.report.style import BLUE, INK, ORANGE, SOFT, add_legend, panels, short
from calliope_ext.results.study.runs import folder_name
from calliope_ext.unit_names import titled

_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK, SOFT)  # Okabe and Ito's
_MOST_PANELS = 12
_COSTS = ("Objective", "Bound", "True cost")


def sweeps(study: StudyResults) -> Iterator[PageBlock]:
    """Draw each sweep for each season, and give its table."""
    for name, keys in study.config.sweeps.items():
        table, sizes = _table(study, name)
        if table.empty:
            continue
        for season, own in table.groupby("Season", sort=False):
            title = f"{name}, {season}" if len(study.config.seasons) > 1 else name
            slug = f"sweep_{folder_name(name)}_{folder_name(str(season))}"
            yield _chart(slug, title, own, keys, sizes, study)
        yield Table(
            f"sweep_{folder_name(name)}",
            f"{name} as a table",
            f"{study.in_money}Sizes are summed over the nodes.",
            table,
            dict.fromkeys(_COSTS, study.money)
            | {key: "{:g}".format for key in keys if _is_numeric(keys[key])},
            grouped=2,
            folded=True,
        )


def _table(study: StudyResults, sweep: str) -> tuple[pd.DataFrame, list[str]]:
    """Tabulate each point's simplest runs, and name the columns of sizes, most varied first."""
    rows, plants, keys = [], [], study.config.sweeps[sweep]
    for scenario, values in study.config.points(sweep).items():
        shown = {k: v if _is_numeric(keys[k]) else str(v) for k, v in values.items()}
        for pair in study.pairs(scenario):
            for result in reversed(pair.results):
                summary = result.summary
                costs = (summary.objective, summary.bound, summary.true_cost)
                row = {"Season": pair.season, "Run": result.name, **shown}
                rows.append(row | dict(zip(_COSTS, costs, strict=True)))
                sizes = study.sizes(result).groupby(["tech", "unit"]).sum().items()
                plants.append({titled(study.palette.name(t), u): size for (t, u), size in sizes})
    plant = pd.DataFrame(plants).fillna(0.0)
    order = (plant.min() / plant.max()).sort_values(kind="stable").index.tolist()
    table = pd.DataFrame(rows).join(plant[order])
    if rows:
        table = table.loc[
            table.groupby(["Season", "Run"], sort=False).ngroup().argsort(kind="stable")
        ]
    return table, order


def _is_numeric(values: Iterable[object]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _chart(
    name: str, title: str, table: pd.DataFrame, keys: dict, sizes: list[str], study: StudyResults
) -> Chart:
    """Draw the first key along the axis, and a line for each combination of the others."""
    first, *others = keys
    if others:  # lines at constant efficiency too would be too many
        table = table[(table.Run != SVE) | (table.Run == SVE).all()]
    numeric = _is_numeric(keys[first])
    shown = ["Objective", *[size for size in sizes if table[size].any()][: _MOST_PANELS - 1]]
    figure, axes = panels(len(shown), 2.1)
    legend: dict[str, Artist] = {}
    lines = table.groupby(others or ["Run"], sort=False)
    for (values, own), colour in zip(lines, cycle(_COLOURS), strict=False):
        own = own.sort_values(first) if numeric else own
        x = own[first] if numeric else own[first].map(list(map(str, keys[first])).index)
        look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 4, "clip_on": False}
        label = ", ".join(short(f"{k} = {v}") for k, v in zip(others, values, strict=False))
        for panel, column in zip(axes, shown, strict=True):
            dashes = "--" if values == (SVE,) else "-"
            (legend[label or values[0]],) = panel.plot(x, own[column], dashes, **look)
        bounds = own.Bound.astype(float)
        axes[0].fill_between(x, bounds, own.Objective, color=colour, alpha=0.2, linewidth=0)
    for panel, column in zip(axes, shown, strict=True):
        panel.set_title(short(column))
        panel.set_ylim(bottom=None if column == "Objective" else 0)
        if not numeric:
            panel.set_xticks(range(len(keys[first])), [short(str(one)) for one in keys[first]])
    axes[0].set_title(titled("Objective", study.names.objective))
    figure.supxlabel(first, fontsize=9)
    add_legend(figure, legend, 3)
    crossed = f", for each value of {words.listed(f'`{key}`' for key in others)}" if others else ""
    caption = (
        f"Cost and sizes against `{first}`{crossed}. The optimum lies in the band under the "
        "objective. Within that gap sizes can differ widely, so a small step is no finding."
    )
    return Chart(name, title, caption, figure)
