"""Techs that are modes of the same machines, in a model's definition. This depends on no fit."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import calliope

from calliope_ext.model.definitions.assembly import block_at
from calliope_ext.model.definitions.indexed import indexed
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.timeline import Timeline, machines_available
from calliope_ext.model.units.unit import Unit


def with_modes(definition: Definition, model: calliope.Model, units: Sequence[Unit]) -> Definition:
    """Add the inputs that make each host and its modes one set of machines.

    Args:
        definition: The resolved definition.
        model: The model as plain Calliope reads it.
        units: Its units.
    """
    hosts = [unit for unit in units if unit.plant.modes]
    if not hosts:
        return definition
    data, timeline = copy.deepcopy(definition.data), Timeline.of(model)
    for host in hosts:
        members = [host, *(unit for unit in units if unit.host == host.place)]
        is_unlimited = host.plant.given and host.capacity_max is None
        for unit in members:
            at = TechAtNode(model.inputs, *unit.place)
            block = block_at(data, "nodes", unit.node, "techs", unit.tech)
            block |= _sizes(at, unit)
            if is_unlimited:
                continue
            block |= _member(unit, host)
            if unit is host:
                block |= _host(host) | _outages(at, members, timeline)
    return replace(definition, data=data)


def _sizes(at: TechAtNode, unit: Unit) -> dict[str, Any]:
    """Return those of Calliope's own keys of size that follow from the host's."""
    sizes = {"flow_cap_per_unit": unit.unit_size}
    if unit.plant.given:
        sizes["flow_cap"] = unit.capacity_max
    carriers = [unit.slot(name) for name in at.carriers("carrier_in") + at.carriers("carrier_out")]
    data = {}
    for key, size in sizes.items():
        if size is not None and at.number(key, unit.carrier) is None:
            values = {name: at.number(key, name) for name in carriers} | {unit.carrier: size}
            given = {(name,): value for name, value in values.items() if value is not None}
            data[key] = indexed(given, "carriers")
    return data


def _member(unit: Unit, host: Unit) -> dict[str, Any]:
    share = {(_label(host),): 1 / unit.plant.mode_size}
    data: dict[str, Any] = {"part_load_mode_share": indexed(share, "mode_sets")}
    if unit is not host and not unit.plant.given:
        follows = {(unit.carrier, _label(host)): True}
        data["part_load_mode_follows"] = indexed(follows, "carriers", "mode_sets")
    if unit.plant.down_steps != 1:
        data["part_load_mode_rests"] = True
    return data


def _host(host: Unit) -> dict[str, Any]:
    plant, rated = host.plant, {(host.carrier, _label(host)): True}
    data: dict[str, Any] = {"part_load_mode_host": indexed(rated, "carriers", "mode_sets")}
    if plant.own_sizes:
        each = {(_label(host), number): 1 for number in range(1, plant.machines + 1)}
        data["part_load_each_mode_machines"] = indexed(each, "mode_sets", "curve_machines")
    elif not host.unit_size:
        data["part_load_mode_machines"] = indexed({(_label(host),): plant.machines}, "mode_sets")
    if plant.standby:
        data["part_load_mode_standby"] = True
    return data


def _outages(at: TechAtNode, members: Sequence[Unit], timeline: Timeline) -> dict[str, Any]:
    """Return the host's inputs for the timesteps in which only some equal machines may run."""
    host = members[0]
    available, machines = machines_available(host, at, timeline)
    may_run = timeline.by_label(available, (available > 0) & (available < machines))
    if host.plant.own_sizes or not may_run:
        return {}
    counts = {"part_load_mode_may_run": may_run}
    cut = [unit.plant.going_out for unit in members if unit.plant.going_out]
    if len(cut) > 1:
        falls = timeline.falls(available)
        times = timeline.by_label(falls, falls > 0)
        counts["part_load_mode_going_out"] = {
            time: max(own.get(time, 0) for own in cut) for time in times
        }
    return {
        name: indexed(
            {(_label(host), time): n for time, n in own.items()}, "mode_sets", "timesteps"
        )
        for name, own in counts.items()
        if own
    }


def _label(host: Unit) -> str:
    """Name a set. Calliope refuses an index that has the tech's own name twice."""
    return f"modes_of_{host.tech}"
