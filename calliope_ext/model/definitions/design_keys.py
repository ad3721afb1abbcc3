"""Cost curves and N+1 in a model's definition. They are for any tech, and depend on no fit."""

import copy
import logging
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import calliope
import numpy as np

from calliope_ext.errors import Faults, Note, PartLoadWarning, concerning
from calliope_ext.fitting import fit_cost_curve
from calliope_ext.model.definitions.assembly import block_at, tech_block
from calliope_ext.model.definitions.indexed import indexed, number
from calliope_ext.model.definitions.stores import store_switches
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.reading.lifetimes import check_lifetime
from calliope_ext.model.units.cost_curves import CostCurveReader, PricedMachines
from calliope_ext.model.units.efficiency_laws import BALANCE, OwnLaws
from calliope_ext.model.units.firm import (
    DEMAND,
    SHARE,
    Firm,
    check_reserve,
    firm_demands,
    in_one_mode,
    read_firm,
)
from calliope_ext.model.units.firm_output import FirmLimit
from calliope_ext.model.units.keys import (
    COST_CURVES,
    DESIGN_KEYS,
    TechAtNode,
    active_places,
    declared_keys,
)
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed

LOGGER = logging.getLogger(__name__)

_UnitsByPlace = Mapping[tuple[str, str], Unit]
"""Units by node and tech."""

_TOLERANCE = 1e-9
_PIECE = ("cost_curves", "curve_machines", "cost_pieces")
_ROW = ("cost_curves", "cost_rows")
_DIMS = {
    "carrier": ("cost_curves", "carriers"),
    "low": _PIECE,
    "high": _PIECE,
    "slope": (*_PIECE, "costs"),
    "intercept": (*_PIECE, "costs"),
    "table_size": _ROW,
    "table": (*_ROW, "costs"),
}


def design_keys(model: calliope.Model) -> list[str]:
    """Name the model's keys of cost curves and N+1. One that its own math declares is not ours."""
    theirs = declared_keys(model)
    if theirs & {DEMAND, SHARE}:
        theirs |= {DEMAND, SHARE}
    return [key for key in DESIGN_KEYS if key in model.inputs and key not in theirs]


def with_design_keys(
    definition: Definition, model: calliope.Model, units: Sequence[Unit]
) -> tuple[Definition, tuple[Unit, ...]]:
    """Add the inputs that depend on no fit: those of stores, cost curves and N+1.

    Args:
        definition: The resolved definition.
        model: The model as plain Calliope reads it.
        units: Its units, which are returned limited to the sizes of their cost curves.
    """
    data = copy.deepcopy(definition.data)
    for switch in store_switches(model):
        block_at(data, "data_definitions")[switch] = True
    keys = design_keys(model)
    by_place = {unit.place: unit for unit in units}
    if keys and model.config.init.mode == "operate":
        message = f"Operate mode buys nothing, so it ignores {listed(keys)}."
        warnings.warn(message, Note, stacklevel=2)
    elif keys:
        with Faults() as faults:
            with faults.gathering():
                by_place |= _add_cost_curves(data, model, definition.source, by_place)
            if DEMAND in keys or SHARE in keys:
                _add_firm(data, model, by_place)
    return replace(definition, data=data), tuple(by_place.values())


def with_whole_cost_curves(
    definition: Definition, model: calliope.Model, at: TechAtNode, unit: Unit | None
) -> Definition:
    """Return the definition with one tech's cost curves not cut at its limits on capacity."""
    inputs = at.inputs.drop_vars(["flow_cap_max", "storage_cap_max"], errors="ignore")
    unlimited, reader = replace(at, inputs=inputs), CostCurveReader(model, definition.source)
    with warnings.catch_warnings(action="ignore", category=PartLoadWarning):  # given at reading
        curves = [reader.read(unlimited, key, unit) for key in COST_CURVES if at.values(key)]
    data = copy.deepcopy(definition.data)
    tech_block(data, at).update(_cost_data(at, curves))
    return replace(definition, data=data)


def _add_cost_curves(
    data: dict[str, Any], model: calliope.Model, source: Path, units: _UnitsByPlace
) -> _UnitsByPlace:
    """Write each tech's cost curves into `data`, and return the units that they limit in size."""
    keys = [key for key in design_keys(model) if key in COST_CURVES]
    reader, limited = CostCurveReader(model, source), {}
    with Faults() as faults:
        for at in active_places(model.inputs):
            unit = units.get((at.node, at.tech))
            with faults.gathering(), concerning(at.name):
                curves = []
                for key in filter(at.values, keys):
                    curves.append(reader.read(at, key, unit))
                    check_lifetime(model, at.node, at.tech, key, list(curves[-1].table.costs))
                if curves:
                    tech_block(data, at).update(_cost_data(at, curves))
                if curves and unit and not unit.unit_size:
                    limited[at.node, at.tech] = _within(curves[0], unit, at)
    return limited


def _within(priced: PricedMachines, unit: Unit, at: TechAtNode) -> Unit:
    """Return the unit with the largest size of its cost curve as a limit, and so as its big-M."""
    largest = float(priced.table.size[-1])
    unit = replace(unit, plant=replace(unit.plant, size_max=largest))
    most = largest * unit.plant.machines
    if most >= priced.machines.most:
        return unit
    carriers = map(unit.slot, at.carriers("carrier_in") + at.carriers("carrier_out"))
    limits = {name: at.number("flow_cap_max", name) for name in carriers} | {unit.carrier: most}
    given = {name: limit for name, limit in limits.items() if limit is not None}
    return replace(unit, capacity_max=most, capacity_limits=given)


