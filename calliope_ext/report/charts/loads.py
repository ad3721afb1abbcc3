"""How long each tech spent at each load."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch

from calliope_ext.report.charts.curves import MOST_PANELS
from calliope_ext.report.page import Chart
from calliope_ext.report.run_data import Schedule
from calliope_ext.report.style import INK, SOFT, Palette, add_legend, panels, say_empty, short

FULL_FROM = 0.9995
OUTLINE: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.8}
"""For the bars of a run that is there for comparison."""
_PLACES = np.r_[-18, np.arange(5, 100, 10), 118]


def load_shares(schedule: Schedule, tech: str) -> np.ndarray | None:
    """The share of built units' time spent off, in ten bands of part load, and at full load."""
    loads = [run.load for run in schedule.units if run.built and run.fitted.unit.tech == tech]
    if not loads:
        return None
    load = np.concatenate(loads)
    tenth = np.ceil(load * 10 - 1e-6).astype(int)
    time = np.tile(schedule.hours, len(loads))
    return np.bincount(np.where(load >= FULL_FROM, 11, tenth), time, minlength=12) / time.sum()


def load_histograms(
    schedule: Schedule,
    palette: Palette,
    name: str,
    title: str,
    lead: str = "",
    constant: Schedule | None = None,
) -> Chart:
    """`constant` is the same model solved at constant efficiency, to be shown beside it."""
    every = sorted({run.fitted.unit.tech for run in schedule.units})
    shares = {tech: load_shares(schedule, tech) for tech in every}
    techs = sorted(sorted(every, key=lambda tech: shares[tech] is None)[:MOST_PANELS])
    figure, axes = panels(len(techs), 2 if len(techs) in (1, 2, 4) else 3, 2.1)
    for panel, tech in zip(axes, techs, strict=True):
        own, other = shares[tech], load_shares(constant, tech) if constant else None
        if own is not None:
            panel.bar(_PLACES, 100 * own, 8.6, **palette.fill(tech))
        else:
            say_empty(panel, "not built" if other is None else "not built with curves")
        if other is not None:
            panel.bar(_PLACES[other > 0], 100 * other[other > 0], 8.6, **OUTLINE)
        panel.set_xticks(
            [-18, 0, 25, 50, 75, 100, 118], ["off", "0", "25", "50", "75", "100", "full"]
        )
        panel.set(xlim=(-27, 127), ylim=(0, 103), xlabel="Load (% of capacity)")
        panel.set(title=short(palette.name(tech)), ylabel="Time (%)")
        panel.grid(axis="x", visible=False)
    if constant is not None:
        keys = {"With curves": Patch(facecolor=SOFT), "Constant efficiency": Patch(**OUTLINE)}
        add_legend(figure, keys)
    caption = f"{lead} The time of each tech's built units, with off and full load apart."
    if len(every) > len(techs):
        caption += f" These are {len(techs)} of {len(every)} techs, built ones first."
    return Chart(name, title, caption.strip(), figure)
