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
from calliope_ext.runs.unit_flows import flow_variable
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats
from calliope_ext.units.unit import Unit

_UNBUILT = 1e-9


def flow_key(unit: Unit, carrier: str) -> Key:
    return Key(flow_variable(unit, carrier), unit.node, unit.tech, carrier)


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

    @classmethod
    def of(cls, unit: Unit, inputs: xr.Dataset, solved: Callable[[Key], Floats]) -> Self:
        """`solved` gives a variable's values, or NaN if the model has no such variable."""

        def key(name: str, carrier: str = unit.carrier) -> Key:
            return Key(name, unit.node, unit.tech, carrier)

        flow = np.nan_to_num(solved(flow_key(unit, unit.carrier)))
        # Capacity is an input in operate mode.
        capacity = np.fmin(solved(key("flow_cap")), series(inputs, key("flow_cap")))[0]
        size = float(np.nan_to_num(unit.unit_size or capacity, posinf=0.0))
        one_machine = size * (size > _UNBUILT) * series(inputs, Key("timestep_resolution"))
        one_machine = one_machine * series(inputs, key("part_load_cap_multiplier"), 1.0)
        machines = solved(Key("part_load_on", unit.node, unit.tech))
        if np.isnan(machines).all():  # constant efficiency: the fewest machines that carry the flow
            needed = _ratio(flow, one_machine)
            fewest = np.ceil(needed - TOLERANCE) if unit.unit_size else 1.0
            committed = solved(Key("operating_units", unit.node, unit.tech))
            machines = np.fmax(fewest, committed) * (needed > TOLERANCE)
        full = np.round(machines) * one_machine
        multipliers = {
            carrier: series(inputs, key("part_load_flow_multiplier", carrier), 1.0)
            for carrier in unit.flows
        }
        return cls(unit, size, full, np.clip(_ratio(flow, full), 0.0, 1.0), multipliers)

    def curve(self, carrier: str, load: Floats) -> Floats:
        """Flow per unit of capacity. Under its minimum load, a unit's flows are those at it."""
        return self.unit.curve.at(carrier, np.maximum(load, self.unit.min_load), self.size)

    def scale(self, carrier: str) -> Floats:
        return self.full * self.multipliers[carrier]

    def true_flow(self, carrier: str) -> Floats:
        on = self.full > 0
        flow = np.zeros(on.size)
        if on.any():
            flow[on] = self.scale(carrier)[on] * self.curve(carrier, self.load[on])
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
