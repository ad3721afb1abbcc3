"""How hard each machine works, and how efficiently."""

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.model.units.unit import Unit
from calliope_ext.report.page import Section, Table
from calliope_ext.report.style import Palette, carrier_name
from calliope_ext.results.result import Result
from calliope_ext.unit_names import titled

_DUTY_TITLES = {
    "node": "Node",
    "tech": "Tech",
    "mode": "Mode",
    "machines": "Machines",
    "size": "Size of each",
    "hours_run": "Hours run",
    "starts": "Starts",
    "mean_load": "Mean load",
    "hours_cycling": "Hours cycling",
    "hours_out": "Hours out",
}
_EFFICIENCY_TITLES = {
    "node": "Node",
    "tech": "Tech",
    "mode": "Mode",
    "output": "Output",
    "input": "Input",
    "seasonal": "Seasonal efficiency",
    "full_load": "At full load",
    "full_load_least": "At full load, least",
    "full_load_most": "At full load, most",
    "capacity_least": "Capacity, least",
    "capacity_most": "Capacity, most",
}
_RESERVE_TITLES = {
    "node": "Node",
    "carrier": "Carrier",
    "tech": "Tech",
    "mean": "Mean",
    "least": "Least",
    "most": "Most",
    "when_tightest": "When tightest",
    "demand": "Demand then",
}


def section(result: Result, palette: Palette) -> Section:
    """The page's section on operation."""
    tables = [efficiency_table, duty_table, spinning_reserve_table]
    return Section("Operation", [table(result, palette) for table in tables])


def duty_table(result: Result, palette: Palette) -> Table:
    """Each unit's or machine's hours, starts and mean load."""
    rows = result.operation.reset_index()
    _name_modes(rows, result, palette)
    rows["host"] = rows.tech
    rows["tech"] = list(map(palette.machine_name, rows.tech, rows.pop("machine")))
    rows["unit"] = [
        result.unit_names.power_of(duty.fitted.unit.carrier) for duty in result.machine_duties
    ]
    rows = rows.sort_values(["node", "host", "tech"], kind="stable").drop(columns="host")
    units = rows.pop("unit")
    frame = rows.rename(columns=_DUTY_TITLES).dropna(axis=1, how="all")
    caption = (
        f"Over {result.horizon.describe_briefly()}. Equal machines share a row, with the starts of "
        "all and the hours in which any of them runs. Mean load is the output over what the "
        "running machines could have given."
    )
    if "Hours cycling" in frame:
        caption += " Below its minimum load a unit cycles on and off, which counts as no start."
    if "Mode" in frame:
        caption += " A change of mode is a start of the new one."
    if "Hours out" in frame:
        caption += " Hours out are those of planned outages."
    formats = {"Mean load": words.percent}
    table = Table("duty", "Hours and starts", caption, frame, formats, 1, folded=len(frame) > 40)
    return table.with_units({"Size of each": units})


def efficiency_table(result: Result, palette: Palette) -> Table:
    """Each converter's seasonal efficiency, and the range of that at full load."""
    rows = result.efficiencies.reset_index()
    _name_modes(rows, result, palette)
    rows = rows.sort_values(["node", "tech"], kind="stable")
    rows["tech"] = rows.tech.map(palette.name)
    for side in ("output", "input"):
        rows[side] = [_with_unit(carrier, result) for carrier in rows[side]]
    caption = (
        "All output over all input, standby included; for a heat pump or a chiller, that is its "
        "seasonal COP. A unit with a curve is taken on its true curve, at the scheduled loads."
    )
    if np.allclose(rows.full_load_least, rows.full_load_most, equal_nan=True):
        rows = rows.drop(columns="full_load_most").rename(columns={"full_load_least": "full_load"})
    else:
        caption += " Least and most are over the horizon, as the conditions change."
    capacity = ["capacity_least", "capacity_most"]
    rows.loc[np.isclose(rows[capacity], 1).all(axis=1), capacity] = np.nan
    if rows[capacity].notna().any(axis=None):
        caption += " Capacity is the share of the rated that is available."
    rows = rows.dropna(axis=1, how="all")
    frame = rows.rename(columns=_EFFICIENCY_TITLES)
    formats = {_EFFICIENCY_TITLES[name]: words.percent for name in capacity}
    return Table("efficiency", "Efficiency", caption, frame, formats, 2, folded=len(frame) > 40)


def spinning_reserve_table(result: Result, palette: Palette) -> Table:
    """What each tech has in hand towards a demand for reserve."""
    rows = result.spinning_reserve.reset_index()
    rows["tech"] = rows.tech.map(palette.name)
    frame = rows[list(_RESERVE_TITLES)].rename(columns=_RESERVE_TITLES)
    caption = (
        "What running machines and stores could give at once beyond their output, as far as it "
        "counts. The tightest timestep is the one with the least to spare over the demand."
    )
    table = Table("spinning", "Spinning reserve", caption, frame, grouped=2)
    powers = frame.columns.difference(["Node", "Carrier", "Tech"])
    return table.with_units(dict.fromkeys(powers, frame.Carrier.map(result.unit_names.power_of)))


def _name_modes(rows: pd.DataFrame, result: Result, palette: Palette) -> None:
    """Put each mode's rows under its host's tech, with a column `mode` that tells them apart."""
    units = {one.unit.place: one.unit for one in result.units}
    hosts = []
    modes: list[str | None] = []
    for place in zip(rows.node, rows.tech, strict=True):
        unit = units.get(place)
        if unit is None or not (unit.host or unit.plant.modes):
            hosts.append(place[1])
            modes.append(None)
            continue
        host = units[unit.host or place]
        members = [host, *(units[host.node, tech] for tech in host.plant.modes)]
        is_told_apart = [_outputs(one) for one in members].count(_outputs(unit)) == 1
        hosts.append(host.tech)
        modes.append(_outputs(unit) if is_told_apart else palette.name(unit.tech))
    rows["tech"] = hosts
    rows.insert(2, "mode", pd.Series(modes, rows.index, object))


def _outputs(unit: Unit) -> str:
    main = [] if unit.load_on_input else [unit.carrier]
    return " and ".join([*main, *unit.outputs])


def _with_unit(carrier: str, result: Result) -> str:
    """A carrier's name, with its unit if the model's carriers differ in that."""
    energy_of = result.unit_names.energy_of
    if len(set(map(energy_of, result.balances))) > 1:
        return titled(carrier_name(carrier), energy_of(carrier))
    return carrier_name(carrier)
