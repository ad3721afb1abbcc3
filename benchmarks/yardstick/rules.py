"""Which of a site's rules a schedule breaks, and what it costs, from the flows alone."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from yardstick.site import (
    PIPE_EFFICIENCY,
    PIPE_PRICE,
    STORE_LOSS,
    STORE_PRICE,
    CostTable,
    Schedule,
    Site,
    Unit,
)

TOLERANCE = 1e-4
"""Of the site's peak, or of a sum over the horizon."""

Excesses = Iterator[tuple[str, Any]]
"""Each rule, with the amounts in kW by which it is passed."""


def broken(site: Site, schedule: Schedule) -> list[str]:
    excesses = [*_balances(site, schedule), *_stores(site, schedule), *_pipes(site, schedule)]
    for node in site.nodes:
        excesses += _design_rules(site, schedule, node)
        for unit in site.parts:
            rules = _unit_rules(site, schedule, node, unit)
            excesses += [(f"{rule} of {unit.name} at {node}", excess) for rule, excess in rules]
    found = [rule for rule, excess in excesses if not np.max(excess) <= TOLERANCE * site.peak]
    carbon = sum(
        market.carbon * site.step * schedule.given[node, market.name, market.carrier].sum()
        for node in site.nodes
        for market in site.markets
        if market.carbon
    )
    return found + ["carbon cap"] * bool(carbon > (1 + TOLERANCE) * site.carbon_allowed)


def cost(site: Site, schedule: Schedule) -> float:
    """Without any penalty for unmet demand."""
    invested = sum(PIPE_PRICE * schedule.size[start, name] for name, start, _ in site.pipes)
    running = 0.0
    for node in site.nodes:
        if site.store:
            size, table = schedule.size[node, "store"], site.store_cost_table
            invested += _tabled(site, table, size) if table else STORE_PRICE * size
        for unit in site.parts:
            size, active = schedule.size[node, unit.name], _active(schedule, node, unit)
            invested += unit.purchase * (size > TOLERANCE * site.peak)
            if unit.cost_table:
                invested += unit.machines * _tabled(site, unit.cost_table, size / unit.machines)
            else:
                invested += unit.price * size
            running += unit.start_cost * np.diff(active).clip(min=0).sum()
            running += unit.running_cost * site.step * active.sum()
        for market in site.markets:
            flows = schedule.given if market.gives else schedule.taken
            running += site.step * market.price @ flows[node, market.name, market.carrier]
        if site.peak_charge:
            bought = schedule.given[node, "grid", "power"]
            for bill in np.unique(site.bill):
                billed = bought[site.bill == bill]
                running += site.peak_charge * billed.max() * billed.size * site.step / 24
    return float(site.annuity * invested + running)


def _tabled(site: Site, table: CostTable, size: float) -> float:
    return np.interp(size, *np.transpose(table)) * (size > TOLERANCE * site.peak)


def _off_table(table: CostTable, size: float) -> float:
    """How far a size is from those that can be bought, and from nothing."""
    return min(size, max(table[0][0] - size, size - table[-1][0])) if table else 0.0


def _design_rules(site: Site, schedule: Schedule, node: str) -> Excesses:
    for unit in site.units:
        sizes = [schedule.size[node, part.name] for part in unit.parts]
        if unit.limit and not unit.catalogue_size:
            yield f"largest size of {unit.name} at {node}", sum(sizes) - unit.limit * site.peak
        yield f"order of {unit.name} at {node}", np.diff(sizes, append=0)
        if unit.mode_of:
            host = schedule.size[node, unit.mode_of]
            yield f"size of the mode {unit.name} at {node}", abs(sizes[0] - unit.mode_size * host)
            running = schedule.on[node, unit.name] + schedule.on[node, unit.mode_of]
            yield f"one mode of {unit.mode_of} at {node}", host * (running - unit.machines)
    if site.reserve:
        in_hand = sum(
            _active(schedule, node, unit) - schedule.given[node, unit.name, "heat"]
            for unit in site.parts
        )
        yield f"spinning reserve at {node}", site.reserve - in_hand
    firm = np.array([unit.firm_heat * schedule.size[node, unit.name] for unit in site.parts])
    one = [unit.firm_heat * _machine(schedule, node, unit) for unit in site.parts]
    yield f"firm heat at {node}", site.firm and site.firm - firm.sum() + max(one)


