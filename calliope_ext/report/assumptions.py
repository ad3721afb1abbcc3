"""The prices, lifetimes, limits and rules of operation that a result rests on."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext import words
from calliope_ext.model.definitions.assembly import MATH_NAME
from calliope_ext.model.reading.site_data import series_as_read
from calliope_ext.model.units.unit import Unit
from calliope_ext.report.charts.cost_curves import priced_sizes
from calliope_ext.report.page import Section, Table, Text
from calliope_ext.report.style import Palette, carrier_name
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result
from calliope_ext.unit_names import ratio


class _Wording(NamedTuple):
    """How the report names an input."""

    title: str
    unit: str
    """The unit itself, or its kind: `cost`, `power`, `energy`, `area`, or a ratio of two."""
    of_other_class: str = ""
    """What follows the name of a cost class that is not money, as in `CO₂ for its output`."""


_WORDINGS = {
    "cost_flow_cap": _Wording("Investment", "cost/power", "for its capacity"),
    "cost_flow_cap_per_distance": _Wording(
        "Investment for each unit of distance", "cost/power", "for each unit of distance"
    ),
    "cost_storage_cap": _Wording("Investment in storage", "cost/energy", "for its storage"),
    "cost_source_cap": _Wording("Investment in the source", "cost/power", "for its source's size"),
    "cost_area_use": _Wording("Investment in area", "cost/area", "for its area"),
    "cost_purchase": _Wording("Investment for each machine", "cost", "for each machine"),
    "cost_purchase_per_distance": _Wording(
        "Investment for each link and unit of distance",
        "cost",
        "for each link and unit of distance",
    ),
    "cost_om_annual": _Wording("Upkeep a year", "cost/power", "for a year's upkeep"),
    "cost_om_annual_investment_fraction": _Wording(
        "Upkeep a year", "% of capex", "for a year's upkeep"
    ),
    "cost_flow_out": _Wording("Price of output", "cost/energy", "for its output"),
    "cost_flow_in": _Wording("Price of input", "cost/energy", "for its input"),
    "cost_source_use": _Wording("Price of the source", "cost/energy", "for its source"),
    "cost_export": _Wording("Price of export", "cost/energy", "for its export"),
    "cost_part_load_running": _Wording(
        "Cost of an hour's running", "cost/power", "for an hour's running"
    ),
    "cost_part_load_start": _Wording("Cost of a start", "cost/power", "for a start"),
    "cost_interest_rate": _Wording("Interest", "%", "interest"),
    "cost_depreciation_rate": _Wording("Annuity", "% of capex", "annuity"),
    "lifetime": _Wording("Lifetime", "years"),
    "flow_cap_min": _Wording("Least capacity", "power"),
    "flow_cap_max": _Wording("Most capacity", "power"),
    "flow_cap_per_unit": _Wording("Catalogue size", "power"),
    "storage_cap_max": _Wording("Most storage", "energy"),
    "storage_loss": _Wording("Loss from storage", "% an hour"),
    "firm_share": _Wording("Counts as firm", "%"),
    "reserve_share": _Wording("Counts as spinning reserve", "% of headroom"),
}
_SERIES_TITLES = {
    "sink_use_equals": "Demand",
    "sink_use_min": "Least demand",
    "sink_use_max": "Most demand",
    "source_use_equals": "Source",
    "source_use_min": "Least source",
    "source_use_max": "Available source",
    "reserve_demand": "Spinning reserve",
    "flow_out_eff": "Efficiency",
    "flow_in_eff": "Efficiency of the input",
}
_LABEL_DIMS = ("techs", "carriers", "costs")

type _Row = tuple[str, str, float, float, str]
"""A tech, an assumption, its least and its most value, and their unit."""


def section(result: Result, palette: Palette) -> Section:
    """The page's section on assumptions."""
    tables = [series_table(result), assumptions_table(result, palette)]
    if isinstance(result, ProjectResult):
        tables.insert(1, _paths_table(result, palette))
    return Section("Assumptions", [Text(_scope(result)), *tables])