def _cost_data(at: TechAtNode, curves: Sequence[PricedMachines]) -> dict[str, Any]:
    values: dict[str, dict[tuple[Any, ...], Any]] = defaultdict(dict)
    for priced in curves:
        LOGGER.info("%s: %s: %s", at.name, priced.table.source, priced.table.describe())
        kind = "flow_cap" if priced.machines.carrier else "storage_cap"
        share = 0.5 if at.value("base_tech") == "transmission" else 1.0  # for each end of a link
        for name, own in _pieces(priced, share).items():
            values[name] |= {(kind, *labels): value for labels, value in own.items()}
    return {f"part_load_cost_{name}": indexed(own, *_DIMS[name]) for name, own in values.items()}


def _pieces(priced: PricedMachines, share: float) -> dict[str, dict[tuple[Any, ...], Any]]:
    """Return one curve's inputs. Equal machines are priced as one so many times as large."""
    machines, table = priced.machines, priced.table
    values: dict[str, dict[tuple[Any, ...], Any]] = defaultdict(dict)
    if machines.carrier:
        values["carrier"][machines.carrier,] = True
    if size := machines.catalogue_size:
        values["slope"] = {
            (1, "p1", c): share * float(table.at(c, size)) / size for c in table.costs
        }
        return values
    fit, times = fit_cost_curve(table), 1 if machines.own_sizes else machines.count
    sizes = times * fit.size
    for machine in range(1, machines.count // times + 1):
        most = machines.most / machine  # the narrower a piece, the tighter the relaxation
        for low in range(max(1, int((sizes[:-1] < most).sum()))):
            high, piece = min(low + 1, sizes.size - 1), (machine, f"p{low + 1}")
            values["low"][piece], values["high"][piece] = sizes[low], min(sizes[high], most)
            for name, costs in fit.costs.items():
                first, last = share * times * costs[[low, high]]
                slope = (last - first) / ((sizes[high] - sizes[low]) or 1.0)
                intercept = first - slope * sizes[low]
                values["slope"][*piece, name] = slope
                if abs(intercept) <= _TOLERANCE * last:
                    intercept = 0.0
                values["intercept"][*piece, name] = intercept
    if fit.size.size >= table.size.size:  # the pieces are the table, so ex-post needs no more
        return values
    for row in range(table.size.size):
        values["table_size"][row + 1,] = times * table.size[row]
        values["table"] |= {(row + 1, c): share * times * table.costs[c][row] for c in table.costs}
    return values


def _add_firm(data: dict[str, Any], model: calliope.Model, units: _UnitsByPlace) -> None:
    """Write into `data` what each tech counts towards the firm demand at its node."""
    places = active_places(model.inputs)
    demands = firm_demands(model)
    laws = OwnLaws(model, [BALANCE])
    if DEMAND not in model.inputs:
        message = f"`{SHARE}` does nothing, as no node has a `{DEMAND}`."
        warnings.warn(message, PartLoadWarning, stacklevel=3)
    with Faults() as faults:
        for node, demand in demands.items():
            counting = {}
            with faults.gathering():
                for at in (at for at in places if at.node == node):
                    with concerning(at.name):
                        firm = read_firm(at, list(demand), units.get((node, at.tech)), laws)
                    if firm:
                        counting[at.tech] = firm
                counting = in_one_mode(counting, [u for u in units.values() if u.node == node])
                for tech, firm in counting.items():
                    block = tech_block(data, TechAtNode(model.inputs, node, tech))
                    _add_firm_tech(block, firm, demand)
                for carrier in demand:
                    check_reserve(node, carrier, counting)


def _add_firm_tech(block: dict[str, Any], firm: Firm, demand: Mapping[str, float]) -> None:
    machines = firm.machines
    block["part_load_firm_carrier"] = machines.carrier
    rates = {(carrier,): rate for carrier, rate in firm.rates.items()}
    if other_end := block.get("part_load_firm_rate"):  # the ends of a link share one block
        for (carrier,), rate in zip(other_end["index"], other_end["data"], strict=True):
            rates[carrier,] = min(rate, rates.get((carrier,), rate))
    block["part_load_firm_rate"] = indexed(rates, "carriers")
    block |= _limit_data(firm.limits)
    if size := machines.catalogue_size:
        needed = max(demand[carrier] / rate for carrier, rate in firm.rates.items())
        enough = number(size * (np.ceil(needed / size) + 1))
        block["part_load_firm_size"] = size
        block["part_load_firm_enough"] = max(enough, block.get("part_load_firm_enough", 0))
    elif machines.own_sizes:
        block["part_load_firm_largest"] = indexed({(1,): True}, "curve_machines")
    elif machines.count > 1:
        block["part_load_firm_machines"] = machines.count


def _limit_data(limits: Mapping[str, FirmLimit]) -> dict[str, Any]:
    values: dict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
    for name, limit in limits.items():
        values["constant"][name,] = limit.constant
        for (variable, carrier), factor in limit.per_size.items():
            values[f"per_{variable}"][(name, carrier) if carrier else (name,)] = factor
    data = {}
    for term, own in values.items():
        dims = ("firm_limits", "carriers") if term == "per_flow_cap" else ("firm_limits",)
        data[f"part_load_firm_{term}"] = indexed(own, *dims)
    return data
