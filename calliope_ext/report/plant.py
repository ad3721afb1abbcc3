"""The plant in words and machines, what each part of it costs, and its reserve."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.model.tariffs.in_place import TERMS
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.report.page import Section, Table
from calliope_ext.report.style import Palette
from calliope_ext.results.costs import KINDS
from calliope_ext.results.equipment import Equipment
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result
from calliope_ext.unit_names import UnitNames, quantity

_MOST_ROWS = 12  # on the first screen; beyond it, a tech's nodes share a row
_MOST_SIZES = 4
_RESERVE_TITLES = {
    "node": "Node",
    "carrier": "Carrier",
    "firm_output": "Firm output",
    "largest_machine": "Largest machine",
    "largest_tech": "Its tech",
    "left": "Left without it",
    "firm_demand": "Firm demand",
    "shortfall": "Short by",
}


def section(result: Result, palette: Palette) -> Section:
    """The page's section on the plant and its costs."""
    tables = [cost_table(result, palette), reserve_table(result, palette)]
    if _has_several_nodes(result):  # or else the opening says it all
        tables.append(design_table(result, palette))
    return Section("Plant and costs", tables)


def size_in_words(one: Equipment, units: UnitNames) -> str:
    """Write a size as `3 × 415 kW`, `600 kW + 2 × 250 kW` or `4,000 kWh, 1,200 kW`."""
    power, parts = units.power_of(one.carrier), []
    if one.storage:
        parts.append(quantity(one.storage, units.energy_of(one.carrier) or "of storage"))
    counts = Counter(quantity(size, power) for size in one.machines)
    if len(counts) > _MOST_SIZES:
        parts.append(f"{quantity(sum(one.machines), power)} in {len(one.machines)} machines")
    elif counts:
        parts.append(" + ".join(f"{n} × {size}" if n > 1 else size for size, n in counts.items()))
    if one.sizes.get("area"):
        parts.append(quantity(one.sizes["area"], units.own.get("area", "of area")))
    if one.sizes.get("source"):
        parts.append(f"{quantity(one.sizes['source'], units.power)} of source")
    if not parts:
        return "not built"
    return ", ".join(parts) if one.chosen else f"up to {', '.join(parts)}"


def built_plant(result: Result, palette: Palette) -> pd.DataFrame:
    """A row for each `Equipment` that is built, the new first and the dearest first."""
    capex = result.costs.by_tech().capex
    rows = [
        {
            "status": "Existing" if one.existing or result.operate_mode else "New",
            "node": " to ".join(filter(None, (one.node, one.link_to))),
            "name": palette.name(one.tech),
            "capex": sum(capex.get((node, one.tech), 0.0) for node in (one.node, one.link_to)),
            "one": one,
        }
        for one in result.equipment
        if one.built
    ]
    table = pd.DataFrame(rows, columns=["status", "node", "name", "capex", "one"])
    table["capex"] = table.capex.where(table.status == "New").astype(float)
    return table.sort_values(["status", "capex"], ascending=False, kind="stable")


def plant_in_brief(result: Result, palette: Palette) -> pd.DataFrame:
    """The built plant's `status`, `name`, `size` in words, `carrier` and `capex`."""
    plant, rows = built_plant(result, palette), []
    by_node = _has_several_nodes(result)
    keys = ["status", "name"]
    if len(plant) <= _MOST_ROWS:
        keys.append("node")
    for (status, name, *_), own in plant.groupby(keys, sort=False):
        one, capex = _together(own.one.tolist()), own.capex.sum(min_count=1)
        if by_node and not (one.link_to and len(own) == 1):
            name += f" at {own.node.iloc[0] if len(own) == 1 else f'{len(own)} nodes'}"
        size, carrier = size_in_words(one, result.unit_names), one.carrier
        for mode in zip(*(each.modes for each in own.one), strict=False):
            size += f" or {size_in_words(_together(mode), result.unit_names)}"
            carrier += f" or {mode[0].carrier}"
        rows.append((status, name, size + years_in_words(result, one), carrier, capex))
    return pd.DataFrame(rows, columns=["status", "name", "size", "carrier", "capex"])


def _has_several_nodes(result: Result) -> bool:
    return any(run.inputs.sizes["nodes"] > 1 for run in result.case_runs)


def years_in_words(result: Result, one: Equipment) -> str:
    """The years of plant that does not stand through all of a project, to follow its size."""
    if not (isinstance(result, ProjectResult) and result.years):
        return ""
    build_year, retire_year = result.life.in_service((one.node, one.tech))
    text = f", from {build_year}" if build_year > result.years[0] else ""
    if retire_year and retire_year in result.years:
        text += f"{'' if text else ','} through {retire_year - 1}"
    return text


def _together(several: Sequence[Equipment]) -> Equipment:
    sizes: dict[str, float] = defaultdict(float)
    for measure, size in (item for one in several for item in one.sizes.items()):
        sizes[measure] += size
    machines = sorted((size for one in several for size in one.machines), reverse=True)
    return replace(several[0], sizes=sizes, machines=tuple(machines))


