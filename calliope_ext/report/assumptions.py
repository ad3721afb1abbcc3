"""The prices, lifetimes, limits and rules of operation that a result rests on."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.model.units.unit import Unit
from calliope_ext.report.charts.cost_curves import priced_sizes
from calliope_ext.report.page import Table
from calliope_ext.report.run_data import Schedule
from calliope_ext.report.style import Palette
from calliope_ext.unit_names import ratio

_KEYS = {
    "cost_flow_cap": ("Investment", "cost/power"),
    "cost_flow_cap_per_distance": ("Investment for each unit of distance", "cost/power"),
    "cost_storage_cap": ("Investment in storage", "cost/energy"),
    "cost_source_cap": ("Investment in the source", "cost/power"),
    "cost_area_use": ("Investment in area", "cost/area"),
    "cost_purchase": ("Investment for each machine", "cost"),
    "cost_om_annual": ("Upkeep a year", "cost/power"),
    "cost_om_annual_investment_fraction": ("Upkeep a year", "% of capex"),
    "cost_flow_out": ("Price of output", "cost/energy"),
    "cost_flow_in": ("Price of input", "cost/energy"),
    "cost_source_use": ("Price of the source", "cost/energy"),
    "cost_export": ("Price of export", "cost/energy"),
    "cost_part_load_running": ("Cost of an hour's running", "cost/power"),
    "cost_part_load_start": ("Cost of a start", "cost/power"),
    "cost_interest_rate": ("Interest", "%"),
    "cost_depreciation_rate": ("Annuity", "% of capex"),
    "lifetime": ("Lifetime", "years"),
    "flow_cap_min": ("Least capacity", "power"),
    "flow_cap_max": ("Most capacity", "power"),
    "flow_cap_per_unit": ("Catalogue size", "power"),
    "storage_cap_max": ("Most storage", "energy"),
    "storage_loss": ("Loss from storage", "% an hour"),
    "firm_share": ("Counts as firm", "%"),
}
"""By input: its title, and its unit or the kind of that."""

type _Row = tuple[str, str, float, float, str]


def assumptions_table(schedule: Schedule, palette: Palette) -> Table:
    inputs = schedule.inputs
    own = [key for key in map(str, inputs) if key.startswith("cost_") and key not in _KEYS]
    keys = _KEYS | {key: (f"`{key}`", "") for key in own if inputs[key].dtype.kind in "fi"}
    rows = [row for key in keys if key in inputs for row in _given(schedule, key, *keys[key])]
    rows += [row for run in schedule.units for row in _rules(run.fitted.unit, schedule)]
    rows += _cost_curves(schedule)
    frame = pd.DataFrame(rows, columns=["Tech", "Assumption", "Value", "Up to", "Unit"])
    frame = frame.groupby(["Tech", "Assumption", "Unit"], sort=False, as_index=False).agg(
        {"Value": "min", "Up to": "max"}
    )[frame.columns]
    frame["Up to"] = frame["Up to"].mask(frame["Up to"] == frame.Value)
    frame = frame.assign(Tech=frame.Tech.map(palette.name)).sort_values("Tech", kind="stable")
    frame = frame.replace({"Tech": {"": "All"}}).dropna(axis=1, how="all")
    caption = (
        "A range is over the nodes, the timesteps or the sizes. Where the model sets no most "
        "capacity for a unit with a curve, one was derived. Every other input is in `results.nc`."
    )
    formats = dict.fromkeys(("Value", "Up to"), words.cost)
    title, folded = "Prices, limits and rules", len(frame) > 80
    return Table("assumptions", title, caption, frame, formats, 1, folded=folded, missing="")


def _given(schedule: Schedule, key: str, title: str, kind: str) -> Iterator[_Row]:
    array, units = schedule.inputs[key].astype(float), schedule.names
    array = array.where(np.isfinite(array)) * (100 if kind.startswith("%") else 1)
    array = array.expand_dims(
        {d: [""] for d in ("techs", "carriers", "costs") if d not in array.dims}
    )
    rest = set(array.dims) - {"techs", "carriers", "costs"}
    ends = [
        end.transpose("techs", "carriers", "costs") for end in (array.min(rest), array.max(rest))
    ]
    ranges = pd.concat([end.to_series() for end in ends], axis=1).dropna()
    carriers = schedule.design.carrier.groupby("tech").first()
    for (tech, carrier, cost_class), least, most in ranges.itertuples():
        if tech and tech not in carriers:
            continue
        of = carrier or carriers.get(tech, "")
        names = {"power": units.power_of(of), "energy": units.energy_of(of)}
        names |= {"area": units.own.get("area", "")}
        names["cost"] = units.cost_of(cost_class or schedule.costs.money)
        parts = [names.get(part, part) for part in kind.split("/")]
        label = title
        if cost_class not in ("", schedule.costs.money):
            what = title.lower().replace("price of", "for its").replace("cost of", "for")
            label = f"{words.cost_class(cost_class)}{'' if what.startswith('for') else ','} {what}"
        label += f", {carrier}" * bool(carrier)
        yield tech, label, least, most, ratio(*parts) if parts[1:] else parts[0]


def _rules(unit: Unit, schedule: Schedule) -> Iterator[_Row]:
    plant, hours = unit.plant, schedule.steps.hours
    rules = [
        ("Minimum load", 100 * unit.min_load, "%"),
        (
            "Most machines" if plant.own_sizes else "Machines",
            plant.machines * (plant.machines > 1),
            "",
        ),
        ("Degradation coefficient of cycling", plant.cycling, ""),
        *((f"Standby, {c}", 100 * share, "% of capacity") for c, share in plant.standby.items()),
    ]
    yield from ((unit.tech, title, value, value, of) for title, value, of in rules if value)
    for title, steps in [("Least time on", plant.up_steps), ("Least time off", plant.down_steps)]:
        if isinstance(steps, Mapping):
            yield unit.tech, title, min(steps.values()), max(steps.values()), "timesteps"
        elif steps > 1:
            yield unit.tech, title, steps * hours.median(), steps * hours.median(), "h"


def _cost_curves(schedule: Schedule) -> Iterator[_Row]:
    for curve in priced_sizes(schedule):
        each = curve.investment[curve.size > 0] / curve.size[curve.size > 0]
        yield curve.tech, "Sizes on offer", curve.size.min(), curve.size.max(), curve.unit
        unit = ratio(schedule.currency, curve.unit)
        yield curve.tech, "Investment, by size", each.min(), each.max(), unit
