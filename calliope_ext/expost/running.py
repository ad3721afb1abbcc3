"""How each unit ran in a schedule, and what its true curves say of that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import calliope
import numpy as np
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.expost.layout import Key, series
from calliope_ext.runs.folder import Run
from calliope_ext.runs.unit_flows import flow_variable, parts
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Ints
from calliope_ext.units.plant import SOURCE
from calliope_ext.units.unit import Unit


def flow_key(unit: Unit, carrier: str) -> Key:
    return Key(
        flow_variable(unit, carrier), unit.node, unit.tech, None if carrier == SOURCE else carrier
    )


def flow_parts(unit: Unit, carrier: str) -> list[tuple[Key, float]]:
    """What sums to a flow as the curve means it, with standby."""
    traded = parts(unit, carrier)[1:]
    others = [(Key(name, unit.node, unit.tech, of), factor) for name, of, factor in traded]
    return [(flow_key(unit, carrier), 1.0), *others]


@dataclass(frozen=True)
class Running:
    """One unit in a schedule. The arrays have an entry a timestep."""

    unit: Unit
    size: float
    """The capacity of one machine."""
    full: Floats
    """The load carrier's flow at full load of the machines that are on; 0 if none is."""
    load: Floats
    multipliers: dict[str, Floats]
    """By carrier, for all but the load carrier."""
    deviations: dict[str, Callable[[Floats], Floats]]
    """Likewise: see `CurveSet.deviation`."""
    machines: Floats
    """How many are on."""
    standby: dict[str, Floats]
    """What those that are off draw, by input."""

    @classmethod
    def of(cls, unit: Unit, inputs: xr.Dataset, solved: Callable[[Key], Floats]) -> Self:
        """`solved` gives a variable's values, or NaN if the model has no such variable."""

        def key(name: str, carrier: str = unit.carrier) -> Key:
            return Key(name, unit.node, unit.tech, unit.slot(carrier))

        plant, hours = unit.plant, series(inputs, Key("timestep_resolution"))
        flow = sum(np.nan_to_num(solved(at)) * k for at, k in flow_parts(unit, unit.carrier))
        # Capacity is an input in operate mode.
        built = np.fmin(solved(key("flow_cap")), series(inputs, key("flow_cap")))[0]
        built = (plant.given and unit.capacity_max) or max(np.nan_to_num(built, posinf=0.0), 0.0)
        size = float(unit.unit_size or built / plant.machines)
        one_machine = size * hours * series(inputs, key("part_load_cap_multiplier"), 1.0)
        machines = solved(Key("part_load_on", unit.node, unit.tech))
        switched = not np.isnan(machines).all()
        if not switched:  # constant efficiency: the fewest machines that carry the flow
            needed = _ratio(np.asarray(flow), one_machine)
            most = np.inf if unit.unit_size else plant.machines
            committed = solved(Key("operating_units", unit.node, unit.tech))
            machines = np.fmax(np.ceil(needed - TOLERANCE), committed).clip(max=most)
            machines = machines * (needed > TOLERANCE)
        machines = np.round(machines) * (size > 0)
        idle = hours * np.maximum(built - machines * size, 0.0)
        standby = {carrier: share * idle for carrier, share in plant.standby.items()}
        if switched:
            flow = flow - standby.get(unit.carrier, 0.0)
        full = machines * one_machine
        return cls(
            unit,
            size,
            full,
            np.clip(_ratio(np.asarray(flow), full), 0.0, 1.0),
            {c: series(inputs, key("part_load_flow_multiplier", c), 1.0) for c in unit.flows},
            {c: unit.curve.deviation(c, inputs.timesteps.values, hours) for c in unit.flows},
            machines,
            standby,
        )

    def curve(self, carrier: str, load: Floats, steps: Ints) -> Floats:
        """Flow per unit of capacity in some timesteps. Under its minimum load, that at it."""
        load = np.maximum(load, self.unit.min_load)
        loads = np.ones(self.full.size)
        loads[steps] = load
        return self.unit.curve.at(carrier, load, self.size) * self.deviations[carrier](loads)[steps]

    def scale(self, carrier: str) -> Floats:
        return self.full * self.multipliers[carrier]

    def true_flow(self, carrier: str) -> Floats:
        on = np.flatnonzero(self.full > 0)
        flow = np.zeros(self.full.size) + self.standby.get(carrier, 0.0)
        if on.size:
            flow[on] += self.scale(carrier)[on] * self.curve(carrier, self.load[on], on)
        return flow


def solved_model(result: Run) -> calliope.Model:
    if result.model is None:
        raise InputError(
            f"The run ended as `{result.summary.status}` and has no schedule to analyse. "
            "Mend the model or allow more time, and solve it again."
        )
    return result.model


def running_units(result: Run) -> list[Running]:
    model = solved_model(result)
    solved = partial(series, model.results)
    return [Running.of(fitted.unit, model.inputs, solved) for fitted in result.units]


def unit_loads(result: Run) -> xr.DataArray:
    """Each unit's load by node, tech and timestep: 0 while it is off, NaN where there is none."""
    runs = running_units(result)
    coords = {
        "nodes": sorted({run.unit.node for run in runs}),
        "techs": sorted({run.unit.tech for run in runs}),
        "timesteps": solved_model(result).results.timesteps.values,
    }
    loads = xr.DataArray(np.nan, coords, dims=list(coords), name="load").copy()
    for run in runs:
        loads.loc[run.unit.node, run.unit.tech] = run.load
    return loads


def _ratio(flow: Floats, full: Floats) -> Floats:
    return np.divide(flow, full, out=np.zeros(full.size), where=full > 0)
