"""A tech that is another mode of its host's machines, and what it takes over from that host."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from calliope_ext.curves import CurveSet
from calliope_ext.errors import InputError, Note
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import Plant
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed, suggestion
from calliope_ext.unit_names import UnitNames

MODE_OF, MODE_SIZE = "part_load_mode_of", "part_load_mode_size"

_PRICES = ("cost_flow_cap", "cost_flow_cap_curve", "cost_purchase")
_INVESTMENTS = (*_PRICES, "cost_source_cap", "cost_area_use")
_SAME_SIZE = 1e-3


def host_of(at: TechAtNode, curved: Sequence[TechAtNode]) -> TechAtNode | None:
    """Find the tech of which this one is a mode, among the `curved` techs at their nodes."""
    name = at.value(MODE_OF)
    if name is None:
        if at.values(MODE_SIZE):
            raise InputError(f"`{MODE_SIZE}` is for a mode. Add `{MODE_OF}`, or remove it.")
        return None
    here = {one.tech: one for one in curved if one.node == at.node and one.tech != at.tech}
    if name not in here:
        raise InputError(
            f"`{MODE_OF}` is `{name}`, which is no other active tech with a curve at this node."
            f"{suggestion(str(name), here)} Put both techs here with a curve each, or switch both "
            "off."
        )
    if further := here[name].value(MODE_OF):
        raise InputError(
            f"`{MODE_OF}` is `{name}`, which is itself a mode of `{further}`. Name the one tech "
            "that is bought, which has no such key."
        )
    return here[name]


def as_mode(plant: Plant, at: TechAtNode, carrier: str, curve: CurveSet, host: Unit) -> Plant:
    """Return a mode's plant with its host's machines, or refuse keys that belong to the host."""
    if priced := [key for key in _INVESTMENTS if any(at.values(key))]:
        raise InputError(
            f"it is a mode of `{host.tech}`, and so is bought with it. Move {listed(priced)} there."
        )
    if plant.standby:
        raise InputError(
            f"a machine that is off is in no mode. Give `part_load_standby` to `{host.tech}` alone."
        )
    own = [key for key in ("part_load_machines", "part_load_machines_max") if at.values(key)]
    if own and (plant.machines, plant.own_sizes) != (host.plant.machines, host.plant.own_sizes):
        raise InputError(f"it has the machines of `{host.tech}`. Remove its own {listed(own)}.")
    _check_host_price(TechAtNode(at.inputs, host.node, host.tech), host)
    return replace(
        plant,
        mode_of=host.tech,
        mode_size=_mode_size(at, carrier, curve, host),
        machines=host.plant.machines,
        own_sizes=host.plant.own_sizes,
        bought_singly=False,
    )


def with_modes_named(units: Sequence[Unit]) -> list[Unit]:
    """Return the units, of which each host now names its other modes."""
    named = []
    for unit in units:
        modes = {one.tech: one.plant.mode_size for one in units if one.host == unit.place}
        named.append(replace(unit, plant=replace(unit.plant, modes=modes)))
    return named


def within_host(unit: Unit, units: Mapping[tuple[str, str], Unit]) -> Unit:
    """Return a mode with the limits on size that its host has by now; any other unit as it is.

    A cost curve, a held design or a first schedule may have changed them since it was read.
    """
    if unit.host is None or unit.plant.given:
        return unit
    host, size = units[unit.host], unit.plant.mode_size
    most = unit.capacity_limits.get(unit.carrier)
    if host.capacity_max is not None:
        most = min(size * host.capacity_max, math.inf if most is None else most)
    limits = dict(unit.capacity_limits)
    if most is not None and not unit.unit_size:
        limits[unit.carrier] = most
    plant = replace(unit.plant, size_max=host.plant.size_max and size * host.plant.size_max)
    return replace(unit, capacity_max=most, capacity_limits=limits, plant=plant)


def _check_host_price(at: TechAtNode, host: Unit) -> None:
    """Refuse a price on a capacity that the other modes would never need, and so not pay for."""
    if any(any(at.values(key, host.carrier)) for key in _PRICES):
        return
    carriers = [host.slot(name) for name in at.carriers("carrier_in") + at.carriers("carrier_out")]
    if priced := [name for name in carriers if any(at.values("cost_flow_cap", name))]:
        raise InputError(
            f"`{host.tech}` is priced by its capacity for {listed(priced)}, and its modes follow "
            f"that for `{host.carrier}`, so they would be free. Price that one, or make "
            f"`{priced[0]}` its `part_load_carrier`."
        )


def _mode_size(at: TechAtNode, carrier: str, curve: CurveSet, host: Unit) -> float:
    given, stated = at.value(MODE_SIZE), _stated_ratio(at, carrier, host)
    if given is not None:
        if isinstance(given, str | bool) or not 0 < given < math.inf:
            raise InputError(
                f"`{MODE_SIZE}` is `{given}`. Give this mode's capacity for each unit of that of "
                f"`{host.tech}`, as a number above 0."
            )
        if stated and not math.isclose(given, stated, rel_tol=_SAME_SIZE):
            raise InputError(
                f"`{MODE_SIZE}` is {given:g}, and its size is {stated:.4g} times that of "
                f"`{host.tech}`. Remove one of the two."
            )
        return stated or float(given)
    if stated:
        return stated
    names = UnitNames.of(at.inputs)
    if names.power_of(carrier) != names.power_of(host.carrier):
        raise InputError(
            f"`{carrier}` and the `{host.carrier}` of `{host.tech}` are in different units. Give "
            f"`{MODE_SIZE}`: this mode's capacity for each unit of that tech's."
        )
    size, why = 1.0, "the curves do not both give a rating"
    if curve.rating and host.curve.rating:
        size = curve.rating / host.curve.rating
        why = f"the curves are rated at {curve.rating:.4g} and {host.curve.rating:.4g} kW"
    message = f"`{at.tech}` has {size:.4g} times the capacity of `{host.tech}`, as {why}."
    warnings.warn(f"{message} `{MODE_SIZE}` sets another.", Note, stacklevel=2)
    return size


def _stated_ratio(at: TechAtNode, carrier: str, host: Unit) -> float | None:
    """Return the ratio of the sizes that the model gives the mode and its host, if it does."""
    size = at.number("flow_cap_per_unit", carrier)
    if size is not None:
        if not host.unit_size or size <= 0:
            raise InputError(
                f"it is a mode of `{host.tech}`, so it can have a `flow_cap_per_unit`, above 0, "
                "only if that tech has one."
            )
        return size / host.unit_size
    capacity = at.number("flow_cap", carrier) if host.plant.given else None
    if capacity and host.capacity_max:
        return capacity / host.capacity_max
    return None