def series_table(result: Result) -> Table:
    """Each series from a file, with its total, peak and period as it was read."""
    by_run = [series_as_read(run.inputs) for run in result.case_runs]
    lines = list(dict.fromkeys(line for own in by_run for line in own))
    frame = pd.DataFrame({"Series": list(map(_series_in_words, lines))})
    if isinstance(result, ProjectResult) and len(result.life.scenarios) > 1:
        by_case = list(zip(result.life.cases, by_run, strict=True))
        frame["Scenarios"] = [
            ", ".join(dict.fromkeys(str(case.scenario) for case, own in by_case if line in own))
            for line in lines
        ]
    return Table("series", "Meters and weather", "As read from the site's files.", frame)


def _paths_table(result: ProjectResult, palette: Palette) -> Table:
    years, titles = result.years, {result.costs.money: "Prices"}
    shown = sorted({*(period.start for period in result.life.periods), *years[-1:]})
    rows = [
        {
            "Tech": palette.name(path.tech),
            "Of": titles.get(path.cost_class, words.cost_class(path.cost_class)),
            **{str(year): path.factors[years.index(year)] for year in shown},
        }
        for path in result.life.terms.paths
    ]
    caption = "The factor on a tech's operating costs in these years."
    return Table("paths", "Paths", caption, pd.DataFrame(rows))


def _series_in_words(sentence: str) -> str:
    """The reader's sentence on a series, with words for the parameter that it begins with."""
    named = re.match(r"`(\w+)`", sentence)
    if named:
        key = named[1]
        title = _WORDINGS[key].title if key in _WORDINGS else words.in_words(key).capitalize()
        sentence = _SERIES_TITLES.get(key, title) + sentence[named.end() :]
    return sentence.replace("`", "")


def _scope(result: Result) -> str:
    """A paragraph on what the model knows and what it minimises."""
    steps, weights = result.timesteps, result.costs.weights
    lengths = " to ".join(dict.fromkeys(map(words.amount, steps.hours.agg(["min", "max"]))))
    size = f"The model has {len(steps):,} timesteps of {lengths} h"
    if result.horizon.is_weighted:
        size += f": {result.horizon.describe()}"
    ahead = "one window at a time" if result.operate_mode else "for the whole horizon"
    said = [f"{size}.", f"It knows demand, weather and prices in advance, {ahead}."]
    if any(one.existing for one in result.equipment):
        said.append("Plant counts as existing if the model has no investment cost for it.")
    if len(weights) > 1:
        titles = {name: words.in_words(name) for name in weights} | {result.costs.money: "money"}
        weighed = [
            f"{titles[name]} with {words.amount(weight)}" for name, weight in weights.items()
        ]
        said.append(f"Its objective weighs {words.listed(weighed)}.")
    extra_math = result.config.get("extra_math", ())
    own = [f"`{name}`" for name in extra_math if not name.startswith(MATH_NAME)]
    if own:
        said.append(f"It has the extra math {words.listed(own)}.")
    return " ".join(said)


def assumptions_table(result: Result, palette: Palette) -> Table:
    """By tech, each price, limit and rule, as one value or as a range."""
    rows: list[_Row] = []
    for run in result.case_runs:
        for key, wording in _wordings(run.inputs).items():
            rows += _given(run, key, wording)
        for fitted in run.units:
            rows += _rules(fitted.unit, run)
        rows += _cost_curves(run)

    frame = pd.DataFrame(rows, columns=["Tech", "Assumption", "Value", "Up to", "Unit"])
    groups = frame.groupby(["Tech", "Assumption", "Unit"], sort=False, as_index=False)
    frame = groups.agg({"Value": "min", "Up to": "max"})[frame.columns]
    frame["Up to"] = frame["Up to"].mask(frame["Up to"] == frame.Value)
    frame = frame.assign(Tech=frame.Tech.map(palette.name)).sort_values("Tech", kind="stable")
    frame = frame.replace({"Tech": {"": "All"}}).dropna(axis=1, how="all")
    caption = (
        "A range is over nodes, timesteps, sizes or cases. Where the model sets no most "
        "capacity for a unit with a curve, one was derived. Every other input is in `results.nc`."
    )
    formats = dict.fromkeys(("Value", "Up to"), words.cost)
    title, folded = "Prices, limits and rules", len(frame) > 80
    return Table("assumptions", title, caption, frame, formats, 1, folded=folded, missing="")


