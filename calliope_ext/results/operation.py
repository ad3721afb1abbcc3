"""How each unit ran: its hours, starts, loads and efficiency."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.backend.layout import Key, series
from calliope_ext.curves.curve import ratio_of
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.plausibility import efficiencies_of
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.unit_flows import UnitFlows, flow_key

_CYCLING_BELOW = 0.999  # of the minimum load: above this, a solver's tolerance explains the rest
_MACHINE = ["node", "tech", "machine"]
_EFFICIENCY_RANGES = ["full_load_least", "full_load_most", "capacity_least", "capacity_most"]


@dataclass(frozen=True, eq=False)
class Duty:
    """How a unit, or one of its machines, ran. Starts and hours count with their weights."""

    fitted: FittedUnit
    running: UnitFlows
    machines: int = 0
    """How many machines are built."""
    starts: float = 0.0
    """The starts of all its machines."""
    hours_run: float = 0.0
    """The hours in which any machine is on."""
    hours_cycling: float | None = None
    """The hours below the minimum load, if the unit may cycle."""
    hours_out: float | None = None
    """The hours in which any machine may not run, if the unit has outages."""
    mean_load: float | None = None
    """Its output over what the machines that ran could have given; None if none ran."""
    each: tuple["Duty", ...] = ()
    """The built machines, if they have sizes of their own, from the largest down."""
    number: int | None = None
    """The machine's place among those, if there are several."""

    @property
    def built(self) -> bool:
        return self.machines > 0

    @property
    def size(self) -> float:
        """The capacity of one machine; of the largest, where they differ."""
        return self.running.size

    @property
    def load(self) -> np.ndarray:
        """The load in each timestep, which is 0 while it is off."""
        return self.running.load

    @property
    def key(self) -> tuple[str, str, int]:
        """Its node, tech and machine. Machine 0 is all of a unit's machines together."""
        return self.fitted.unit.node, self.fitted.unit.tech, self.number or 0

    @classmethod
    def of(
        cls,
        fitted: FittedUnit,
        run: UnitFlows,
        capacity: float,
        inputs: xr.Dataset,
        number: int = 0,
    ) -> Self:
        """Count the hours and starts of a unit with this capacity, or of its machine `number`."""
        if not capacity > 0:
            return cls(fitted, run)
        unit = fitted.unit
        own = [
            cls.of(fitted, one, one.size, inputs, k)
            for k, one in enumerate(run.each, 1)
            if one.size
        ]
        if len(own) > 1:
            own = [replace(one, number=k) for k, one in enumerate(own, 1)]
        weights = series(inputs, Key("timestep_weights"), 1.0)
        hours = weights * series(inputs, Key("timestep_resolution"), 1.0)
        if own:
            machines, starts = len(own), sum(one.starts for one in own)
        else:
            machines = max(1, round(capacity / run.size)) if run.size else 1
            starts = float(weights @ _starts(run.machines, inputs))

        hours_cycling = hours_out = mean_load = None
        if unit.plant.cycling is not None:
            is_cycling = (run.load > 0) & (run.load < _CYCLING_BELOW * unit.min_load)
            hours_cycling = float(hours[is_cycling].sum())
        if unit.plant.available:
            name = each("may_run") if number else "part_load_may_run"
            may_run = series(inputs, Key(name, unit.node, unit.tech, None, (number,)), np.inf)
            hours_out = float(hours[may_run < machines].sum())
        if (weights * run.full).any():
            mean_load = float(np.average(run.load, weights=weights * run.full))
        hours_run = float(hours[run.machines > 0].sum())
        counts = machines, starts, hours_run, hours_cycling, hours_out, mean_load
        return cls(fitted, run, *counts, each=tuple(own))


def _starts(machines_on: np.ndarray, inputs: xr.Dataset) -> np.ndarray:
    """The horizon begins in any state, and a clustered day follows on from its own end."""
    before = np.r_[machines_on[0], machines_on[:-1]]
    firsts = np.flatnonzero(series(inputs, Key("cluster_first_timestep"), 0.0))
    before[firsts] = machines_on[np.roll(firsts, -1) - 1]
    return np.maximum(machines_on - before, 0)


