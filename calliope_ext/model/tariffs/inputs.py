"""Putting each tech's `tariff` into a model's definition, as the inputs of the tariff math."""

import copy
import json
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext import words
from calliope_ext.errors import Faults, InputError, Note, PartLoadWarning, concerning
from calliope_ext.model.definitions.assembly import block_at
from calliope_ext.model.definitions.indexed import indexed
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.tariffs.in_place import KEY, TERMS
from calliope_ext.model.tariffs.ledger import Ledger
from calliope_ext.model.tariffs.parameters import MeterParameters, labels
from calliope_ext.model.tariffs.parsing import parse_tariff
from calliope_ext.model.tariffs.site import Site
from calliope_ext.model.tariffs.source import read_tariff
from calliope_ext.model.tariffs.terms import Rate, Tariff
from calliope_ext.model.units.keys import TechAtNode, active_places, declared_keys
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.units import parse_unit
from calliope_ext.unit_names import MONEY, UnitNames

ASSUMED = "tariff_assumed_power"
"""The input that holds the limit which a meter was given for want of one."""

_METERS = "tariff_meters"
_FLAGS = ("tariff_peak_of", "tariff_in_minimum")
_LIMITS = (
    *("tariff_import_most", "tariff_export_most", "tariff_site_demand", "tariff_both_ways_price"),
    *("tariff_beyond_most", "tariff_limit_most", "tariff_credit_most", "tariff_billed_most"),
)


def has_tariffs(model: calliope.Model) -> bool:
    """Whether a tech has the key `tariff`. If the user's own math declares it, it is theirs."""
    return KEY in model.inputs and KEY not in declared_keys(model)


def with_tariffs(
    definition: Definition, model: calliope.Model, units: Iterable[Unit] = ()
) -> Definition:
    """The definition with the inputs that its tariffs need, for the timesteps of `model`.

    Args:
        definition: The model's definition.
        model: That definition as plain Calliope reads it.
        units: Its part-load units.

    Raises:
        InputError: With the faults of all tariffs.
    """
    if not has_tariffs(model):
        return definition
    if "techs" not in model.inputs[KEY].dims:
        raise InputError(
            f"`{KEY}` belongs to a supply tech. Move it under the tech that it prices."
        )
    data, places = copy.deepcopy(definition.data), active_places(model.inputs)
    uncapped = {unit.place for unit in units if unit.uncapped}
    metered = [at for at in places if at.values(KEY)]
    by_step, counts, by_line = {}, {}, {}
    with Faults() as faults:
        for label, at in zip(labels(_METERS, len(metered)), metered, strict=True):
            with faults.gathering(), concerning(f"`{at.tech}`"):
                site = Site(at, places, uncapped)
                meter, terms = _read_meter(site, definition)
                by_step[label] = meter.by_step()
                if meter.lines:
                    counts[label], by_line[label] = meter.counts(), meter.by_line()
                _add_meter(data, label, meter, terms)
    if not by_step:
        return definition
    block_at(data, "data_definitions").update(_line_definitions(by_line))
    frames = {"tariff_steps": pd.concat(by_step, names=[_METERS, "timesteps"])}
    if counts:
        frames["tariff_counts"] = pd.concat(counts, names=[_METERS]).to_frame("tariff_counts")
    times, tables = _time_labels(definition, model), dict(definition.tables)
    for name, frame in frames.items():
        frame = frame.dropna(axis="columns", how="all").rename(times.__getitem__, level="timesteps")
        if not frame.empty:
            tables[name] = frame.rename_axis(columns="inputs")
            table = {"table": name, "rows": list(frame.index.names), "columns": "inputs"}
            block_at(data, "data_tables")[name] = table
    return replace(definition, data=data, tables=tables)


