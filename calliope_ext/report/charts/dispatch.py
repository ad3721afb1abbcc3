"""Who gives and who takes each carrier, through time."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from calliope_ext.report.page import Chart
from calliope_ext.report.style import INK, SOFT, Palette, panels, short
from calliope_ext.results.result import Result
from calliope_ext.unit_names import UnitNames, titled
from calliope_ext.words import amount

MOST_CARRIERS, MOST_BANDS, MOST_STEPS = 8, 9, 400
_OTHERS = {
    "Link losses": (INK, None),
    "Export": (SOFT, None),
    "Unmet demand": (INK, "xxxx"),
    "Unused supply": (SOFT, "xxxx"),
    "Other techs": (SOFT, "----"),
}


def dispatch(
    result: Result, palette: Palette, units: UnitNames, name: str, title: str, lead: str = ""
) -> Chart:
    """Draw each carrier through time. A long horizon is averaged, and small techs are pooled."""
    steps = result.timesteps
    largest = sorted(result.balances, key=lambda c: -result.balances[c].abs().to_numpy().sum())
    carriers = sorted(largest[:MOST_CARRIERS])
    bins = np.arange(len(steps)) // _steps_a_bin(steps)
    hours = steps.hours.groupby(bins).sum()
    edges = np.r_[0, hours.cumsum()]

    figure, axes = panels(len(carriers), 1.65, 1, sharex=True)
    for panel, carrier in zip(axes, carriers, strict=True):
        energy = pooled(result.balances[carrier]).mul(steps.hours, axis=0)
        sides = [side.groupby(bins).sum() for side in (energy.clip(lower=0), energy.clip(upper=0))]
        stack(panel, [side.div(hours, axis=0) for side in sides], edges, palette)
        panel.set(title=short(carrier), ylabel=titled("Flow", units.power_of(carrier)))
        panel.set_xlim(0, edges[-1])
    apart = _label_time(axes[-1], steps)
    figure.align_ylabels()

    caption = f"{lead} Supply is above the line and use below it, summed over all nodes."
    if len(hours) < len(steps):
        caption += f" Each step shown is the mean of {amount(hours.iloc[0])} hours."
    if apart:
        kind = "weighted" if result.horizon.typical_days is None else "typical"
        caption += f" These are {kind} days, set side by side."
    if len(largest) > len(carriers):
        caption += f" These are the {len(carriers)} largest of {len(largest)} carriers."
    return Chart(name, title, caption.strip(), figure)


def _steps_a_bin(steps: pd.DataFrame) -> int:
    """How many steps to average: whole days if it can be, as others would beat with the day."""
    needed = math.ceil(len(steps) / MOST_STEPS)
    a_day = max(1, round(24 / steps.hours.median()))
    if needed > 1 and len(steps) >= 28 * a_day:
        return math.ceil(needed / a_day) * a_day
    return needed


def pooled(flows: pd.DataFrame) -> pd.DataFrame:
    """Pool the smallest techs, and put the largest first, to lie next to the axis."""
    flows = flows[flows.abs().sum().sort_values(ascending=False).index]
    small = [column for column in flows.columns[MOST_BANDS - 1 :] if column[0] == "tech"]
    if len(small) < 2:
        return flows
    rest = flows[small].sum(axis=1).rename(("other", "Other techs"))
    return pd.concat([flows.drop(columns=small), rest], axis=1)


def label_of(column: tuple[str, str], palette: Palette) -> str:
    """The name to show for a column of `Result.balances`."""
    return palette.name(column[1]) if column[0] == "tech" else column[1]


def fill_of(column: tuple[str, str], palette: Palette) -> dict[str, Any]:
    """Matplotlib's keywords for the area of a column of `Result.balances`."""
    if column[0] == "tech":
        return palette.fill(column[1])
    colour, hatch = _OTHERS[column[1]]
    return palette.fill(column[1]) | {"facecolor": colour, "hatch": hatch}


def stack(
    panel: Axes, sides: list[pd.DataFrame], edges: np.ndarray, palette: Palette, bars: bool = False
) -> None:
    """Stack what is given and what is taken: two `sides`, with a row between each two `edges`."""
    used = [column for column in sides[0] if any(side[column].any() for side in sides)]
    fills = {column: fill_of(column, palette) for column in used}
    for side in sides:
        base = np.zeros(len(edges))
        for column, power in side.items():
            if power.any():
                top = base + np.r_[power, power.iloc[-1]]
                if bars:
                    panel.bar(edges[:-1] + 0.5, power, 0.72, base[:-1], **fills[column])
                else:
                    panel.fill_between(edges, base, top, step="post", **fills[column])
                base = top
    panel.axhline(0, color=INK, linewidth=0.6)
    order = sorted(fills, key=lambda column: -sides[0][column].sum() - sides[1][column].sum())
    panel.legend(
        [Patch(**fills[column]) for column in order],
        [short(label_of(column, palette)) for column in order],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        fontsize=7.5,
        labelspacing=0.25,
    )


def _label_time(panel: Axes, steps: pd.DataFrame) -> bool:
    """Label the modelled hours with their dates. True if the steps skip days."""
    time, start = steps.index, (steps.hours.cumsum() - steps.hours).to_numpy()
    span = (time[-1] - time[0]) / pd.Timedelta(hours=1)
    apart = bool(span > start[-1] + 12 or (steps.weight != 1).any())
    if start[-1] < 48 and not apart:
        marks, form, label = np.arange(len(time)), "%H:%M", f"Time, from {time[0]:%d %b %Y}"
    else:
        by_month = start[-1] > 120 * 24 and not apart
        marks = np.flatnonzero(~time.to_period("M" if by_month else "D").duplicated())
        form, label = "%d %b", f"Date, from {time[0]:%Y}"
    marks = marks[:: math.ceil(len(marks) / 12)]
    panel.set_xticks(start[marks], time[marks].strftime(form))
    panel.set_xlabel(label)
    return apart
