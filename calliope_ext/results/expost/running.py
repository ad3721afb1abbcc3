"""How each unit ran in a schedule, and what its true curves say of that."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import calliope
import numpy as np
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints
from calliope_ext.model.units.plant import SOURCE, each
from calliope_ext.model.units.unit import Unit, cycling_share, lowest_load
from calliope_ext.results.expost.layout import Key, series
from calliope_ext.results.unit_flows import machines_of, parts

if TYPE_CHECKING:
    from calliope_ext.results.result import Result


def flow_key(unit: Unit, carrier: str) -> Key:
    return flow_parts(unit, carrier)[0][0]


def flow_parts(unit: Unit, carrier: str, machine: int | None = None) -> list[tuple[Key, float]]:
    """What sums to a flow as the curve means it; for a whole unit, with standby."""
    return [
        (
            unit_key(unit, name, None if of == SOURCE and not machine else unit.slot(of), machine),
            factor,
        )
        for name, of, factor in parts(unit, carrier, machine)
    ]


def unit_key(unit: Unit, name: str, carrier: str | None = None, machine: int | None = None) -> Key:
    if machine:
        return Key(each(name), unit.node, unit.tech, carrier, (machine,))
    return Key(name, unit.node, unit.tech, carrier)


def flow_per_capacity(unit: Unit, carrier: str, load: Floats, size: float) -> Floats:
    """Under the minimum load it is that at the minimum, less what cycling saves."""
    flow = unit.curve.at(carrier, np.maximum(load, unit.min_load), size)
    if unit.plant.cycling is None:
        return flow
    ends = [lowest_load(unit), unit.min_load]
    return flow * np.interp(load, ends, [cycling_share(unit, carrier), 1.0])


@dataclass(frozen=True)
class Running:
    """One unit in a schedule, or one of its machines. The arrays have an entry a timestep."""

    unit: Unit
    size: float
    """The capacity of one machine; of the largest, where they differ."""
    full: Floats
    """The load carrier's flow at full load of the machines that are on; 0 if none is."""
    load: Floats
    multipliers: dict[str, Floats]
    """By carrier, for all but the load carrier."""
    deviations: dict[str, Callable[[Floats], Floats]]
    """Likewise: see `CurveSet.deviation`."""
    machines: Floats
    """How many are on."""
    active: Floats
    """The capacity that is on."""
    standby: dict[str, Floats]
    """What those that are off draw, by input."""
    shares: dict[str, Floats]
    """For each fuel of a mix, its flow for each unit of the mix."""
    each: tuple["Running", ...] = ()
    """The machines, if they have sizes of their own, from the largest down."""
    machine: int | None = None
    """Of one of those, its number, if the schedule has flows for it."""

    @classmethod
    def of(cls, unit: Unit, inputs: xr.Dataset, solved: Callable[[Key], Floats]) -> Self:
        """`solved` gives a variable's values, or NaN if the model has no such variable."""

        def given(name: str, carrier: str = unit.carrier, default: float = 1.0) -> Floats:
            return series(inputs, unit_key(unit, name, unit.slot(carrier)), default)

        def flow(machine: int | None = None) -> Floats:
            terms = flow_parts(unit, unit.carrier, machine)
            return np.sum([np.nan_to_num(solved(at)) * factor for at, factor in terms], axis=0)

        plant, hours, numbers = unit.plant, given("timestep_resolution"), machines_of(unit)
        # Capacity is an input in operate mode.
        built = np.fmin(
            solved(unit_key(unit, "flow_cap", unit.carrier)), given("flow_cap", default=np.nan)
        )[0]
        built = (plant.given and unit.capacity_max) or max(np.nan_to_num(built, posinf=0.0), 0.0)
        sizes = np.array(
            [solved(unit_key(unit, "flow_cap", unit.carrier, k))[0] for k in numbers]
            or [unit.unit_size or built / plant.machines]
        ).clip(0)
        sizes[sizes <= TOLERANCE * sizes.max()] = 0
        on = np.array([solved(unit_key(unit, "part_load_on", None, k)) for k in numbers or [0]])
        full_hours, switched = hours * given("part_load_cap_multiplier"), not np.isnan(on).all()
        if not switched:
            may_run = given(
                "part_load_may_run", default=np.inf if unit.unit_size else plant.machines
            )
            committed = solved(unit_key(unit, "operating_units"))
            on = _fewest(_ratio(flow(), full_hours), sizes, may_run, committed)
        on = np.round(on) * (sizes > 0)[:, None]
        active = sizes @ on
        idle = hours * np.maximum(built - active, 0.0)
        standby = {carrier: share * idle for carrier, share in plant.standby.items()}
        drawn = standby if switched else {}
        main = flow() - sum(k * drawn.get(of, 0.0) for _, of, k in parts(unit, unit.carrier))
        whole = cls(
            unit,
            float(sizes[0]),
            active * full_hours,
            np.clip(_ratio(main, active * full_hours), 0.0, 1.0),
            {c: given("part_load_flow_multiplier", c) for c in unit.flows},
            {c: unit.curve.deviation(c, inputs.timesteps.values, hours) for c in unit.flows},
            on.sum(axis=0),
            active,
            standby,
            _shares(unit, solved, drawn),
        )

        def one(number: int, size: float, on: Floats) -> Running:
            full = size * on * full_hours
            load = np.clip(_ratio(flow(number), full), 0.0, 1.0) if switched else whole.load * on
            own = replace(whole, size=size, full=full, load=load, machines=on, active=size * on)
            return replace(own, standby={}, shares={}, machine=number if switched else None)

        return replace(whole, each=tuple(map(one, numbers, sizes.tolist(), on)))

    @property
    def carriers(self) -> tuple[str, ...]:
        """Those that have a true flow: the curve's, and the other fuels of its mix."""
        is_given = self.unit.plant.mixed in self.unit.flows
        return (*self.unit.flows, *(self.unit.plant.other_fuels if is_given else ()))

    def curve(self, carrier: str, load: Floats, steps: Ints) -> Floats:
        """Flow per unit of capacity in some timesteps."""
        loads = np.ones(self.full.size)
        loads[steps] = np.maximum(load, self.unit.min_load)
        flow = flow_per_capacity(self.unit, carrier, load, self.size)
        return flow * self.deviations[carrier](loads)[steps]

    def scale(self, carrier: str) -> Floats:
        return self.full * self.multipliers[carrier]

    def true_flow(self, carrier: str) -> Floats:
        """With standby. The fuels of a mix keep their shares of it."""
        column = str(self.unit.plant.mixed) if carrier in self.shares else carrier
        flow = np.zeros(self.full.size)
        for run in self.each or [self]:
            if (on := np.flatnonzero(run.full > 0)).size:
                flow[on] += run.scale(column)[on] * run.curve(column, run.load[on], on)
        return flow * self.shares.get(carrier, 1.0) + self.standby.get(carrier, 0.0)


