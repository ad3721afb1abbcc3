"""Energy by month, and how the peak of each demand is met."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from calliope_ext.report.charts.dispatch import MOST_CARRIERS, pooled, stack
from calliope_ext.report.page import Chart
from calliope_ext.report.style import INK, Palette, panels, short
from calliope_ext.results.flows import negligible_power
from calliope_ext.results.result import Result
from calliope_ext.unit_names import UnitNames, quantity, titled


def energy_by_period(
    energy: Mapping[str, pd.DataFrame], palette: Palette, units: UnitNames, note: str = ""
) -> Chart:
    """Draw a table for each carrier, with a row for each month or day. `note` ends the caption."""
    largest = sorted(energy, key=lambda carrier: -energy[carrier].abs().to_numpy().sum())
    carriers, periods = sorted(largest[:MOST_CARRIERS]), energy[largest[0]].index
    figure, axes = panels(len(carriers), 1.65, 1, sharex=True)
    for panel, carrier in zip(axes, carriers, strict=True):
        own, edges = pooled(energy[carrier]), np.arange(len(periods) + 1)
        stack(panel, [own.clip(lower=0), own.clip(upper=0)], edges, palette, bars=True)
        panel.set(title=short(carrier), ylabel=titled("Energy", units.energy_of(carrier)))
        panel.grid(axis="x", visible=False)
        panel.set_xlim(0, len(periods))
    period = "month" if periods.freqstr == "M" else "day"
    form = "%d %b"
    if period == "month":
        form = "%b" if len(periods) <= 12 else "%b %y"
    marks = np.arange(len(periods))[:: math.ceil(len(periods) / 14)]
    axes[-1].set_xticks(marks + 0.5, periods[marks].strftime(form))
    figure.align_ylabels()
    caption = "Supply is above the line and use below it. A store counts with its net flow." + note
    if len(largest) > len(carriers):
        caption += f" These are the {len(carriers)} largest of {len(largest)} carriers."
    return Chart("energy_by_period", f"Energy by {period}", caption, figure)


def peak_days(result: Result, demands: Sequence[tuple[str, str]], palette: Palette) -> Chart:
    """Draw how each demand, a pair of a carrier and a tech, is met on the day of its peak."""
    shown, days = demands[:MOST_CARRIERS], result.timesteps.index.normalize()
    figure, axes = panels(len(shown), 1.9, 1)
    for panel, (carrier, tech) in zip(axes, shown, strict=True):
        demand, unit = -result.balances[carrier]["tech", tech], result.unit_names.power_of(carrier)
        peak = demand.idxmax()
        steps = result.timesteps[days == peak.normalize()]
        edges = (steps.index[0] - peak.normalize()) / pd.Timedelta(hours=1)
        edges += np.r_[0, steps.hours.cumsum()]
        flows = pooled(result.balances[carrier].loc[steps.index].drop(columns=[("tech", tech)]))
        flows = flows.mask(flows.abs() <= negligible_power(result.outputs, result.horizon), 0.0)
        stack(panel, [flows.clip(lower=0), flows.clip(upper=0)], edges, palette)
        for colour, width in (("white", 3), (INK, 1.4)):  # to show on any fill
            panel.stairs(demand[steps.index], edges, baseline=None, color=colour, linewidth=width)
        when = f"{peak.day} {peak:%B} at {peak:%H:%M}"
        panel.set_title(f"{short(palette.name(tech))}: {quantity(demand.max(), unit)} on {when}")
        panel.set(ylabel=titled(short(carrier), unit), xlim=(edges[0], edges[-1]))
        panel.locator_params(axis="x", nbins=8, steps=[1, 2, 3, 6, 10])
    axes[-1].set_xlabel("Hour of the day")
    figure.align_ylabels()
    caption = "The line is the demand, over all nodes. Other uses of its carrier are below zero."
    if len(demands) > len(shown):
        caption += f" These are the {len(shown)} largest of {len(demands)} demands."
    return Chart("peak_days", "The peak day of each demand", caption, figure)
