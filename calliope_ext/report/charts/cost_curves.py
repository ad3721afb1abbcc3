"""Investment by size, and the machines that were bought from it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.report.charts.curves import MOST_PANELS
from calliope_ext.report.page import Chart
from calliope_ext.report.style import INK, Palette, panels, short
from calliope_ext.results.placed_tech import VARIABLES
from calliope_ext.results.result import Result
from calliope_ext.unit_names import titled


class PricedSizes(NamedTuple):
    """A cost curve of one machine or store, as the solve had it."""

    tech: str
    unit: str
    size: np.ndarray
    investment: np.ndarray
    bought: list[float]


def priced_sizes(result: Result) -> list[PricedSizes]:
    """A result's cost curves. The nodes that have the same curve share one."""
    if "part_load_cost_low" not in result.inputs:
        return []
    found: dict[tuple[object, ...], PricedSizes] = {}
    for one in _priced(result):
        key = (one.tech, *one.size, *one.investment)
        found.setdefault(key, one._replace(bought=[])).bought.extend(one.bought)
    return list(found.values())


def _priced(result: Result) -> Iterator[PricedSizes]:
    inputs = result.inputs.sel(curve_machines=1, costs=result.costs.money)
    for measure in ("capacity", "storage"):
        if VARIABLES[measure] not in inputs.cost_curves:
            continue
        curves = inputs.sel(cost_curves=VARIABLES[measure])
        for one in result.equipment:
            low, high, slope, intercept = (
                TechAtNode(curves, one.node, one.tech).array(f"part_load_cost_{name}").to_numpy()
                for name in ("low", "high", "slope", "intercept")
            )
            pieces = np.isfinite(low + slope)
            if not pieces.any():
                continue
            ends = np.array([low, high])
            size, first = np.unique(ends[:, pieces], return_index=True)
            investment = (slope * ends + np.nan_to_num(intercept))[:, pieces].ravel()[first]
            if one.link_to:
                investment *= 2  # half is at each end
            if measure == "storage":
                unit, bought = result.unit_names.energy_of(one.carrier), [one.storage or 0.0]
            else:  # equal machines are priced as one that is so many times as large
                times = _equal_machines(result, one.node, one.tech)
                size, investment = size / times, investment / times
                unit, bought = result.unit_names.power_of(one.carrier), list(one.machines)
            yield PricedSizes(one.tech, unit, size, investment, list(filter(None, bought)))


def _equal_machines(result: Result, node: str, tech: str) -> int:
    for fitted in result.units:
        unit = fitted.unit
        if unit.place == (node, tech) and not unit.plant.own_sizes:
            return unit.plant.machines
    return 1


def cost_curves(curves: Sequence[PricedSizes], palette: Palette, currency: str) -> Chart:
    """Draw each cost curve, with a dot for each size that was bought."""
    shown = curves[:MOST_PANELS]
    figure, axes = panels(len(shown), 2.2)
    for panel, one in zip(axes, shown, strict=True):
        panel.plot(one.size, one.investment, color=palette.colour(one.tech), linewidth=2.5)
        paid = np.interp(one.bought, one.size, one.investment)
        panel.plot(one.bought, paid, "o", color=INK, markersize=6)
        panel.set(title=short(palette.name(one.tech)), xlim=(0, None), ylim=(0, None))
        panel.set(xlabel=titled("Size", one.unit), ylabel=titled("Investment", currency))
        panel.locator_params(nbins=5)
    caption = "The investment in one machine or store, as fitted. A dot is one that is built."
    if len(curves) > len(shown):
        caption += f" These are {len(shown)} of {len(curves)} curves."
    return Chart("cost_curves", "Cost curves", caption, figure)
