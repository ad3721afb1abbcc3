"""Where each carrier comes from and goes to: in all, by month and in each timestep."""

from collections.abc import Iterator

import pandas as pd

from calliope_ext.report.charts.dispatch import label_of
from calliope_ext.report.charts.energy import energy_by_period, peak_days
from calliope_ext.report.charts.sankey import sankey
from calliope_ext.report.page import PageBlock, Section, Table
from calliope_ext.report.style import Palette
from calliope_ext.results.result import Result
from calliope_ext.unit_names import titled

_MOST_DAYS = 45  # a longer horizon goes by month
_MOST_CELLS = 1_000_000  # of a sheet by node: more takes over ten seconds to write


def section(result: Result, palette: Palette) -> Section:
    """The page's section on energy."""
    return Section("Energy", _blocks(result, palette))


def _blocks(result: Result, palette: Palette) -> Iterator[PageBlock]:
    yield unmet_table(result)
    if not result.balances:
        return
    periods = by_period(result)
    if len(next(iter(periods.values()))) > 1:
        yield energy_by_period(periods, palette, result.unit_names, _period_note(result))
    diagram = sankey(result, palette)
    if diagram:
        yield diagram
    demands = _demands(result)
    if demands and result.timesteps.hours.median() < 24:
        yield peak_days(result, demands, palette)
    yield balance_table(result, palette)


def _demands(result: Result) -> list[tuple[str, str]]:
    """The carrier and tech of each demand, largest first. A sink that need take nothing is none."""
    inputs = result.inputs
    needed = set()
    for key in {"sink_use_equals", "sink_use_min"} & {*inputs}:
        asks = (inputs[key] > 0).broadcast_like(inputs.techs)
        needed.update(inputs.techs.values[asks.any(set(asks.dims) - {"techs"}).values])
    taken = {
        (carrier, tech): power[kind, tech].sum()
        for carrier, power in result.balances.items()
        for kind, tech in power
        if kind == "tech" and tech in needed and result.techs.kind[tech] == "demand"
    }
    return sorted(taken, key=taken.__getitem__)


def by_period(result: Result) -> dict[str, pd.DataFrame]:
    """For each carrier, the net energy of each column of its balance by month, or else by day."""
    horizon = result.horizon
    days = horizon.timesteps.index.normalize()
    stands_for, hours = pd.Series(days.unique(), days.unique()), horizon.weighted_hours
    if horizon.typical_days is not None:
        stands_for, hours = horizon.typical_days, horizon.timesteps.hours.to_numpy()
    is_long = len(stands_for) > _MOST_DAYS or horizon.timesteps.hours.median() > 24
    periods = pd.DatetimeIndex(stands_for.index).to_period("M" if is_long else "D")
    energy = {}
    for carrier, power in result.balances.items():
        daily = power.mul(hours, axis=0).groupby(days).sum()
        energy[carrier] = daily.reindex(stands_for).groupby(periods).sum()
    return energy


def _period_note(result: Result) -> str:
    """What a date's energy is, where it is not just that of its own timesteps."""
    if result.horizon.typical_days is not None:
        return " Each date has the energy of its typical day."
    if result.horizon.is_weighted:
        return " The days are weighted: each has the energy of all the time that it stands for."
    return ""


def unmet_table(result: Result) -> Table:
    """The balances that the schedule misses."""
    rows = result.unmet
    frame = rows[["kind", "node", "carrier", "energy", "peak", "timesteps", "first", "last"]]
    caption = "The yearly cost has no price for these."
    if rows.unweighted.any():
        caption += " A timestep of weight 0 adds nothing to the energy."
    title, names = "Demand unmet and supply unused", result.unit_names
    return Table("unmet", title, caption, frame.rename(columns=str.capitalize)).with_units(
        {"Energy": rows.carrier.map(names.energy_of), "Peak": rows.carrier.map(names.power_of)}
    )


def balance_table(result: Result, palette: Palette) -> Table:
    """What each tech gives and takes of each carrier over the horizon."""
    frame = result.energy.mask(result.energy == 0).reset_index().rename(columns=str.capitalize)
    frame["Tech"] = frame.Tech.map(palette.name)
    caption = f"Over all nodes and {result.horizon.describe_briefly()}."
    energy = frame.Carrier.map(result.unit_names.energy_of)
    power = frame.Carrier.map(result.unit_names.power_of)
    table = Table("balance", "Energy balance", caption, frame, grouped=1, folded=len(frame) > 40)
    return table.with_units({"Gives": energy, "Takes": energy, "Peak": power})


def period_table(result: Result, palette: Palette) -> Table:
    """The energy by month or by day, for the workbook."""
    columns = {
        titled(f"{label_of(column, palette)}: {carrier}", result.unit_names.energy_of(carrier)): own
        for carrier, energy in by_period(result).items()
        for column, own in energy.items()
    }
    frame = pd.DataFrame(columns)
    period = "Month" if getattr(frame.index, "freqstr", "") == "M" else "Day"
    frame = frame.set_axis(frame.index.astype(str)).reset_index(names=period)
    caption = "Over all nodes. What a tech takes is below 0." + _period_note(result)
    return Table(f"energy_by_{period.lower()}", f"Energy by {period.lower()}", caption, frame)


def schedule_table(result: Result, palette: Palette) -> Table:
    """Every timestep, for the workbook: by node, unless that is too much for a spreadsheet."""
    steps = result.timesteps
    columns = {"Timestep": steps.index, "Hours": steps.hours, "Weight": steps.weight}
    caption = "Flows are mean power; what a tech takes is below 0. A level is at the step's end."
    if result.flows.size <= _MOST_CELLS:
        columns |= dict(_columns_by_node(result, palette))
    else:
        caption += " Flows are summed over the nodes; results.nc has each node's, and the loads."
        for carrier, balance in result.balances.items():
            unit = result.unit_names.power_of(carrier)
            for column, power in balance.items():
                columns[titled(f"{label_of(column, palette)}: {carrier}", unit)] = power
    return Table("schedule", "Schedule", caption, pd.DataFrame(columns, steps.index))


def _columns_by_node(result: Result, palette: Palette) -> Iterator[tuple[str, pd.Series]]:
    names = result.unit_names

    def header(name: str, node: str, what: str, unit: str) -> str:
        if result.inputs.sizes["nodes"] > 1:
            name += f" at {node}"
        return titled(f"{name}: {what}", unit)

    for node, tech, carrier in sorted(result.flows, key=lambda at: (at[0], at[2])):
        power = result.flows[node, tech, carrier]
        yield header(palette.name(tech), node, carrier, names.power_of(carrier)), power
    for (node, tech, machine), load in result.loads.items():
        name = palette.machine_name(tech, machine)
        yield header(name, node, "machines on", ""), result.machines_on[node, tech, machine]
        yield header(name, node, "load", "%"), 100 * load
    for (node, tech), level in result.levels.items():
        unit = names.energy_of(result.capacities.carrier[node, tech])
        yield header(palette.name(tech), node, "level", unit), level
