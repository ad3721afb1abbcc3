"""How the gap closed during a solve."""

from collections.abc import Mapping
from itertools import cycle, product

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.ticker import FuncFormatter, NullLocator

from calliope_ext.report.page import Chart
from calliope_ext.report.style import BLUE, INK, ORANGE, SOFT, add_legend, panels, short

_FLOOR, _CEILING = 0.01, 1000  # percent: a log axis has no zero, and a first gap may be huge
_COLOURS = (INK, BLUE, ORANGE, "#009E73", "#E69F00", "#56B4E9")
_DASHES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"), ("-", "X"))


def gap_against_time(
    groups: Mapping[str, Mapping[str, pd.DataFrame]], target: float | None = None
) -> Chart:
    """Draw how gaps closed, with a panel for each group and a line for each `Result.progress`."""
    labels = list(dict.fromkeys(label for traces in groups.values() for label in traces))
    looks = dict(zip(labels, cycle(product(_DASHES, _COLOURS)), strict=False))
    figure, axes = panels(len(groups), 2.6 + 0.04 * len(labels), min(2, len(groups)), sharey=True)
    keys: dict[str, Artist] = {}
    for panel, (title, traces) in zip(axes, groups.items(), strict=True):
        for label, trace in traces.items():
            trace = trace.dropna(subset="gap")
            (dashes, marker), colour = looks[label]
            (keys[label],) = panel.step(
                trace.seconds,
                (100 * trace.gap).clip(_FLOOR, _CEILING),
                where="post",
                color=colour,
                linestyle=dashes,
                linewidth=1.4,
                marker=marker,
                markersize=5,
                markevery=[-1],
            )
        if target:
            keys["Target"] = panel.axhline(100 * target, color=SOFT, linewidth=0.9, dashes=(6, 3))
        panel.set(title=short(title), xlabel="Time (s)", ylabel="Proven gap (%)", yscale="log")
        panel.tick_params(labelleft=True)
        panel.set_xlim(0, 1.05 * max(trace.seconds.max() for trace in traces.values()))
    low, high = axes[0].get_ylim()
    axes[0].set_ylim(min(low, 0.8), max(high, 12))
    axes[0].yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes[0].yaxis.set_minor_locator(NullLocator())
    if len(keys) > 1:
        add_legend(figure, dict(sorted(keys.items(), key=lambda item: item[0] == "Target")), 4)
    caption = (
        "The gap is (objective − bound) / |objective − penalty|, from the first schedule on. "
        f"Time includes fitting and building. Gaps under {_FLOOR}% or over {_CEILING}% are drawn "
        "at those limits."
    )
    return Chart("gap_against_time", "Gap against time", caption, figure)