def _machine(schedule: Schedule, node: str, unit: Unit) -> float:
    size = schedule.size[node, unit.name]
    return min(size, unit.catalogue_size or size / unit.machines)


def _active(schedule: Schedule, node: str, unit: Unit) -> np.ndarray:
    return _machine(schedule, node, unit) * schedule.on[node, unit.name].round()


def _unit_rules(site: Site, schedule: Schedule, node: str, unit: Unit) -> Excesses:
    size, active = schedule.size[node, unit.name], _active(schedule, node, unit)
    output = schedule.given[node, unit.name, unit.carrier]
    if unit.catalogue_size:
        yield "catalogue size", min(abs(size - unit.catalogue_size * np.arange(unit.machines + 1)))
    machine, available, points = _machine(schedule, node, unit), site.available(unit), unit.points
    yield "sizes on sale", _off_table(unit.cost_table, machine)
    yield "capacity", np.maximum(output - active, active - size)
    yield "outage", active - available * machine
    yield "minimum load", points[unit.carrier][0] * active - output

    load = output / np.where(active > 0, active, np.inf)
    for carrier in unit.curve:
        due = active * np.interp(load, points[unit.carrier], points[carrier])
        if carrier == unit.fuel:
            due += unit.standby * (size - active)
        flows = schedule.taken if carrier == unit.fuel else schedule.given
        yield f"{carrier} curve", abs(flows[node, unit.name, carrier] - due)

    change = np.diff(active, prepend=active[0])
    started, stopped = change.clip(min=0), (-change).clip(min=0)
    spells = np.split(started, 1 + np.flatnonzero(np.diff(available) < 0))  # an outage cuts short
    committed = np.concatenate([_lately(spell, site.steps_in(unit.min_up)) for spell in spells])
    yield "minimum up time", committed - active
    yield "minimum down time", _lately(stopped, site.steps_in(unit.min_down)) - (size - active)
    if unit.ramp:
        rise, allowed = np.diff(output, prepend=output[0]), unit.ramp * (active - started)
        yield "ramp", np.maximum(rise - started, -rise - stopped) - allowed


def _lately(values: np.ndarray, steps: int) -> np.ndarray:
    return np.convolve(values, np.ones(steps))[: values.size]


def _balances(site: Site, schedule: Schedule) -> Excesses:
    surplus = defaultdict(float, {key: -demand for key, demand in site.demand.items()})
    for sign, flows in ((1, schedule.given), (-1, schedule.taken)):
        for (node, tech, carrier), flow in flows.items():
            surplus[node, carrier] = surplus[node, carrier] + sign * flow
            yield f"direction of {tech} at {node}", -flow
    for (node, carrier), left in surplus.items():
        yield f"{carrier} balance at {node}", abs(left)


def _stores(site: Site, schedule: Schedule) -> Excesses:
    for node in site.nodes if site.store else ():
        level, key = schedule.level[node, "store"], (node, "store", "heat")
        kept = (1 - STORE_LOSS) ** site.step * np.roll(level, 1)
        charged = site.step * (schedule.taken[key] - schedule.given[key])
        yield f"store's balance at {node}", abs(kept + charged - level)
        size = schedule.size[node, "store"]
        yield f"store's size at {node}", np.maximum(level - size, -level)
        yield f"store's sizes on sale at {node}", _off_table(site.store_cost_table, size)


def _pipes(site: Site, schedule: Schedule) -> Excesses:
    for name, start, end in site.pipes:
        for here, there in ((start, end), (end, start)):
            sent, arrived = schedule.taken[here, name, "heat"], schedule.given[there, name, "heat"]
            yield f"loss of {name}", abs(PIPE_EFFICIENCY * sent - arrived)
            yield f"size of {name}", sent - schedule.size[start, name]
