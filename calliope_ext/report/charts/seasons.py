"""A long horizon as people read a year: maps of hour by day, load duration, and stores' levels."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from calliope_ext.report.charts.curves import MOST_PANELS
from calliope_ext.report.page import Chart
from calliope_ext.report.style import Palette, panels, short
from calliope_ext.results.operation import Duty
from calliope_ext.results.result import Result
from calliope_ext.unit_names import UnitNames, titled

FEWEST_DAYS = 21
_POINTS = 400


def has_seasons(result: Result) -> bool:
    """Whether the timesteps are many whole days in a row, and not typical ones."""
    steps = result.timesteps
    if steps.weight.nunique() > 1:
        return False
    span = (steps.index[-1] - steps.index[0]) / pd.Timedelta(hours=1) + steps.hours.iloc[-1]
    return bool(span >= 24 * FEWEST_DAYS and np.isclose(steps.hours.sum(), span, rtol=0.01))


def load_maps(result: Result, palette: Palette) -> Chart:
    """Draw each unit's load by hour and day."""
    runs, time = _largest_machines(result), result.timesteps.index
    figure, axes = panels(len(runs), 1.5, 1, sharex=True)
    days, hours = time.normalize(), (time - time.normalize()) / pd.Timedelta(hours=1)
    colours = colormaps["viridis_r"].with_extremes(bad="white")
    for panel, run in zip(axes, runs, strict=True):
        load = pd.Series(np.where(run.load > 0, 100 * run.load, np.nan))
        grid = load.groupby([hours, days]).mean().unstack()
        extent = (date2num(days[0]), date2num(days[-1]) + 1, 0, 24)
        image = panel.imshow(
            grid,
            colours,
            vmin=0,
            vmax=100,
            aspect="auto",
            origin="lower",
            extent=extent,
            interpolation="none",
        )
        panel.set(title=_name(run, palette), ylabel="Hour", yticks=range(0, 25, 6))
        panel.grid(visible=False)
    figure.colorbar(image, ax=axes, label="Load (%)", aspect=10 * len(runs), pad=0.01)
    _label_dates(axes[-1])
    return Chart(
        "load_maps", "Load by hour and day", "White is off." + _note_on_the_rest(result), figure
    )


def load_duration(result: Result, palette: Palette) -> Chart:
    """Draw for how many hours each unit runs at or above each load."""
    runs = _largest_machines(result)
    figure, axes = panels(len(runs), 1.9, sharey=True)
    hours = np.linspace(0, result.horizon.weighted_hours.sum(), _POINTS)
    for panel, run in zip(axes, runs, strict=True):
        order = np.argsort(-run.load, kind="stable")
        places = np.searchsorted(result.horizon.weighted_hours[order].cumsum(), hours).clip(
            max=order.size - 1
        )
        panel.fill_between(
            hours, 100 * run.load[order][places], **palette.fill(run.fitted.unit.tech)
        )
        panel.set(title=_name(run, palette), xlabel="Hours", ylabel="Load (%)")
        panel.set(xlim=(0, hours[-1]), ylim=(0, 105))
    caption = "For how many hours each unit runs at or above a load." + _note_on_the_rest(result)
    return Chart("load_duration", "Load duration", caption, figure)


def store_levels(result: Result, palette: Palette, units: UnitNames) -> Chart:
    """Draw each store's mean level by day, and its range."""
    levels = result.levels[result.levels.max().nlargest(MOST_PANELS).index]
    figure, axes = panels(levels.shape[1], 1.5, 1, sharex=True)
    for panel, ((node, tech), level) in zip(axes, levels.items(), strict=True):
        daily = level.resample("D").agg(["min", "mean", "max"])
        panel.fill_between(
            daily.index,
            daily["min"],
            daily["max"],
            color=palette.colour(tech),
            alpha=0.3,
            linewidth=0,
        )
        panel.plot(daily["mean"], color=palette.colour(tech), linewidth=1)
        panel.set(title=f"{short(palette.name(tech))} at {short(node)}", xmargin=0)
        unit = units.energy_of(result.capacities.carrier[node, tech])
        panel.set(ylabel=titled("Level", unit), ylim=(0, None))
    _label_dates(axes[-1])
    caption = "Each day's mean level, and its range."
    if levels.shape != result.levels.shape:
        caption += f" These are the {levels.shape[1]} largest of {result.levels.shape[1]} stores."
    return Chart("store_levels", "Store levels", caption, figure)


def _largest_machines(result: Result) -> list[Duty]:
    largest = sorted(result.machine_duties, key=lambda run: -run.size)[:MOST_PANELS]
    return [run for run in result.machine_duties if run in largest]


def _note_on_the_rest(result: Result) -> str:
    count = len(result.machine_duties)
    if count <= MOST_PANELS:
        return ""
    return f" These are the {MOST_PANELS} largest of {count} units."


def _name(run: Duty, palette: Palette) -> str:
    return f"{short(palette.machine_name(*run.key[1:]))} at {short(run.fitted.unit.node)}"


def _label_dates(panel: Axes) -> None:
    locator = AutoDateLocator(maxticks=13)
    panel.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
