"""Where each carrier comes from and goes to: in all, by month and in each timestep."""

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext import words
from calliope_ext.report.charts.dispatch import label_of
from calliope_ext.report.page import Table
from calliope_ext.report.run_data import OTHER_FLOWS, Schedule
from calliope_ext.report.style import Palette
from calliope_ext.unit_names import titled

_MOST_DAYS = 45  # a longer horizon goes by month
_MOST_CELLS = 1_000_000  # of a sheet by node: more takes over ten seconds to write


def demands(schedule: Schedule) -> list[tuple[str, str]]:
    """The carrier and tech of each, largest first. A sink that need take nothing is none."""
    needed = pd.Series(False, schedule.techs.index)
    for key in {"sink_use_equals", "sink_use_min"} & {*schedule.inputs}:
        asks = (schedule.inputs[key] > 0).broadcast_like(schedule.inputs.techs)
        needed |= asks.any(set(asks.dims) - {"techs"}).to_series()
    taken = {
        (carrier, tech): flows[kind, tech].sum()
        for carrier, flows in schedule.flows.items()
        for kind, tech in flows
        if kind == "tech" and needed[tech] and schedule.techs.kind[tech] == "demand"
    }
    return sorted(taken, key=taken.__getitem__)


def by_period(schedule: Schedule) -> dict[str, pd.DataFrame]:
    """For each carrier, the net energy of each column of its flows by month, or else by day."""
    steps, name = schedule.steps, schedule.config.get("time_cluster")
    days = steps.index.normalize()
    stands_for = pd.Series(days.unique(), days.unique())
    hours = schedule.hours
    if name in schedule.inputs:  # each date has the energy of its typical day
        stands_for = pd.to_datetime(schedule.inputs[name].to_series())
        hours = steps.hours.to_numpy()
    periods = pd.DatetimeIndex(stands_for.index).to_period(
        "M" if len(stands_for) > _MOST_DAYS or steps.hours.median() > 24 else "D"
    )
    daily = {c: f.mul(hours, axis=0).groupby(days).sum() for c, f in schedule.flows.items()}
    return {c: f.reindex(stands_for).groupby(periods).sum() for c, f in daily.items()}


def balance_table(schedule: Schedule, palette: Palette) -> Table:
    rows = []
    for carrier, flows in schedule.flows.items():
        gives, takes = (schedule.hours @ side for side in (flows.clip(0), -flows.clip(upper=0)))
        for column in (gives - takes).sort_values(ascending=False).index:
            energy = [side[column] or np.nan for side in (gives, takes)]
            rows.append((carrier, label_of(column, palette), *energy, flows[column].abs().max()))
    frame = pd.DataFrame(rows, columns=["Carrier", "Tech", "Gives", "Takes", "Peak"])
    caption = f"Over all nodes and the {words.span(schedule.costs.hours)} modelled."
    energy, power = map(frame.Carrier.map, (schedule.names.energy_of, schedule.names.power_of))
    table = Table("balance", "Energy balance", caption, frame, grouped=1, folded=len(frame) > 40)
    return table.with_units({"Gives": energy, "Takes": energy, "Peak": power})


def period_table(schedule: Schedule, palette: Palette) -> Table:
    columns = {
        titled(f"{label_of(column, palette)}: {carrier}", schedule.names.energy_of(carrier)): own
        for carrier, energy in by_period(schedule).items()
        for column, own in energy.items()
    }
    frame = pd.DataFrame(columns)
    period = "Month" if getattr(frame.index, "freqstr", "") == "M" else "Day"
    frame = frame.set_axis(frame.index.astype(str)).reset_index(names=period)
    caption = "Over all nodes. What a tech takes is below 0."
    return Table(f"energy_by_{period.lower()}", f"Energy by {period.lower()}", caption, frame)


def schedule_table(schedule: Schedule, palette: Palette) -> Table:
    """Every timestep, by node unless that is too much for a spreadsheet."""
    steps, results, units = schedule.steps, schedule.results, schedule.names
    net = results.flow_out.fillna(0) - results.flow_in.fillna(0)
    columns = {"Timestep": steps.index, "Hours": steps.hours, "Weight": steps.weight}
    caption = "Flows are mean power; what a tech takes is below 0. A level is at the step's end."
    several = results.sizes["nodes"] > 1
    if by_node := int((net != 0).any("timesteps").sum()) * len(steps) <= _MOST_CELLS:
        flows = _flows_by_node(schedule, net, palette)
    else:
        caption += " Flows are summed over the nodes; results.nc has each node's, and the loads."
        flows = {
            (label_of(column, palette), "", carrier): power
            for carrier, table in schedule.flows.items()
            for column, power in table.items()
        }

    def header(name: str, node: str, what: str, unit: str) -> str:
        return titled(f"{name}{f' at {node}' if several and node else ''}: {what}", unit)

    for (name, node, carrier), power in flows.items():
        columns[header(name, node, carrier, units.power_of(carrier))] = power
    for run in schedule.machines if by_node else ():
        name, node = run.name(palette), run.fitted.unit.node
        columns[header(name, node, "machines on", "")] = run.running.machines
        columns[header(name, node, "load", "%")] = 100 * run.load
    for (node, tech), level in schedule.levels.items() if by_node else ():
        unit = units.energy_of(schedule.design.carrier[node, tech])
        columns[header(palette.name(tech), node, "level", unit)] = level
    return Table("schedule", "Schedule", caption, pd.DataFrame(columns, steps.index))


def _flows_by_node(
    schedule: Schedule, net: xr.DataArray, palette: Palette
) -> dict[tuple[str, str, str], pd.Series]:
    """By name, node and carrier."""
    arrays = {"": net}
    for label, (name, sign) in OTHER_FLOWS.items():
        if name in schedule.results:
            array = sign * schedule.results[name]
            arrays[label] = array.sum({"techs"} & {*array.dims}).expand_dims(techs=[""])
    flows = {}
    for label, array in arrays.items():
        table = array.stack(at=["nodes", "carriers", "techs"]).transpose("timesteps", ...)
        power = table.to_pandas().div(schedule.steps.hours, axis=0)
        for (node, carrier, tech), own in power.loc[:, power.abs().max() > schedule.dust].items():
            flows[label or palette.name(tech), node, carrier] = own
    return flows
