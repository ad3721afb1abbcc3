"""Spinning reserve in a model's definition: which techs count towards it. It depends on no fit."""

import copy
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import calliope
import xarray as xr

from calliope_ext.errors import Faults, InputError, PartLoadWarning, concerning
from calliope_ext.model.definitions.assembly import tech_block
from calliope_ext.model.definitions.indexed import indexed
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.units.firm_output import only_sends
from calliope_ext.model.units.keys import RESERVE_KEYS, TechAtNode, active_places, declared_keys
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed

DEMAND, SHARE = RESERVE_KEYS


def has_reserve(model: calliope.Model) -> bool:
    """Say whether the model has our keys of reserve. Those that its own math declares are not."""
    theirs = declared_keys(model)
    return any(key in model.inputs for key in RESERVE_KEYS) and not theirs & set(RESERVE_KEYS)


def with_reserve(
    definition: Definition, model: calliope.Model, units: Sequence[Unit]
) -> Definition:
    """Add to each tech what it counts towards the `reserve_demand` at its node.

    Args:
        definition: The resolved definition.
        model: The model as plain Calliope reads it.
        units: Its units.
    """
    if not has_reserve(model):
        return definition
    demands = _demands(model.inputs)
    if not demands:
        _warn(f"`{SHARE}` and `{DEMAND}` do nothing, as no node has a `{DEMAND}` above 0.")
    data, by_place = copy.deepcopy(definition.data), {unit.place: unit for unit in units}
    places = active_places(model.inputs)
    with Faults() as faults:
        for node, carriers in demands.items():
            held: set[str] = set()
            with faults.gathering():
                for at in (at for at in places if at.node == node):
                    unit = by_place.get((node, at.tech))
                    with concerning(at.name):
                        counting = _counting(at, carriers, unit)
                    if counting:
                        tech_block(data, at).update(_tech_data(at, counting, unit, model))
                        held.update(counting)
                if lacking := [name for name in carriers if name not in held]:
                    raise InputError(
                        f"`{node}` has a `{DEMAND}` for {listed(lacking)}, and no tech counts "
                        f"towards it. Give a `{SHARE}` to those that should, of the techs that are "
                        "no store and have no part-load curve."
                    )
    return replace(definition, data=data)


def _demands(inputs: xr.Dataset) -> dict[str, list[str]]:
    """By node, the carriers that have a demand for reserve in any timestep."""
    if DEMAND not in inputs:
        return {}
    given = inputs[DEMAND]
    if "carriers" not in given.dims or set(given.dims) - {"nodes", "carriers", "timesteps"}:
        raise InputError(
            f"`{DEMAND}` belongs to a node, and is indexed by carriers, and by timesteps if it "
            f"varies, as in `{DEMAND}: {{data: ..., index: electricity, dims: carriers}}`."
        )
    for value in given.to_series().dropna().unique().tolist():
        if isinstance(value, str | bool) or not 0 <= value < math.inf:
            raise InputError(f"`{DEMAND}` is `{value}`. Give a power of 0 or more.")
    is_wanted = (given.astype(float) > 0).broadcast_like(inputs.nodes)
    if "timesteps" in is_wanted.dims:
        is_wanted = is_wanted.any("timesteps")
    by_place = is_wanted.transpose("nodes", "carriers").to_series()
    demands: dict[str, list[str]] = {}
    for node, carrier in by_place.index[by_place]:
        demands.setdefault(node, []).append(carrier)
    return demands


def _counting(at: TechAtNode, demanded: Sequence[str], unit: Unit | None) -> list[str]:
    """Name the outputs of a tech that count."""
    if only_sends(at):
        return []
    outputs, counting = at.carriers("carrier_out"), []
    for carrier in (name for name in demanded if name in outputs):
        shares = at.values(SHARE, carrier)
        for share in shares:
            if isinstance(share, str) or not 0 <= share <= 1:
                raise InputError(f"`{SHARE}` is `{share}`. Give a share from 0 to 1.")
        if not (any(shares) if shares else unit or _is_store(at)):
            continue
        if unit and carrier not in (unit.carrier, *unit.outputs, *unit.plant.loss_factors):
            _warn(
                f"`{at.tech}`: its curve has no column for `{carrier}`, so that holds no reserve."
            )
        else:
            counting.append(carrier)
    if (
        not outputs
        and "techs" in at.inputs.get(SHARE, xr.DataArray()).dims
        and any(at.values(SHARE))
    ):
        _warn(f"`{at.tech}`: `{SHARE}` does nothing, as only what gives a carrier holds reserve.")
    if counting and unit and SOURCE in unit.inputs and at.values("source_use_max"):
        _warn(
            f"`{at.tech}`: its reserve is that of its running machines, even where its source "
            f"could not feed them. Lower its `{SHARE}` for those timesteps."
        )
    return counting


def _tech_data(
    at: TechAtNode, counting: Sequence[str], unit: Unit | None, model: calliope.Model
) -> dict[str, Any]:
    data: dict[str, Any] = {"part_load_reserve_counts": _flags(counting)}
    if at.value("base_tech") == "transmission":  # its ends share a block, and may differ in demand
        shared = [name for name in at.carriers("carrier_out") if any(at.values(SHARE, name))]
        return {"part_load_reserve_counts": _flags(shared)}
    if unit:
        rates = {(carrier,): _rate(unit, carrier) for carrier in counting}
        data["part_load_reserve_rate"] = indexed(rates, "carriers")
        data["part_load_reserve_rated"] = _flags([unit.carrier])
        if by_products := [name for name in counting if name in unit.outputs]:
            data["part_load_reserve_by_product"] = _flags(by_products)
    elif _is_store(at):
        if "storage_inter_cluster" in model.math.build.variables.root:
            data["part_load_reserve_by_day"] = True
    elif at.value("base_tech") == "conversion":
        given = [at.number("flow_cap", name) for name in at.carriers("carrier_in")]
        if model.config.init.mode != "operate" or None not in given:
            data["part_load_reserve_fed"] = True
    return data


def _rate(unit: Unit, carrier: str) -> float:
    """Return the most of an output for each unit of capacity, at the size at which it is least."""
    if carrier in unit.outputs:
        return min(float(curve.flows[carrier].max()) for curve in unit.curve.curves)
    return 1 / unit.plant.loss_factors.get(carrier, 1.0)


def _is_store(at: TechAtNode) -> bool:
    return at.value("base_tech") == "storage" or bool(at.value("include_storage"))


def _flags(carriers: Sequence[str]) -> dict[str, Any]:
    return indexed({(name,): True for name in carriers}, "carriers")


def _warn(message: str) -> None:
    warnings.warn(message, PartLoadWarning, stacklevel=3)