def _wordings(inputs: xr.Dataset) -> dict[str, _Wording]:
    """Those of the inputs that the model has. A user's own costs go by the words of their names."""
    wordings = {key: wording for key, wording in _WORDINGS.items() if key in inputs}
    for key in map(str, inputs):
        if key.startswith("cost_") and key not in wordings and inputs[key].dtype.kind in "fi":
            what = words.in_words(key.removeprefix("cost_"))
            wordings[key] = _Wording(f"Cost of {what}", "", f"for {what}")
    return wordings


def _given(result: Result, key: str, wording: _Wording) -> Iterator[_Row]:
    """An input's range for each tech, carrier and cost class."""
    array = result.inputs[key].astype(float)
    array = array.where(np.isfinite(array))
    if wording.unit.startswith("%"):
        array = 100 * array
    array = array.expand_dims({dim: [""] for dim in _LABEL_DIMS if dim not in array.dims})
    rest = set(array.dims).difference(_LABEL_DIMS)
    ends = [end.transpose(*_LABEL_DIMS).to_series() for end in (array.min(rest), array.max(rest))]
    rated = result.capacities.carrier.groupby("tech").first()
    for (tech, carrier, cost_class), least, most in pd.concat(ends, axis=1).dropna().itertuples():
        if tech and tech not in rated:
            continue
        label = wording.title
        if cost_class not in ("", result.costs.money):
            label = f"{words.cost_class(cost_class)} {wording.of_other_class or label.lower()}"
        if carrier:
            label += f", {carrier}"
        unit = _unit(result, wording.unit, carrier or rated.get(tech, ""), cost_class)
        yield tech, label, least, most, unit


def _unit(result: Result, kind: str, carrier: str, cost_class: str) -> str:
    names = result.unit_names
    by_kind = {
        "power": names.power_of(carrier),
        "energy": names.energy_of(carrier),
        "area": names.own.get("area", ""),
        "cost": names.cost_of(cost_class or result.costs.money),
    }
    parts = [by_kind.get(part, part) for part in kind.split("/")]
    return ratio(*parts) if len(parts) == 2 else parts[0]


def _rules(unit: Unit, result: Result) -> Iterator[_Row]:
    plant = unit.plant
    rules = [("Minimum load", 100 * unit.min_load, "%")]
    if plant.machines > 1:
        rules.append(("Most machines" if plant.own_sizes else "Machines", plant.machines, ""))
    medium = "air" if plant.cycles_in_air else "water"
    rules.append((f"Degradation coefficient of cycling, as for {medium}", plant.cycling or 0.0, ""))
    for carrier, share in plant.standby.items():
        rules.append((f"Standby, {carrier_name(carrier)}", 100 * share, "% of capacity"))
    for title, value, of in rules:
        if value:
            yield unit.tech, title, value, value, of

    for title, steps in [("Least time on", plant.up_steps), ("Least time off", plant.down_steps)]:
        if isinstance(steps, Mapping):
            yield unit.tech, title, min(steps.values()), max(steps.values()), "timesteps"
        elif steps > 1:
            hours = steps * result.timesteps.hours.median()
            yield unit.tech, title, hours, hours, "h"


def _cost_curves(result: Result) -> Iterator[_Row]:
    for curve in priced_sizes(result):
        each = curve.investment[curve.size > 0] / curve.size[curve.size > 0]
        yield curve.tech, "Sizes on offer", curve.size.min(), curve.size.max(), curve.unit
        unit = ratio(result.currency, curve.unit)
        yield curve.tech, "Investment, by size", each.min(), each.max(), unit
