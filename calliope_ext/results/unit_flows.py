"""A unit's load and flows: which variables make them up, and their values in a schedule."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import calliope
import numpy as np
import xarray as xr
from scipy import sparse

from calliope_ext.backend.layout import ABSENT, Key, Layout, series
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints
from calliope_ext.model.definitions.multipliers import CAPACITY, FLOW
from calliope_ext.model.units.plant import SOURCE, each
from calliope_ext.model.units.unit import BANDS, FittedUnit, Unit, cycling_curve

Values = Callable[[Key], Floats]
"""Gives a variable's value in each timestep, or NaN if the model has no such variable."""


def is_on_true_curves(model: calliope.Model) -> bool:
    """Whether the model was solved to a true gap, so that no fit has a say in its results."""
    formulations = model.inputs.get("part_load_formulation")
    return formulations is not None and bool((formulations == BANDS).any())


def machine_numbers(unit: Unit) -> list[int | None]:
    """The numbers of the unit's machines if they have sizes of their own, and else one None."""
    if unit.plant.own_sizes:
        return list(range(1, unit.plant.machines + 1))
    return [None]


def unit_key(unit: Unit, name: str, carrier: str | None = None, machine: int | None = None) -> Key:
    """The key of a variable or an input of the unit, or of one of its machines."""
    if machine:
        return Key(each(name), unit.node, unit.tech, carrier, (machine,))
    return Key(name, unit.node, unit.tech, carrier)


def flow_key(unit: Unit, carrier: str, machine: int | None = None) -> Key:
    """The key of Calliope's own variable for one of the unit's flows."""
    if carrier == SOURCE:
        return unit_key(unit, SOURCE, unit.slot(SOURCE) if machine else None, machine)
    if carrier == unit.carrier:
        is_input = unit.load_on_input
    else:
        is_input = carrier in unit.inputs or carrier in unit.plant.other_fuels
    return unit_key(unit, "flow_in" if is_input else "flow_out", carrier, machine)


def flow_terms(unit: Unit, carrier: str, machine: int | None = None) -> list[tuple[Key, float]]:
    """The variables, with their factors, that sum to a flow as the curve means it.

    A whole unit's sum includes standby. A `machine` has none, and has a mix of fuels as one flow.
    """
    terms = [(flow_key(unit, carrier, machine), 1.0)]
    if carrier == unit.carrier:
        for name, factor in unit.plant.loss_factors.items():
            terms.append((unit_key(unit, "flow_out", name, machine), factor))
    if carrier == unit.plant.mixed and not machine:
        for name, factor in unit.plant.other_fuels.items():
            terms.append((unit_key(unit, "flow_in", name), factor))
    return terms


def flow_rows(layout: Layout, unit: Unit, carrier: str, machine: int | None) -> sparse.csr_array:
    """A row for each timestep, which gives the running machines' flow from a point of the model."""
    terms = flow_terms(unit, carrier, machine)
    if not machine:
        for name, factor in _standby_factors(unit, carrier).items():
            terms.append((unit_key(unit, "part_load_standby_flow", unit.slot(name)), -factor))
    shape = layout.problem.hours.size, layout.problem.cost.size
    rows = sparse.csr_array(shape)
    for key, factor in terms:
        columns = layout.columns.get(key, np.array([ABSENT]))
        steps = np.flatnonzero(columns != ABSENT)
        rows += sparse.csr_array((np.full(steps.size, factor), (steps, columns[steps])), shape)
    return rows


def full_load_hours(inputs: xr.Dataset, unit: Unit) -> Floats:
    """The load carrier's flow at full load in each timestep, for each unit of active capacity."""
    multiplier = series(inputs, unit_key(unit, CAPACITY, unit.slot(unit.carrier)), 1.0)
    return multiplier * series(inputs, Key("timestep_resolution"), 1.0)


def flow_multiplier(inputs: xr.Dataset, unit: Unit, carrier: str) -> Floats:
    """The factor on one of the curve's flows in each timestep, as from the outdoor temperature."""
    return series(inputs, unit_key(unit, FLOW, unit.slot(carrier)), 1.0)


def flow_per_capacity(unit: Unit, carrier: str, load: Floats, size: float) -> Floats:
    """The true curve's flow. Under the minimum load it is that at the minimum, less any cycling."""
    flow = unit.curve.at(carrier, np.maximum(load, unit.min_load), size)
    if unit.plant.cycling is None:
        return flow
    return flow * np.interp(load, *cycling_curve(unit, carrier))