def with_limits_anew(inputs: xr.Dataset) -> xr.Dataset:
    """A model's inputs after its capacities have changed, with the limits of its meters to match.

    A held design may exceed the `flow_cap_max` from which they came, or give one that was lacking.
    """
    if TERMS not in inputs:
        return inputs
    places, meters = active_places(inputs), inputs.indexes[_METERS]
    uncapped = {(at.node, at.tech) for at in places if True in at.values("part_load_uncapped")}
    limits, assumed = {}, xr.full_like(inputs.active, np.nan, float)
    for at in (at for at in places if at.values(TERMS)):
        site = Site(at, places, uncapped)
        meter = _laid_out(parse_tariff(json.loads(at.value(TERMS))), site)
        steps = meter.by_step().set_axis(inputs.indexes["timesteps"]).to_xarray()
        (label,) = meters[at.array("tariff_meter").values]
        limits[label] = xr.merge([steps, meter.by_line()])
        if meter.assumed:
            assumed.loc[{"nodes": at.node, "techs": at.tech}] = site.assumed_power
    changed = {ASSUMED: assumed}
    for name in _LIMITS:
        parts = [
            own[name].expand_dims({_METERS: [label]})
            for label, own in limits.items()
            if name in own
        ]
        parts = [part for part in parts if part.notnull().any()]
        if parts:
            changed[name] = xr.concat(parts, _METERS, join="outer").reindex_like(inputs)
    return inputs.drop_vars(_LIMITS, errors="ignore").assign(changed)


def _laid_out(tariff: Tariff, site: Site) -> MeterParameters:
    """A site without plant of its own has nothing to export."""
    if not site.plant:
        tariff = replace(tariff, export=(), metering="net_billing")
    inputs = site.meter.inputs
    return MeterParameters(Ledger.of(tariff, inputs, site.demand), site, cost_class_of(inputs))


def _read_meter(site: Site, definition: Definition) -> tuple[MeterParameters, str]:
    at = site.meter
    if at.value("base_tech") != "supply" or len(at.carriers("carrier_out")) != 1:
        raise InputError(
            f"it has a `{KEY}`, which only a supply tech with one carrier can have. Give it to "
            "the tech through which the site buys."
        )
    tariff, terms = read_tariff(at.value(KEY), definition.source.parent, partial(_kilowatts, site))
    _check_window(tariff, site)
    messages = list(_idle_rows(tariff))
    meter = _laid_out(tariff, site)
    if meter.ledger.is_prorated:
        messages.append(
            "its periods share their tiers, and their prices change by different amounts from "
            "tier to tier. Each tier is split among the periods as the site's demand is."
        )
    for message in messages:
        warnings.warn(f"The tariff of `{at.tech}`: {message}", PartLoadWarning, stacklevel=2)
    return meter, terms


def cost_class_of(inputs: xr.Dataset) -> str:
    """The class of a bill: `monetary`, unless the model lacks it and pays interest in one other."""
    rates = inputs.get("cost_interest_rate", xr.DataArray())
    if "costs" not in rates.dims or MONEY in inputs.indexes["costs"]:
        return MONEY
    classes = rates.dropna("costs", how="all").costs.values
    return str(classes[0]) if classes.size == 1 else MONEY


def _kilowatts(site: Site) -> float:
    """What the model's unit of power is in kW, for a URDB record."""
    names, tech = UnitNames.of(site.meter.inputs), site.meter.tech
    if names.money not in ("", "$", "US$", "USD"):
        message = (
            f"The URDB record of `{tech}` is in US dollars, and is not converted to {names.money}."
        )
        warnings.warn(message, PartLoadWarning, stacklevel=2)
    name = names.power_of(site.carrier)
    if not name:
        message = (
            f"The model has no `unit_of_power`, so the URDB record of `{tech}` takes it as kW."
        )
        warnings.warn(message, Note, stacklevel=2)
        return 1.0
    unit, _ = parse_unit(name) or (None, None)
    if unit is None or unit.kilowatts is None:
        raise InputError(
            f"a URDB record is in kW, which does not convert to the model's `{name}`. Give a "
            "`unit_of_power` such as kW or MW."
        )
    return unit.kilowatts


def _check_window(tariff: Tariff, site: Site) -> None:
    if tariff.demand_window is None or not tariff.demand:
        return
    window, minutes = tariff.demand_window, np.round(60 * site.hours, 6)
    if minutes.min() < window:
        raise InputError(
            f"its tariff takes peaks as means over {window:g} minutes (`demand_window`, or a "
            f"record's `demandwindow`), and the timesteps are {minutes.min():g} minutes. Set "
            f"`config.init.resample: {{timesteps: {window:g}min}}`."
        )
    if minutes.max() > window:
        warnings.warn(
            f"The tariff of `{site.meter.tech}` takes peaks over {window:g} minutes. The model's "
            "timesteps are longer, so its peaks may be below those on an invoice.",
            Note,
            stacklevel=2,
        )


