"""How hard each machine works, and how efficiently."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.curves.curve import ratio_of
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.plausibility import efficiencies_of
from calliope_ext.report.page import Table
from calliope_ext.report.run_data import Schedule
from calliope_ext.report.style import Palette
from calliope_ext.report.unit_run import UnitRun
from calliope_ext.results.expost.layout import Key, series
from calliope_ext.results.expost.running import flow_key
from calliope_ext.unit_names import titled

_RANGES = ["At full load, least", "At full load, most", "Capacity, least", "Capacity, most"]


def duty_table(schedule: Schedule, palette: Palette) -> Table:
    runs = sorted(schedule.machines, key=lambda run: run.fitted.unit.node)
    frame = pd.DataFrame(
        {
            "Node": run.fitted.unit.node,
            "Tech": run.name(palette),
            "Machines": run.machines,
            "Size of each": run.size,
            "Hours run": run.hours_run,
            "Starts": run.starts,
            "Mean load": run.mean_load,
            "Hours cycling": run.hours_cycling,
            "Hours out": run.hours_out,
        }
        for run in runs
    ).dropna(axis=1, how="all")
    caption = (
        f"In the {words.span(schedule.costs.hours)} modelled. Equal machines share a row, with the "
        "starts of all and the hours in which any of them runs. Mean load is the output over what "
        "the running machines could have given."
    )
    if "Hours cycling" in frame:
        caption += " Below its minimum load a unit cycles on and off, which counts as no start."
    if "Hours out" in frame:
        caption += " Hours out are those of planned outages."
    formats = {"Mean load": words.percent}
    table = Table("duty", "Hours and starts", caption, frame, formats, 1, folded=len(frame) > 40)
    units = [schedule.names.power_of(run.fitted.unit.carrier) for run in runs]
    return table.with_units({"Size of each": units})


def efficiency_table(schedule: Schedule, palette: Palette) -> Table:
    rows = [*(row for run in schedule.units if run.built for row in _on_curve(run, schedule))]
    columns = ["Node", "Tech", "Output", "Input", "Seasonal efficiency", *_RANGES]
    frame = pd.DataFrame([*rows, *_without_curve(schedule)], columns=columns)
    frame["Tech"] = frame.Tech.map(palette.name)
    for side in ("Output", "Input"):
        frame[side] = [_counted(carrier, schedule) for carrier in frame[side]]
    caption = (
        "All output over all input, standby included; for a heat pump or a chiller, that is its "
        "seasonal COP. A unit with a curve is taken on its true curve, at the scheduled loads."
    )
    least, most, *capacity = _RANGES
    if np.allclose(frame[least].astype(float), frame[most].astype(float), equal_nan=True):
        frame = frame.drop(columns=most).rename(columns={least: "At full load"})
    else:
        caption += " Least and most are over the horizon, as the conditions change."
    frame.loc[np.isclose(frame[capacity].astype(float), 1).all(axis=1), capacity] = np.nan
    if frame[capacity].notna().any(axis=None):
        caption += " Capacity is the share of the rated that is available."
    frame = frame.sort_values("Node", kind="stable").dropna(axis=1, how="all")
    formats = dict.fromkeys(capacity, words.percent)
    return Table("efficiency", "Efficiency", caption, frame, formats, 2, folded=len(frame) > 40)


def _counted(carrier: str, schedule: Schedule) -> str:
    """With its unit, where carriers differ in that."""
    differ = len(set(map(schedule.names.energy_of, schedule.flows))) > 1
    name = "source" if carrier == SOURCE else carrier
    return titled(name, schedule.names.energy_of(carrier) * differ)


def _on_curve(own: UnitRun, schedule: Schedule) -> Iterator[tuple[object, ...]]:
    run, unit, weights = own.running, own.fitted.unit, schedule.steps.weight.to_numpy()
    key = Key("part_load_cap_multiplier", unit.node, unit.tech, unit.slot(unit.carrier))
    capacity = series(schedule.inputs, key, 1.0)
    steps = np.flatnonzero(capacity > 0)

    def energy(carrier: str) -> float:
        if carrier in run.carriers:
            return float(weights @ run.true_flow(carrier))
        return float(weights @ series(schedule.results, flow_key(unit, carrier), 0.0))

    def at_full_load(carrier: str) -> np.ndarray:
        full = np.ones(steps.size)
        if carrier == unit.carrier:
            return full
        return run.multipliers[carrier][steps] * run.curve(carrier, full, steps)

    for one in efficiencies_of(unit) if steps.size else ():
        fuels = unit.plant.other_fuels if one.input == unit.plant.mixed else {}
        taken = energy(one.input) + sum(worth * energy(fuel) for fuel, worth in fuels.items())
        full = ratio_of(at_full_load(one.output), at_full_load(one.input))
        seasonal = energy(one.output) / taken if own.hours_run and taken else np.nan
        ranges = full.min(), full.max(), capacity.min(), capacity.max()
        yield unit.node, unit.tech, one.output, one.input, seasonal, *ranges


def _without_curve(schedule: Schedule) -> Iterator[tuple[object, ...]]:
    curved = {(run.fitted.unit.node, run.fitted.unit.tech) for run in schedule.units}
    used = schedule.design.query("kind == 'conversion' and output > 0")
    for node, tech in (at for at in used.index if at not in curved):
        at = TechAtNode(schedule.results, node, tech)
        given, taken = (
            (at.array(name) * schedule.inputs.timestep_weights).sum("timesteps").to_series()
            for name in ("flow_out", "flow_in")
        )
        fuels = " + ".join(taken.index[taken > 0])
        for carrier, energy in given[given > 0].items() if fuels else ():
            yield node, tech, carrier, fuels, energy / taken.sum(), *[np.nan] * len(_RANGES)
