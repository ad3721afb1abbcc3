"""The capacities of a design's plant, and a chart of two designs side by side."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from calliope_ext.report.charts.loads import OUTLINE
from calliope_ext.report.run_data import Schedule
from calliope_ext.report.style import SOFT, Palette, add_legend, panels, short
from calliope_ext.report.words import whole

_CONDUITS = ("gas_supply", "heat_exchanger", "heat_recovery", "hrar_burner")
_MOST_ROWS = 20


def capacities(schedule: Schedule) -> pd.Series:
    """kW by node and tech, of what supplies or converts energy rather than passing it on."""
    plant = schedule.plant
    conduit = plant.index.get_level_values("tech").isin(_CONDUITS)
    return plant.capacity[plant.kind.isin(["supply", "conversion"]) & ~conduit]


def draw_portfolios(
    designs: Mapping[str, tuple[Schedule | None, Schedule | None]], palette: Palette
) -> Figure:
    """A panel for each pair of designs: one made on curves, and one at constant efficiency."""
    table = pd.concat(
        {
            (title, side): capacities(schedule)
            for title, pair in designs.items()
            for side, schedule in enumerate(pair)
            if schedule is not None
        },
        axis=1,
    ).sort_index()
    if len(table) > _MOST_ROWS:
        table = pd.concat({"all nodes": table.groupby("tech").sum()})
    table = table.fillna(0)
    techs = table.index.get_level_values(1)
    labels = [f"{short(palette.name(tech))} · {short(node)}" for node, tech in table.index]

    height, columns = 0.9 + 0.36 * len(table), min(2, len(designs))
    figure, axes = panels(len(designs), height, columns, sharex=True, sharey=True)
    keys: dict[str, Artist] = {}
    for panel, title in zip(axes, designs, strict=True):
        for side, sizes in table[title].items():
            offset = (0.2, -0.2)[side] if len(table[title].columns) > 1 else 0
            for row, (tech, size) in enumerate(zip(techs, sizes, strict=True)):
                bar = panel.barh(row + offset, size, 0.36, **(palette.fill(tech), OUTLINE)[side])
                panel.bar_label(bar, [whole(size)], padding=3, fontsize=7.5, color=SOFT)
            key = (Patch(facecolor=SOFT), Patch(**OUTLINE))[side]
            keys[("With curves", "Constant efficiency")[side]] = key
        panel.set_yticks(range(len(table)), labels)
        panel.set(title=short(title), xlabel="Capacity (kW)", ylim=(max(len(table), 1) - 0.4, -0.6))
        panel.tick_params(axis="y", length=0)
        panel.grid(axis="y", visible=False)
        panel.margins(x=0.1)
    add_legend(figure, keys)
    return figure
