"""The study's curves, and how closely each method follows them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from calliope_ext.fitting import Breakpoints, fit_curve
from calliope_ext.report.charts.curves import TRUE_CURVE, Flow, flows_of
from calliope_ext.report.page import Chart, PageBlock, Table
from calliope_ext.report.study.results import StudyResults
from calliope_ext.report.style import BLUE, INK, ORANGE, SOFT, Palette, add_legend, panels

COUNTS, DRAWN = (3, 4, 5, 6), 5  # breakpoints


class FitStyle(NamedTuple):
    """A way of fitting, and how its lines are drawn."""

    method: str
    keeps_shape: bool
    look: dict[str, Any]


_STYLES = {
    "equidistant": FitStyle(
        "equidistant", False, {"color": SOFT, "marker": "s", "linestyle": "--"}
    ),
    "slsqp, shape kept": FitStyle("slsqp", True, {"color": INK, "marker": "o"}),
    "slsqp, any shape": FitStyle(
        "slsqp", False, {"color": ORANGE, "marker": "x", "linestyle": "-."}
    ),
    "least_squares, any shape": FitStyle("least_squares", False, {"color": BLUE, "marker": "^"}),
}
_THIN: dict[str, Any] = {"linewidth": 1, "markersize": 4}
_CONSTANT: dict[str, Any] = {"color": INK, "linestyle": ":", "linewidth": 1}
type Fits = dict[tuple[str, int], Breakpoints]


def fits(study: StudyResults) -> Iterator[PageBlock]:
    """Fit each curve in several ways, and show the fits and their errors."""
    flows = flows_of(study.units)
    if flows:
        fitted = [(flow, _fit(flow)) for flow in flows]
        yield _curves(fitted, study.palette)
        yield _errors(fitted, study.palette)
        yield _table(fitted, study.palette)


def _fit(flow: Flow) -> Fits:
    """Fit a flow in every style. A curve that depends on size is taken at its largest."""
    curve = flow.unit.curve.curves[-1]
    curve = replace(curve, flows={flow.carrier: curve.flows[flow.carrier]})
    shape = flow.unit.shape_for_bounds(flow.carrier)
    return {
        (name, count): fit_curve(
            curve,
            method=style.method,
            breakpoints=count,
            shape=shape if style.keeps_shape else "any",
        )[flow.carrier]
        for name, style in _STYLES.items()
        for count in COUNTS
    }


def _constant(flow: Flow) -> tuple[float, float]:
    """Return the flow per unit of load that SVE takes, and its RMSE."""
    curve = flow.unit.curve.curves[-1]
    true = curve.flows[flow.carrier]
    ratio = (flow.unit.constant_ratios or {}).get(flow.carrier, true[-1])
    return ratio, float(((ratio * curve.load - true) ** 2).mean() ** 0.5)


def _curves(fitted: list[tuple[Flow, Fits]], palette: Palette) -> Chart:
    figure, axes = panels(len(fitted), 2.9)
    keys: dict[str, Artist] = {"True curve": Line2D([], [], color=SOFT, **TRUE_CURVE)}
    for panel, (flow, own) in zip(axes, fitted, strict=True):
        flow.draw(panel, palette)
        (keys["SVE"],) = panel.plot([0, 100], [0, _constant(flow)[0]], **_CONSTANT)
        for name, style in _STYLES.items():
            if style.method != "least_squares":
                fit = own[name, DRAWN]
                (keys[name],) = panel.plot(100 * fit.load, fit.flow, **style.look, **_THIN)
        panel.set_ylim(bottom=0)
    add_legend(figure, keys)
    return Chart(
        "curves",
        "Curves and their fits",
        f"Fits have {DRAWN} breakpoints. Bounding lines need the shape kept: convex for an input, "
        "concave for a by-product.",
        figure,
    )


def _errors(fitted: list[tuple[Flow, Fits]], palette: Palette) -> Chart:
    figure, axes = panels(len(fitted), 2.4)
    keys: dict[str, Artist] = {}
    for panel, (flow, own) in zip(axes, fitted, strict=True):
        for name, style in _STYLES.items():
            errors = [own[name, count].rmse for count in COUNTS]
            (keys[name],) = panel.plot(COUNTS, errors, clip_on=False, **style.look, **_THIN)
        panel.set(title=flow.title(palette), xlabel="Breakpoints (count)", xticks=COUNTS)
        panel.set_ylabel(f"RMSE of {flow.name}\n(per unit of capacity)")
        panel.set_ylim(0, max(1.2 * panel.get_ylim()[1], 1e-4))
        note = f"SVE: {_constant(flow)[1]:.2g}"
        panel.text(0.98, 0.97, note, transform=panel.transAxes, ha="right", va="top", color=SOFT)
    add_legend(figure, keys)
    return Chart(
        "errors",
        "Error against breakpoints",
        "Where the two slsqp lines part, keeping the shape costs accuracy that more breakpoints "
        "cannot win back. `least_squares` lets breakpoints leave the curve.",
        figure,
    )


def _table(fitted: list[tuple[Flow, Fits]], palette: Palette) -> Table:
    columns = {count: f"{count} breakpoints" for count in COUNTS}
    rows = [
        {"Tech": flow.title(palette), "Flow": flow.name, "Method": name}
        | {column: own[name, count].rmse for count, column in columns.items()}
        for flow, own in fitted
        for name in _STYLES
    ]
    return Table(
        "fit_errors",
        "The errors as a table",
        "RMSE over each curve's own loads, in flow per unit of capacity.",
        pd.DataFrame(rows),
        dict.fromkeys(columns.values(), "{:.5f}".format),
        grouped=2,
        folded=True,
    )