def _idle_rows(tariff: Tariff) -> Iterator[str]:
    """A sentence on each row that the rows above it leave no time."""
    charges: dict[str, Sequence[Rate]] = {"energy": tariff.energy, "export": tariff.export}
    for charge, rates in charges.items():
        taken = np.zeros((13, 7 * 24 * 60), dtype=bool)
        for position, rate in enumerate(rates, 1):
            months = sorted(rate.months)
            if not (rate.week & ~taken[months]).any():
                yield (
                    f"row {position} under `{charge}` never counts, since the first row that "
                    "matches does. Move it up."
                )
            taken[months] |= rate.week


def _add_meter(data: dict[str, Any], label: str, meter: MeterParameters, terms: str) -> None:
    """Write the keys of the meter's tech, and of the nodes and plant that export through it."""
    site, at = meter.site, meter.site.meter
    block = _block(data, at)
    block[TERMS] = terms
    block["tariff_meter"] = indexed({(label,): True}, _METERS)
    block["tariff_cost_share"] = indexed({(meter.cost_class,): 1}, "costs")
    if meter.lines:
        block["tariff_by_month"] = True
    if meter.assumed:
        block[ASSUMED] = site.assumed_power
        power = (
            f"{words.amount(site.assumed_power)} {UnitNames.of(at.inputs).power_of(site.carrier)}"
        )
        warnings.warn(
            f"{at.name} has no {' or '.join(f'`{key}`' for key in sorted(meter.assumed))}, which "
            f"its tariff needs as it is not convex, so it is taken to pass at most "
            f"{power.strip()}. A tighter limit of your own solves faster.",
            Note,
            stacklevel=2,
        )
    if not meter.ledger.tariff.takes_export:
        return
    block |= {"carrier_export": site.carrier, "tariff_exports": True}
    if meter.ledger.tariff.metering == "sell_all":
        _extend(block_at(data, "data_definitions"), "tariff_sells_all", [label], [_METERS])
    for node in sorted(site.nodes):
        _extend(
            block_at(data, "nodes", node),
            "tariff_site",
            [label, site.carrier],
            [_METERS, "carriers"],
        )
    for plant in site.plant:
        _extend(_block(data, plant), "tariff_own_plant", [site.carrier], ["carriers"])


def _block(data: dict[str, Any], at: TechAtNode) -> dict[str, Any]:
    return block_at(data, "nodes", at.node, "techs", at.tech)


def _extend(block: dict[str, Any], key: str, member: list[str], dims: list[str]) -> None:
    """Make a lookup true for one more member."""
    members = [*block.get(key, {}).get("index", []), member]
    block[key] = indexed(dict.fromkeys(map(tuple, members), True), *dims)


def _line_definitions(by_line: dict[str, xr.Dataset]) -> dict[str, Any]:
    """The parameters of all meters' lines, as `data_definitions` holds them."""
    values: dict[str, list[pd.Series]] = defaultdict(list)
    for label, data in by_line.items():
        for name, array in data.expand_dims({_METERS: [label]}).items():
            given = array.to_series().dropna()
            if given.size:
                values[str(name)].append(given)
    definitions = {}
    for name, parts in values.items():
        series = pd.concat(parts)
        definitions[name] = {
            "data": (series.astype(bool) if name in _FLAGS else series).tolist(),
            "index": series.index.to_frame().to_numpy().tolist(),
            "dims": list(series.index.names),
        }
    return definitions


def _time_labels(definition: Definition, model: calliope.Model) -> list[str]:
    """For each timestep, the label under which a table's value reaches it.

    The first resampled step may be dated before the subset, which would cut that label off.
    """
    settings, steps = model.config.init, model.inputs.indexes["timesteps"]
    if settings.resample.root.get("timesteps"):
        own = definition.horizon
        own = own[own.slice_indexer(*(settings.subset.root.get("timesteps") or ()))]
        steps = steps.where(steps >= own[0], own[0])
    pattern = settings.datetime_format
    return steps.strftime("%Y-%m-%d %H:%M:%S" if pattern == "ISO8601" else pattern).tolist()