@dataclass(frozen=True)
class UnitFlows:
    """One unit in a schedule, or one of its machines. The arrays have an entry a timestep."""

    unit: Unit
    size: float
    """The capacity of one machine, or of the largest where they differ."""
    full: Floats
    """The load carrier's flow at full load of the machines that are on; 0 if none is."""
    load: Floats
    flows: dict[str, Floats]
    """By carrier, the scheduled flow of the machines that are on, as the curve means it."""
    multipliers: dict[str, Floats]
    """By carrier, for all but the load carrier."""
    deviations: dict[str, Callable[[Floats], Floats]]
    """By carrier, for all but the load carrier: see `CurveSet.deviation`."""
    machines: Floats
    """How many machines are on."""
    active: Floats
    """The capacity that is on."""
    standby: dict[str, Floats]
    """By input, what the machines that are off draw."""
    shares: dict[str, Floats]
    """For each fuel of a mix, its flow for each unit of the mix."""
    each: tuple["UnitFlows", ...] = ()
    """The machines, if they have sizes of their own, from the largest down."""
    machine: int | None = None
    """The number of this machine, if the schedule has flows for each machine."""

    @classmethod
    def of(cls, unit: Unit, inputs: xr.Dataset, solved: Values) -> Self:
        """The unit in the schedule whose variables `solved` gives."""
        numbers = machine_numbers(unit)
        hours = series(inputs, Key("timestep_resolution"), 1.0)
        full_hours = full_load_hours(inputs, unit)
        built = _capacity(unit, inputs, solved)
        sizes = _machine_sizes(unit, built, solved)

        on = np.array([solved(unit_key(unit, "part_load_on", None, k)) for k in numbers])
        is_switched = not np.isnan(on).all()
        if not is_switched:
            needed = _ratio(_flow(unit, unit.carrier, solved), full_hours)
            most = np.inf if unit.unit_size else unit.plant.machines
            may_run = series(inputs, unit_key(unit, "part_load_may_run", unit.carrier), most)
            on = _fewest(needed, sizes, may_run, solved(unit_key(unit, "operating_units")))
        on = np.round(on) * (sizes > 0)[:, None]
        active = sizes @ on

        idle = hours * np.maximum(built - active - _in_other_modes(unit, sizes, solved), 0.0)
        standby = {carrier: share * idle for carrier, share in unit.plant.standby.items()}
        drawn = standby if is_switched else {}  # a solve at constant efficiency leaves it out
        flows = {
            carrier: _flow(unit, carrier, solved) - standby_in(unit, carrier, drawn)
            for carrier in (unit.carrier, *unit.flows)
        }
        whole = cls(
            unit=unit,
            size=float(sizes[0]),
            full=active * full_hours,
            load=_load(flows[unit.carrier], active * full_hours),
            flows=flows,
            multipliers={c: flow_multiplier(inputs, unit, c) for c in unit.flows},
            deviations={
                c: unit.curve.deviation(c, inputs.timesteps.values, hours) for c in unit.flows
            },
            machines=on.sum(axis=0),
            active=active,
            standby=standby,
            shares=_shares(unit, solved, drawn),
        )
        if not unit.plant.own_sizes:
            return whole

        machines = []
        for number, size, is_on in zip(numbers, sizes.tolist(), on, strict=True):
            full = size * is_on * full_hours
            one = replace(whole, size=size, full=full, machines=is_on, active=size * is_on)
            one = replace(one, standby={}, shares={})
            if is_switched:
                own = {carrier: _flow(unit, carrier, solved, number) for carrier in flows}
                one = replace(one, load=_load(own[unit.carrier], full), flows=own, machine=number)
            else:
                own = {c: flow * _ratio(full, whole.full) for c, flow in flows.items()}
                one = replace(one, load=whole.load * is_on, flows=own)
            machines.append(one)
        return replace(whole, each=tuple(machines))

    @property
    def carriers(self) -> tuple[str, ...]:
        """The carriers that have a true flow: the curve's, and the other fuels of its mix."""
        if self.unit.plant.mixed in self.unit.flows:
            return (*self.unit.flows, *self.unit.plant.other_fuels)
        return self.unit.flows

    @property
    def scheduled_machines(self) -> list["UnitFlows"]:
        """The unit's machines if the schedule has flows for each, and else the unit itself."""
        return [one for one in self.each if one.machine] or [self]

    def curve(self, carrier: str, load: Floats, steps: Ints) -> Floats:
        """The true flow for each unit of capacity, at these loads in these timesteps."""
        loads = np.ones(self.full.size)
        loads[steps] = np.maximum(load, self.unit.min_load)
        flow = flow_per_capacity(self.unit, carrier, load, self.size)
        return flow * self.deviations[carrier](loads)[steps]

    def scale(self, carrier: str) -> Floats:
        """What turns a curve's or a fit's value into the flow of the machines that are on."""
        return self.full * self.multipliers[carrier]

    def true_flow(self, carrier: str) -> Floats:
        """The flow on the true curve, with standby. The fuels of a mix keep their shares of it."""
        column = str(self.unit.plant.mixed) if carrier in self.shares else carrier
        flow = np.zeros(self.full.size)
        for one in self.each or [self]:
            on = np.flatnonzero(one.full > 0)
            if on.size:
                flow[on] += one.scale(column)[on] * one.curve(column, one.load[on], on)
        return flow * self.shares.get(carrier, 1.0) + self.standby.get(carrier, 0.0)