def unbuilt_techs(result: Result) -> set[str]:
    """The techs that could have been chosen and are nowhere, with their other modes."""
    every = [mode for one in result.equipment for mode in (one, *one.modes)]
    return {one.tech for one in every} - {one.tech for one in every if one.built}


def not_built(result: Result, palette: Palette) -> str:
    """A sentence or two on the techs that could have been chosen and are nowhere, or nothing."""
    built = {one.tech for one in result.equipment if one.built}
    names = defaultdict(set)
    for one in (one for one in result.equipment if one.tech not in built):
        inputs = next(run.inputs for run in result.case_runs if one.tech in run.techs.index)
        verb = "used" if _is_import(TechAtNode(inputs, one.node, one.tech)) else "built"
        names[verb].add(palette.name(one.tech))
    return " ".join(f"Not {verb}: {words.listed(sorted(names[verb]))}." for verb in sorted(names))


def _is_import(at: TechAtNode) -> bool:
    """Whether it is a supply that is paid for by its energy and has no limit, as a grid is."""
    prices = (price for key in ("cost_flow_out", "cost_source_use") for price in at.values(key))
    sources = at.values("source_use_max") + at.values("source_use_equals")
    is_priced = any(prices) or bool(at.values(TERMS))
    return at.value("base_tech") == "supply" and is_priced and not np.isfinite(sources).any()


def design_table(result: Result, palette: Palette) -> Table:
    """The sizes of all built plant as numbers, by node."""
    plant, units = built_plant(result, palette), result.unit_names
    plant = plant.sort_values(["status", "node"], ascending=[False, True], kind="stable")
    every = plant.one.tolist()
    columns = {"Status": plant.status, "Node": plant.node, "Tech": plant.name}
    columns["Carrier"] = [one.carrier for one in every]
    columns["Machines"] = [len(one.machines) or np.nan for one in every]
    for measure in ("capacity", "storage", "area", "source"):
        columns[measure.capitalize()] = [one.sizes.get(measure, np.nan) for one in every]
    frame = pd.DataFrame(columns | {"Capex": plant.capex}).dropna(axis=1, how="all")
    caption = "Capacity is that of all machines together, on the carrier shown."
    return Table("design", "Plant", caption, frame, grouped=2, folded=len(frame) > 40).with_units(
        {
            "Capacity": [units.power_of(one.carrier) for one in every],
            "Storage": [units.energy_of(one.carrier) for one in every],
            "Area": units.own.get("area", ""),
            "Source": units.power,
            "Capex": result.currency,
        }
    )


def cost_table(result: Result, palette: Palette) -> Table:
    """A year's cost by tech and kind, with each other cost class."""
    costs, units = result.costs, result.unit_names
    others = {words.cost_class(name): name for name in costs.other_classes}
    money = costs.by_tech()[[*KINDS, "total"]].rename(columns=KINDS | {"total": "Total"})
    rest = [costs.by_tech(name).total.rename(title) for title, name in others.items()]
    frame = pd.concat([money, *rest], axis=1).fillna(0.0).groupby("tech").sum()
    frame = frame.mask(frame.abs() < 1e-7 * frame.abs().max().max())
    frame = frame.mask(frame == 0).dropna(how="all").dropna(axis=1, how="all")
    frame = frame.sort_values(frame.columns.intersection(["Total"]).tolist(), ascending=False)
    frame = frame.rename(index=palette.name)
    if len(frame):
        frame = pd.concat([frame, frame.sum().to_frame("Total").T])
    caption = "Over all nodes. Capital is the capex spread over each lifetime, with interest."
    if len(result.case_runs) > 1:
        caption += " Each case counts by its weight."
    table = Table(
        "costs", "A year's cost by tech", caption, frame.reset_index(names="Tech"), total=True
    )
    own = {title: units.cost_of(name) for title, name in others.items()}
    return table.with_units(dict.fromkeys(money.columns, result.currency) | own).scaled_from(
        result.horizon
    )


def reserve_table(result: Result, palette: Palette) -> Table:
    """What is left of each firm output with one machine out."""
    rows = result.reserve.reset_index()
    rows["largest_tech"] = rows.largest_tech.map(palette.name)
    if not rows.shortfall.any():
        del rows["shortfall"]
    frame = rows.rename(columns=_RESERVE_TITLES)
    caption = (
        "What the plant can be relied on to give at full load, with any one machine out. A tech "
        "counts as far as its input, its store or a link's losses allow."
    )
    powers = frame.columns.difference(["Node", "Carrier", "Its tech"])
    table = Table("reserve", "Reserve (N+1)", caption, frame, grouped=1)
    return table.with_units(dict.fromkeys(powers, frame.Carrier.map(result.unit_names.power_of)))