def duties(
    inputs: xr.Dataset, outputs: xr.Dataset, units: Sequence[FittedUnit], capacities: pd.DataFrame
) -> tuple[Duty, ...]:
    """How each unit ran, whether it is built or not."""
    built, found = capacities.capacity[capacities.built], []
    for fitted in units:
        run = UnitFlows.of(fitted.unit, inputs, partial(series, outputs))
        capacity = built.get(fitted.unit.place, 0.0)
        found.append(Duty.of(fitted, run, capacity, inputs))
    return tuple(found)


def machine_index(machines: Sequence[Duty]) -> pd.MultiIndex:
    """The node, tech and machine of each."""
    return pd.MultiIndex.from_tuples([one.key for one in machines], names=_MACHINE)


def operation_table(machines: Sequence[Duty]) -> pd.DataFrame:
    """A row for each built unit, or for each of its machines if they have sizes of their own."""
    columns = ["machines", "size", "hours_run", "starts", "mean_load", "hours_cycling", "hours_out"]
    rows = [[getattr(one, name) for name in columns] for one in machines]
    return pd.DataFrame(rows, machine_index(machines), columns, float).astype({"machines": int})


def efficiency_table(
    inputs: xr.Dataset,
    outputs: xr.Dataset,
    units: Sequence[Duty],
    capacities: pd.DataFrame,
) -> pd.DataFrame:
    """By node, tech, output and input: the `seasonal` efficiency, and a curve's ranges."""
    rows = [row for one in units if one.built for row in _on_curve(one, inputs, outputs)]
    on_curves = {one.key[:2] for one in units}
    for node, tech in capacities.query("kind == 'conversion' and output > 0").index:
        if (node, tech) not in on_curves:
            rows += _without_curve(TechAtNode(outputs, node, tech), inputs)
    index = ["node", "tech", "output", "input"]
    table = pd.DataFrame(rows, columns=[*index, "seasonal", *_EFFICIENCY_RANGES])
    return table.set_index(index).astype(float)


def _on_curve(duty: Duty, inputs: xr.Dataset, outputs: xr.Dataset) -> Iterator[tuple[object, ...]]:
    run, unit = duty.running, duty.fitted.unit
    weights = series(inputs, Key("timestep_weights"), 1.0)
    key = Key("part_load_cap_multiplier", unit.node, unit.tech, unit.slot(unit.carrier))
    capacity = series(inputs, key, 1.0)
    steps = np.flatnonzero(capacity > 0)
    if not steps.size:
        return

    def energy(carrier: str) -> float:
        if carrier in run.carriers:
            return float(weights @ run.true_flow(carrier))
        return float(weights @ series(outputs, flow_key(unit, carrier), 0.0))

    def at_full_load(carrier: str) -> np.ndarray:
        full = np.ones(steps.size)
        if carrier == unit.carrier:
            return full
        return run.multipliers[carrier][steps] * run.curve(carrier, full, steps)

    for one in efficiencies_of(unit):
        taken = energy(one.input)
        if one.input == unit.plant.mixed:
            taken += sum(worth * energy(fuel) for fuel, worth in unit.plant.other_fuels.items())
        seasonal = energy(one.output) / taken if duty.hours_run and taken else np.nan
        full = ratio_of(at_full_load(one.output), at_full_load(one.input))
        ranges = full.min(), full.max(), capacity.min(), capacity.max()
        yield unit.node, unit.tech, one.output, one.input, seasonal, *ranges


def _without_curve(solved: TechAtNode, inputs: xr.Dataset) -> Iterator[tuple[object, ...]]:
    given, taken = (
        (solved.array(name) * inputs.timestep_weights).sum("timesteps").to_series()
        for name in ("flow_out", "flow_in")
    )
    fuels = " + ".join(taken.index[taken > 0])
    if not fuels:
        return
    no_ranges = [np.nan] * len(_EFFICIENCY_RANGES)
    for carrier, energy in given[given > 0].items():
        yield solved.node, solved.tech, carrier, fuels, energy / taken.sum(), *no_ranges