def unit_flows(
    inputs: xr.Dataset, results: xr.Dataset, units: Iterable[FittedUnit]
) -> list[UnitFlows]:
    """How each unit ran.

    Args:
        inputs: Those of a solved Calliope model.
        results: Its results.
        units: Its part-load units.
    """
    return [UnitFlows.of(fitted.unit, inputs, partial(series, results)) for fitted in units]


def standby_in(unit: Unit, carrier: str, standby: dict[str, Floats]) -> Floats | float:
    """The part of the sum of `flow_terms` that is standby, given the standby of each input."""
    factors = _standby_factors(unit, carrier)
    return sum(factor * standby.get(name, 0.0) for name, factor in factors.items())


def _standby_factors(unit: Unit, carrier: str) -> dict[str, float]:
    terms = {key.carrier or SOURCE: factor for key, factor in flow_terms(unit, carrier)}
    return {name: factor for name, factor in terms.items() if name in unit.plant.standby}


def _flow(unit: Unit, carrier: str, solved: Values, machine: int | None = None) -> Floats:
    terms = flow_terms(unit, carrier, machine)
    return np.sum([np.nan_to_num(solved(key)) * factor for key, factor in terms], axis=0)


def _capacity(unit: Unit, inputs: xr.Dataset, solved: Values) -> float:
    if unit.plant.given and unit.capacity_max:
        return unit.capacity_max
    key = unit_key(unit, "flow_cap", unit.carrier)
    capacity = np.fmin(solved(key), series(inputs, key))[0]  # it is an input in operate mode
    return max(float(np.nan_to_num(capacity, posinf=0.0)), 0.0)


def _machine_sizes(unit: Unit, capacity: float, solved: Values) -> Floats:
    """The size of each machine if they have their own, and else the one size that they share."""
    if unit.plant.own_sizes:
        keys = [unit_key(unit, "flow_cap", unit.carrier, k) for k in machine_numbers(unit)]
        sizes = np.array([solved(key)[0] for key in keys]).clip(0)
    else:
        sizes = np.array([unit.unit_size or capacity / unit.plant.machines], dtype=float)
    sizes[sizes <= TOLERANCE * sizes.max()] = 0
    return sizes


def _in_other_modes(unit: Unit, sizes: Floats, solved: Values) -> Floats | float:
    """The capacity of a host's machines, of these `sizes`, that runs in its other modes."""
    active: Floats | float = 0.0
    for tech, mode_size in unit.plant.modes.items():
        mode = replace(unit, tech=tech)
        on = [solved(unit_key(mode, "part_load_on", None, k)) for k in machine_numbers(unit)]
        at_constant = solved(unit_key(mode, "part_load_mode_use")) / mode_size
        active = active + sizes @ np.nan_to_num(on).round() + np.nan_to_num(at_constant)
    return active


def _fewest(needed: Floats, sizes: Floats, may_run: Floats, committed: Floats) -> Floats:
    """At constant efficiency, the fewest machines that have the capacity needed, by their size."""
    if sizes.size == 1:
        count = _ratio(needed, np.full(needed.size, sizes[0]))
        machines = np.fmax(np.ceil(count - TOLERANCE), committed).clip(max=may_run)
        return np.where(count > TOLERANCE, machines, 0.0)[np.newaxis]
    on, left = np.zeros((sizes.size, needed.size)), needed - TOLERANCE * sizes[0]
    for k, size in enumerate(sizes):  # a machine is passed over if the next one can finish alone
        next_will_do = left <= sizes[k + 1 :].max(initial=0.0)
        on[k] = (left > 0) & (k >= sizes.size - may_run) & ~next_will_do
        left = left - size * on[k]
    return on


def _shares(unit: Unit, solved: Values, standby: dict[str, Floats]) -> dict[str, Floats]:
    if not unit.plant.mixed:
        return {}
    worth = {unit.plant.mixed: 1.0, **unit.plant.other_fuels}
    flows = {c: (solved(flow_key(unit, c)) - standby.get(c, 0.0)).clip(0) for c in worth}
    mix = np.sum([worth[name] * flows[name] for name in worth], axis=0)
    shares = {name: _ratio(flows[name], mix) for name in worth}
    shares[unit.plant.mixed] += mix <= 0
    return shares


def _load(flow: Floats, full: Floats) -> Floats:
    return np.clip(_ratio(flow, full), 0.0, 1.0)


def _ratio(flow: Floats, full: Floats) -> Floats:
    return np.divide(flow, full, out=np.zeros(full.size), where=full > 0)
