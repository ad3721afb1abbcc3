"""What a tech can really give at full load, in the timestep in which that is least.

All flows are for each unit of the tech's capacity, which is the `flow_cap` of its rated carrier.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from calliope_ext.model.units.efficiency_laws import BALANCE, Law, OwnLaws, flow_ratios
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.machines import Machines
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.unit import Unit

_TOLERANCE = 1e-9
_LOADS = 1001

SizeName = tuple[str, str | None]
"""One of Calliope's variables of size, with its carrier if it is `flow_cap`."""


@dataclass(frozen=True)
class FirmLimit:
    """The capacity that a tech can use is at most a constant, plus so much for each other size."""

    per_size: Mapping[SizeName, float] = field(default_factory=dict)
    constant: float = 0.0


@dataclass(frozen=True)
class FullLoad:
    """A tech's outputs at full load, and by name the limits that may keep it from full load."""

    outputs: Mapping[str, float]
    limits: Mapping[str, FirmLimit] = field(default_factory=dict)


def full_load(
    at: TechAtNode, rated: str, wanted: Sequence[str], unit: Unit | None, laws: OwnLaws
) -> FullLoad:
    """Work out the `wanted` outputs of a tech. One that nothing ties to `rated` is left out."""
    if unit:
        return _on_curve(at, unit, wanted, laws.of(at, rated, ()).laws_in_every_timestep())
    kind = at.value("base_tech")
    if kind == "transmission":
        return FullLoad({name: _through_link(at, name) for name in wanted})
    if kind == "conversion" and not at.value("include_storage"):
        return _by_laws(at, rated, wanted, laws.of(at, rated, ()).laws_in_every_timestep())
    if rated not in wanted:
        return FullLoad({})
    return FullLoad({rated: _least(at, rated, "flow_out_parasitic_eff")}, _upstream(at, rated))


def multiplier(at: TechAtNode, unit: Unit, carrier: str | None) -> np.ndarray:
    """Return the horizon's factors on a unit's flow at full load, or else on its capacity."""
    multipliers = unit.curve.multipliers
    if multipliers is None:
        return np.ones(1)
    factors = [multipliers.capacity]
    if carrier:
        factors.append(multipliers.flows.get(carrier))
    series = [factor for factor in factors if factor is not None]
    if not series:
        return np.ones(1)
    product = functools.reduce(operator.mul, series)
    if multipliers.is_fixed:
        return product.to_numpy()
    starts = at.inputs.indexes["timesteps"]
    end = starts[-1] + np.timedelta64(int(3600 * at.inputs.timestep_resolution[-1]), "s")
    first = max(product.index.searchsorted(starts[0], "right") - 1, 0)
    return product.iloc[first : max(product.index.searchsorted(end), first + 1)].to_numpy()


def only_sends(at: TechAtNode) -> bool:
    """Say whether this is the end of a one-way link at which nothing arrives."""
    return bool(at.value("one_way")) and at.value("link_from") == at.node


def _least(at: TechAtNode, carrier: str, *efficiencies: str) -> float:
    return float(_product(at, carrier, *efficiencies).min())


def _product(at: TechAtNode, carrier: str, *efficiencies: str) -> xr.DataArray:
    product = xr.DataArray(1.0)
    for key in efficiencies:
        product = product * at.array(key, carrier).fillna(1.0)
    return product


def _through_link(at: TechAtNode, carrier: str) -> float:
    """A link has one capacity, which limits both what is sent and what arrives."""
    if only_sends(at):
        return 0.0
    far = at.value("link_to" if at.value("link_from") == at.node else "link_from")
    sender = TechAtNode(at.inputs, far, at.tech)
    distance = at.number("distance")
    distance = 1.0 if distance is None else distance
    sent = _product(sender, carrier, "flow_in_eff")
    sent = sent * _product(sender, carrier, "flow_in_eff_per_distance") ** distance
    arrives = sent * _product(at, carrier, "flow_out_eff")
    arrives = arrives * _product(at, carrier, "flow_out_eff_per_distance") ** distance
    return float((arrives.clip(max=1) * _product(at, carrier, "flow_out_parasitic_eff")).min())


