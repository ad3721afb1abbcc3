"""How long each tech spent at each load."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch

from calliope_ext.report.charts.curves import MOST_PANELS
from calliope_ext.report.page import Chart
from calliope_ext.report.style import INK, SOFT, Palette, add_legend, panels, short
from calliope_ext.results.result import Result

FULL_FROM = 0.9995
OUTLINE: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.8}
"""For the bars of a run that is there for comparison."""
_PLACES = np.r_[-18, np.arange(5, 100, 10), 118]


def load_shares(result: Result, tech: str) -> np.ndarray | None:
    """The share of built units' time spent off, in ten bands of part load, and at full load.

    A band includes its lower end, so that a minimum load of 50% is in that from 50% to 60%.
    """
    loads = [run.load for run in result.machine_duties if run.fitted.unit.tech == tech]
    if not loads:
        return None
    load = np.concatenate(loads)
    tenth = np.where(load > 0, np.floor(load * 10 + 1e-3).astype(int) + 1, 0)
    time = np.tile(result.horizon.weighted_hours, len(loads))
    return np.bincount(np.where(load >= FULL_FROM, 11, tenth), time, minlength=12) / time.sum()


def load_histograms(
    result: Result,
    palette: Palette,
    name: str,
    title: str,
    lead: str = "",
    constant: Result | None = None,
) -> Chart:
    """Draw the time that each tech spent at each load.

    `constant` is the same model solved at constant efficiency, to be shown beside it.
    """
    runs = (*result.duties, *(constant.duties if constant else ()))
    built = sorted({run.fitted.unit.tech for run in runs if run.built})
    techs = built[:MOST_PANELS]
    figure, axes = panels(len(techs), 2.1, sharey=True)
    for panel, tech in zip(axes, techs, strict=True):
        own, other = load_shares(result, tech), load_shares(constant, tech) if constant else None
        if own is not None:
            panel.bar(_PLACES, 100 * own, 8.6, **palette.fill(tech))
        if own is None or (constant and other is None):
            note = f"built only {'at constant efficiency' if own is None else 'with curves'}"
            panel.text(
                0.5, 0.97, note, transform=panel.transAxes, ha="center", va="top", color=SOFT
            )
        if other is not None:
            panel.bar(_PLACES[other > 0], 100 * other[other > 0], 8.6, **OUTLINE)
        panel.set_xticks(
            [-18, 0, 20, 40, 60, 80, 100, 118], ["off", *map(str, range(0, 101, 20)), "full"]
        )
        panel.set(xlim=(-27, 127), xlabel="Load (% of capacity)")
        panel.set(title=short(palette.name(tech)), ylabel="Time (%)")
        panel.margins(y=0.15)
        panel.tick_params(labelleft=True)
        panel.grid(axis="x", visible=False)
    if constant is not None:
        keys = {"With curves": Patch(facecolor=SOFT), "Constant efficiency": Patch(**OUTLINE)}
        add_legend(figure, keys)
    caption = f"{lead} The time of each tech's built units, with off and full load apart."
    if len(built) > len(techs):
        caption += f" These are the first {len(techs)} of {len(built)} techs."
    return Chart(name, title, caption.strip(), figure)
