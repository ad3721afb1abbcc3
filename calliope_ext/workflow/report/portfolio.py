"""A chart of two designs side by side."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from calliope_ext.report.charts.loads import OUTLINE
from calliope_ext.report.run_data import Schedule
from calliope_ext.report.style import SOFT, add_legend, panels, short
from calliope_ext.unit_names import titled
from calliope_ext.words import amount
from calliope_ext.workflow.report.results import Results

_MOST_ROWS = 20


def draw_portfolios(
    designs: Mapping[str, tuple[Schedule | None, Schedule | None]], results: Results
) -> Figure | None:
    """A panel for each pair of designs: one made on curves, and one at constant efficiency."""
    sizes = {
        (title, side): results.sizes(schedule)
        for title, pair in designs.items()
        for side, schedule in enumerate(pair)
        if schedule is not None
    }
    table, palette = pd.concat(sizes, axis=1).fillna(0), results.palette
    table = table[table.index.isin(["supply", "conversion"], "kind")].droplevel("kind").sort_index()
    if table.empty:
        return None
    if len(table) > _MOST_ROWS:
        table = pd.concat({"all nodes": table.groupby(["tech", "unit"]).sum()})
    techs, units = table.index.get_level_values("tech"), table.index.unique("unit")
    axis = titled("Capacity", units[0] if units.size == 1 else "")
    labels = [
        titled(short(palette.name(tech)), unit if units.size > 1 else "")
        + (f" · {short(node)}" if len(results.nodes) > 1 else "")
        for node, tech, unit in table.index
    ]

    height, columns = 0.9 + 0.36 * len(table), min(2, len(designs))
    figure, axes = panels(len(designs), height, columns, sharex=True, sharey=True)
    keys: dict[str, Artist] = {}
    for panel, title in zip(axes, designs, strict=True):
        for side, own in table[title].items():
            offset = (0.2, -0.2)[side] if len(table[title].columns) > 1 else 0
            for row, (tech, size) in enumerate(zip(techs, own, strict=True)):
                bar = panel.barh(row + offset, size, 0.36, **(palette.fill(tech), OUTLINE)[side])
                panel.bar_label(bar, [amount(size)], padding=3, fontsize=7.5, color=SOFT)
            key = (Patch(facecolor=SOFT), Patch(**OUTLINE))[side]
            keys[("With curves", "Constant efficiency")[side]] = key
        panel.set_yticks(range(len(table)), labels)
        panel.set(title=short(title), xlabel=axis, ylim=(max(len(table), 1) - 0.4, -0.6))
        panel.tick_params(axis="y", length=0)
        panel.grid(axis="y", visible=False)
        panel.margins(x=0.1)
    add_legend(figure, keys)
    return figure