def _upstream(at: TechAtNode, output: str) -> dict[str, FirmLimit]:
    """Find the limits on a supply or a store: its source or inputs, and what it has stored."""
    kind, efficiency = at.value("base_tech"), _least(at, output, "flow_out_eff")
    stored: dict[SizeName, float] = {}
    if kind == "storage" or at.value("include_storage"):
        usable = 1 - max(at.values("storage_discharge_depth"), default=0)
        hours = float(at.inputs.timestep_resolution.max())
        stored["storage_cap", None] = efficiency * usable / hours
    if kind == "storage":
        return {"stored_energy": FirmLimit(stored)}
    if kind == "conversion":
        taken: dict[SizeName, float] = {
            ("flow_cap", name): efficiency * _least(at, name, "flow_in_eff")
            for name in at.carriers("carrier_in")
        }
        return {"any_input": FirmLimit(taken | stored)}
    per_source = _least(at, output, "flow_out_eff", "source_eff")
    return {
        name: FirmLimit({**limit.per_size, **stored}, limit.constant)
        for name, limit in _source_limits(at, output, per_source).items()
    }


def _source_limits(at: TechAtNode, output: str, per_source: float) -> dict[str, FirmLimit]:
    """Find the limits on a source, each unit of which lets the tech use `per_source` of capacity.

    Of a source that varies, `firm_share` says how far it is relied on, up to its best timestep.
    """
    limits = {"source_capacity": FirmLimit({("source_cap", None): per_source})}
    available = at.array("source_use_equals").fillna(at.array("source_use_max")).fillna(np.inf)
    power = per_source * available / at.inputs.timestep_resolution
    best = float(power.max())
    if power.min() < best:
        best /= at.value("firm_share", output) or 1.0
    scaled_by = at.value("source_unit")
    if not math.isfinite(best):
        return limits
    if scaled_by == "per_area":
        limits["source_available"] = FirmLimit({("area_use", None): best})
    elif scaled_by == "per_cap":
        limits["source_available"] = FirmLimit({("flow_cap", output): best})
    else:
        limits["source_available"] = FirmLimit(constant=best)
    return limits


def _by_laws(at: TechAtNode, rated: str, wanted: Sequence[str], laws: list[Law]) -> FullLoad:
    """Work out a conversion tech without a curve, by Calliope's balance and the user's ratios."""
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    main = rated if rated in wanted else wanted[0]
    # In Calliope's balance alone, any input will do, and other outputs need not be made.
    tied = {name for law in laws if law.constraint != BALANCE for name in law.factors}
    fuels = [name for name in ins if name not in tied and name not in outs]
    flows = [c for c in dict.fromkeys(ins + outs) if c != main and (c in tied or c == rated)]
    flows = [name for name in flows if name not in fuels]
    without_fuel = [law for law in laws if not set(law.factors) & set(fuels)]
    per_main = flow_ratios(without_fuel, main, flows)
    by_fuel = {}
    for fuel in fuels:
        if ratios := flow_ratios(laws, main, [*flows, fuel]):
            by_fuel[fuel] = ratios
    if by_fuel:
        per_main = by_fuel.get(rated) or next(iter(by_fuel.values()))
    per_main = per_main | {main: np.ones(1)}
    if rated not in per_main or not (per_main[rated] > 0).all():
        return FullLoad({})

    def capacity_for(carrier: str, ratio: np.ndarray) -> float:
        """Return the `flow_cap` that each unit of the main output needs."""
        net = _least(at, carrier, "flow_out_parasitic_eff") if carrier in outs else 1.0
        return float(ratio.max()) / net

    most = 1 / capacity_for(rated, per_main[rated])
    outputs = {name: most * float(per_main[name].min()) for name in wanted if name in per_main}
    needs = {
        name: most * capacity_for(name, ratio)
        for name, ratio in per_main.items()
        if name != rated and name not in by_fuel
    }
    limits = _capacity_limits(needs)
    if by_fuel and rated not in by_fuel:
        drawn = {fuel: most * capacity_for(fuel, ratios[fuel]) for fuel, ratios in by_fuel.items()}
        limits["any_input"] = FirmLimit({("flow_cap", c): 1 / need for c, need in drawn.items()})
    return FullLoad(outputs, limits)


