"""True curves, their fits, and where on them the units ran."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from calliope_ext.model.units.unit import Unit
from calliope_ext.report.page import Chart
from calliope_ext.report.style import INK, SOFT, Palette, add_legend, carrier_name, panels, short
from calliope_ext.results.operation import Duty
from calliope_ext.results.result import Result
from calliope_ext.results.unit_flows import flow_per_capacity

MOST_PANELS = 12
TRUE_CURVE: dict[str, Any] = {"linewidth": 4, "alpha": 0.45, "solid_capstyle": "butt"}
_FIT: dict[str, Any] = {"color": INK, "linewidth": 1, "marker": "|", "markersize": 7}
_BINS = 20


@dataclass(frozen=True)
class Flow:
    """One column of a curve, with the units of a tech that share it."""

    carrier: str
    units: list[Unit]
    place: str
    """A node to name in the title, where the tech has other curves elsewhere."""

    @property
    def unit(self) -> Unit:
        return self.units[0]

    @property
    def name(self) -> str:
        direction = "in" if self.carrier in self.unit.inputs else "out"
        return f"{short(carrier_name(self.carrier))} {direction}"

    def title(self, palette: Palette) -> str:
        return short(palette.name(self.unit.tech) + self.place)

    def runs(self, result: Result) -> list[Duty]:
        own = {unit.place for unit in self.units}
        return [r for r in result.duties if r.fitted.unit.place in own]

    def draw(self, panel: Axes, palette: Palette) -> None:
        """Draw the true curve, or one for each size."""
        for curve in self.unit.curve.curves:
            colour = palette.colour(self.unit.tech)
            panel.plot(100 * curve.load, curve.flows[self.carrier], color=colour, **TRUE_CURVE)
        panel.set_title(self.title(palette))
        panel.set_xlabel(f"Load (% of {short(carrier_name(self.unit.carrier))} capacity)")
        panel.set_ylabel(f"{self.name}\n(per unit of capacity)")


def flows_of(units: Iterable[Unit]) -> list[Flow]:
    """Each column of each of the units' curves, by tech."""
    groups: dict[tuple[str, str], list[Unit]] = {}
    for unit in sorted(units, key=lambda unit: unit.tech):
        groups.setdefault((unit.tech, unit.curve_path), []).append(unit)
    techs = [tech for tech, _ in groups]
    return [
        Flow(carrier, group, f" at {group[0].node}" if techs.count(tech) > 1 else "")
        for (tech, _), group in groups.items()
        for carrier in group[0].flows
    ]


def operating_points(
    result: Result,
    palette: Palette,
    name: str,
    title: str,
    lead: str = "",
    constant: Result | None = None,
) -> Chart:
    """Draw each true curve with its fit, and where on it the units ran.

    `constant` is the same model solved at constant efficiency, to be shown beside it.
    """
    flows = every = flows_of(run.fitted.unit for run in result.duties)
    if len(every) > MOST_PANELS:
        flows = sorted(every, key=lambda f: not any(r.built for r in f.runs(result)))
        flows = flows[:MOST_PANELS]
    figure, axes = panels(len(flows), 2.6)
    for panel, flow in zip(axes, flows, strict=True):
        runs, colour = flow.runs(result), palette.colour(flow.unit.tech)
        flow.draw(panel, palette)
        if not result.on_true_curves:
            _draw_fits(panel, flow, runs)
        _draw_points(
            panel, flow, result, color=colour, alpha=0.85, edgecolor="white", linewidth=0.6
        )
        if constant is not None:
            _draw_points(panel, flow, constant, facecolor="none", edgecolor=SOFT, linewidth=0.7)
        if not any(run.load.any() for run in runs):
            state = "never on" if any(run.built for run in runs) else "not built"
            panel.text(0.03, 0.97, state, transform=panel.transAxes, va="top", color=SOFT)
        panel.set(xlim=(-5, 109), ylim=(0, 1.1 * panel.get_ylim()[1]))

    dot: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 9, "color": SOFT}
    keys: dict[str, Artist] = {
        "True curve": Line2D([], [], color=SOFT, **TRUE_CURVE),
        "Fit in the solve": Line2D([], [], **_FIT),
        "Operating points": Line2D([], [], markeredgewidth=0, **dot),
    }
    if constant is not None:
        keys["Those at constant efficiency"] = Line2D([], [], markerfacecolor="none", **dot)
    caption = f"{lead} A circle grows with the time spent at that load."
    if result.on_true_curves:
        del keys["Fit in the solve"]
    else:
        caption += " Ticks mark the breakpoints."
    add_legend(figure, keys)
    if any(flow.unit.curve.sizes for flow in flows):
        caption += " A curve that depends on size has a line for each tabled size."
    if any(flow.unit.curve.multipliers for flow in flows):
        caption += " Curves are shown before their time multipliers."
    if any(flow.unit.plant.cycling is not None for flow in flows):
        caption += " Below its minimum load, a unit that may cycle follows its Cd."
    if len(every) > len(flows):
        caption += f" These are {len(flows)} of {len(every)} curves, built units first."
    return Chart(name, title, caption.strip(), figure)


def _draw_fits(panel: Axes, flow: Flow, runs: list[Duty]) -> None:
    """Draw each distinct fit. Nodes differ only after refining, or by settings of their own."""
    runs = [run for run in runs if run.built] or runs
    fits = [fit[flow.carrier] for run in runs for fit in run.fitted.fits]
    for fit in {(*fit.load, *fit.flow): fit for fit in fits}.values():
        panel.plot(100 * fit.load, fit.flow, zorder=4, **_FIT)


def _draw_points(panel: Axes, flow: Flow, result: Result, **look: Any) -> None:
    """Draw where the units ran. Near loads merge, so that a year draws as fast as a day."""
    runs = [one for run in flow.runs(result) for one in run.each or [run] if one.load.any()]
    hours = result.horizon.weighted_hours
    if not runs:
        return
    unit, curve = flow.unit, flow.unit.curve
    load = np.concatenate([run.load for run in runs])
    true = np.concatenate([flow_per_capacity(unit, flow.carrier, r.load, r.size) for r in runs])
    time = np.where(load > 0, np.tile(hours, len(runs)), 0.0)
    bins = np.round(load * _BINS).astype(int)
    if curve.sizes:  # units of different sizes lie on different lines
        bins += np.repeat(np.arange(len(runs)) * (_BINS + 1), hours.size)
    spent = np.bincount(bins, time)
    x, y = (np.bincount(bins, time * v)[spent > 0] / spent[spent > 0] for v in (load, true))
    panel.scatter(100 * x, y, 16 + 600 * spent[spent > 0] / spent.sum(), zorder=3, **look)