def _fewest(needed: Floats, sizes: Floats, may_run: Floats, committed: Floats) -> Floats:
    """At constant efficiency, the fewest machines that have the capacity needed, by their size."""
    if sizes.size == 1:
        count = _ratio(needed, np.full(needed.size, sizes[0]))
        machines = np.fmax(np.ceil(count - TOLERANCE), committed).clip(max=may_run)
        return (machines * (count > TOLERANCE))[np.newaxis]
    on, left = np.zeros((sizes.size, needed.size)), needed - TOLERANCE * sizes[0]
    for k, size in enumerate(sizes):  # a machine is passed over if the next one can finish alone
        next_will_do = left <= sizes[k + 1 :].max(initial=0.0)
        on[k] = (left > 0) & (k >= sizes.size - may_run) & ~next_will_do
        left = left - size * on[k]
    return on


def _shares(
    unit: Unit, solved: Callable[[Key], Floats], standby: dict[str, Floats]
) -> dict[str, Floats]:
    if not unit.plant.mixed:
        return {}
    worth = {unit.plant.mixed: 1.0, **unit.plant.other_fuels}
    flows = {c: (solved(flow_key(unit, c)) - standby.get(c, 0.0)).clip(0) for c in worth}
    mix = np.sum([worth[name] * flows[name] for name in worth], axis=0)
    shares = {name: _ratio(flows[name], mix) for name in worth}
    shares[unit.plant.mixed] += mix <= 0
    return shares


def solved_model(result: "Result") -> calliope.Model:
    if result.model is None:
        raise InputError(
            f"The run ended as `{result.summary.status}` and has no schedule to analyse. "
            "Mend the model or allow more time, and solve it again."
        )
    return result.model


def running_units(result: "Result") -> list[Running]:
    model = solved_model(result)
    solved = partial(series, model.results)
    return [Running.of(fitted.unit, model.inputs, solved) for fitted in result.units]


def unit_loads(result: "Result") -> xr.DataArray:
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