def _on_curve(at: TechAtNode, unit: Unit, wanted: Sequence[str], laws: list[Law]) -> FullLoad:
    """Work out a unit by its true curve, and by the user's ratios for flows that it lacks."""
    by_size = {
        name: np.array([curve.flows[name][-1] for curve in unit.curve.curves])
        for name in unit.flows
    }
    laws = [law for law in laws if law.constraint not in unit.replaces]
    tied = sorted({name for law in laws for name in law.factors} - {unit.carrier, *unit.flows})
    laws += [
        Law("", None, {unit.carrier: np.array([flow.min()]), name: -np.ones(1)}, frozenset())
        for name, flow in by_size.items()
    ]
    flows = flow_ratios(laws, unit.carrier, [*tied, *by_size]) if tied else {}
    flows |= by_size | {unit.carrier: np.ones(1)}
    outputs = {name: float(flows[name].min()) for name in wanted if name in flows}

    # By default a unit counts at its least capacity multiplier, and needs its flows for that alone.
    available = multiplier(at, unit, None)
    relied_on = available.max() if at.values("firm_share") else available.min()
    factors = {}
    for name in flows.keys() - {unit.carrier, *unit.uncapped}:
        own = multiplier(at, unit, unit.slot(name))
        on_flow = np.divide(own, available, out=np.zeros(own.size), where=available > 0)
        factors[name] = float(relied_on * on_flow.max())
    needs = {name: factor * float(flows[name].max()) for name, factor in sorted(factors.items())}

    limits = _capacity_limits(
        {c: k for c, k in needs.items() if c not in (SOURCE, unit.plant.mixed)}
    )
    if needs.get(SOURCE):
        limits |= _source_limits(at, unit.carrier, 1 / needs[SOURCE])
    if (mixed := unit.plant.mixed) and needs.get(mixed):
        worth = {mixed: 1.0, **unit.plant.other_fuels}
        limits["any_input"] = FirmLimit(
            {("flow_cap", c): k / needs[mixed] for c, k in worth.items()}
        )
    if (most := _throttled(at, unit, factors)) is not None:
        limits["part_load"] = FirmLimit(constant=most)
    return FullLoad(outputs, limits)


def _capacity_limits(needs: Mapping[str, float]) -> dict[str, FirmLimit]:
    """Turn the `flow_cap` that each carrier needs into a limit for each."""
    return {
        f"{carrier}_capacity": FirmLimit({("flow_cap", carrier): 1 / need})
        for carrier, need in needs.items()
        if need > 0
    }


def _throttled(at: TechAtNode, unit: Unit, factors: Mapping[str, float]) -> float | None:
    """Find the most capacity in use where limited inputs hold machines of a known size back.

    They then run at part load, on their curve, or cannot reach their minimum load at all.
    """
    machines = Machines.of(at, unit.carrier, unit)
    size, count = machines.catalogue_size, machines.count
    if size is None and machines.least == machines.most and not machines.own_sizes:
        size = machines.most / count
    limits = {}
    for name in set(unit.inputs) & set(factors) - {unit.plant.mixed}:
        limit = at.number("source_cap_max" if name == SOURCE else "flow_cap_max", name)
        if limit is not None and factors[name]:
            limits[name] = limit / factors[name]
    if not size or not limits:
        return None

    def machines_fed(loads: np.ndarray) -> np.ndarray:
        running = np.full(loads.size, np.inf if machines.catalogue_size else float(count))
        for name, limit in limits.items():
            drawn = size * unit.curve.at(name, loads, size)
            fed = np.divide(limit, drawn, out=np.full(loads.size, np.inf), where=drawn > 0)
            running = np.minimum(running, np.floor(fed + _TOLERANCE))
        return running

    # The best load is full load, or one at which some number of machines takes all of an input.
    grid = np.linspace(max(unit.min_load, _TOLERANCE), 1, _LOADS)
    counts = np.unique(machines_fed(grid))
    counts = counts[(counts > 0) & np.isfinite(counts)]
    loads = grid
    for name, limit in limits.items():
        drawn = size * unit.curve.at(name, grid, size)
        loads = np.append(loads, np.interp(limit / counts, drawn, grid))
    most = float(np.max(size * loads * machines_fed(loads)))
    return most if math.isfinite(most) else None
