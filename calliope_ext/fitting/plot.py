"""A picture of how well a fit follows its curve."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from calliope_ext.curves import CurveSet
from calliope_ext.errors import InputError
from calliope_ext.files import atomic_path
from calliope_ext.fitting.breakpoints import Breakpoints

_FORMATS = (".png", ".svg", ".pdf")
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_CURVE = {"linewidth": 4, "alpha": 0.3}
_FIT = {"linewidth": 1.3, "marker": "o", "markersize": 5}
_STYLE = {
    "text.parse_math": False,  # a `$` in a user's name stays text
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}


def save_plot(
    path: Path, curves: CurveSet, fits: Sequence[Mapping[str, Breakpoints]], title: str
) -> None:
    """Draw each column's curve, fit and residual, as flow and as efficiency."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw to {path}. End its name in one of {', '.join(_FORMATS)}.")
    with matplotlib.rc_context(_STYLE), atomic_path(path) as scratch:  # type: ignore[arg-type]
        figure = Figure(figsize=(10, 0.6 + 4.8 * len(fits[0])), layout="constrained")
        figure.suptitle(title, fontweight="bold")
        panels = figure.subfigures(len(fits[0]), squeeze=False)[:, 0]
        for panel, column in zip(panels, fits[0], strict=True):
            _draw_column(panel, curves, column, [fit[column] for fit in fits])
        figure.savefig(scratch, dpi=130)


def _draw_column(panel: SubFigure, curves: CurveSet, column: str, fits: list[Breakpoints]) -> None:
    axes = panel.subplots(2, 2, sharex=True, height_ratios=(2, 1))
    keys = [Line2D([], [], color="0.2", label="curve", **_CURVE)]  # type: ignore[arg-type]
    for index, (curve, fit) in enumerate(zip(curves.curves, fits, strict=True)):
        colour = _COLOURS[index % len(_COLOURS)]
        load = np.unique(np.r_[np.linspace(curve.min_load, 1, 400), curve.load, fit.load])
        flows = np.array([curve.at(column, load), fit.at(load)])
        efficiencies = load / np.where(flows > 0, flows, np.nan)
        marked = load.searchsorted(fit.load).tolist()
        for (top, bottom), (true, fitted) in zip(axes.T, (flows, efficiencies), strict=True):
            top.plot(load, true, color=colour, **_CURVE)
            top.plot(load, fitted, color=colour, markevery=marked, **_FIT)
            bottom.plot(load, fitted - true, color=colour, linewidth=1.3)
            bottom.axhline(0, color="0.4", linewidth=0.6)
        size = f" at size {curves.sizes[index]:g}" if curves.sizes else ""
        label = f"fit{size}, RMSE {fit.rmse:.2g}"
        keys.append(Line2D([], [], color=colour, label=label, **_FIT))  # type: ignore[arg-type]

    axes[0, 0].set(title=f"{column}: flow", ylabel="Flow per unit of capacity")
    axes[0, 1].set(title=f"{column}: efficiency", ylabel="Load ÷ flow")
    axes[0, 0].legend(handles=keys, frameon=False)
    for bottom in axes[1]:
        bottom.set(xlabel="Load (fraction of capacity)", ylabel="Fit − curve")
