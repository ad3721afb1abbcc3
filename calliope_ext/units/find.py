"""Finding a model's part-load units."""

import functools
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import calliope

from calliope_ext.curves import read_curve
from calliope_ext.errors import InputError, PartLoadWarning, concerning
from calliope_ext.reading.definition import Definition, tech_blocks
from calliope_ext.units import efficiency_laws
from calliope_ext.units.from_tech import read_unit
from calliope_ext.units.keys import TechAtNode, check_spelling
from calliope_ext.units.unit import Unit
from calliope_ext.units.waste import can_always_take_less


def find_units(model: calliope.Model, definition: Definition) -> tuple[Unit, ...]:
    """Every active tech with a curve, at each of its nodes."""
    check_spelling(model)
    inputs = model.inputs
    active = (inputs.active & (inputs.carrier_in | inputs.carrier_out).any("carriers")).to_series()
    places = [TechAtNode(inputs, **_place(active.index.names, key)) for key in active.index[active]]
    places.sort(key=lambda at: (at.tech, at.node))
    curved = [at for at in places if at.array("part_load_curve").notnull().any()]
    _check_minimum_has_curve(places, curved, definition)
    if not curved:
        return ()

    laws_by_place, read = efficiency_laws.find_laws(model), functools.cache(read_curve)
    units, operate = [], model.config.init.mode == "operate"
    for at in curved:
        with concerning(f"`{at.tech}` at `{at.node}`"):
            here = laws_by_place.get((at.node, at.tech), [])
            unit = read_unit(at, here, definition.source, read, operate)
        _warn_of_other_limits(at, unit)
        units.append(unit)

    also_plain = {at.tech for at in places if not any(at is other for other in curved)}
    replaced = {name for unit in units for name in unit.replaces}
    harmless = functools.cache(lambda carrier: can_always_take_less(model, carrier, replaced))
    return tuple(
        replace(
            unit,
            at_every_node=unit.tech not in also_plain,
            waste_can_pay=bool(unit.outputs) or not all(map(harmless, unit.inputs)),
        )
        for unit in units
    )


def _place(dims: Sequence[str], key: Sequence[str]) -> dict[str, str]:
    return {dim.removesuffix("s"): label for dim, label in zip(dims, key, strict=True)}


def _check_minimum_has_curve(
    places: list[TechAtNode], curved: list[TechAtNode], definition: Definition
) -> None:
    """A minimum load would be ignored without a curve, unless one was unset on purpose."""
    meant = {at.tech for at in curved}
    meant |= {tech for tech, block in tech_blocks(definition.data) if "part_load_curve" in block}
    for at in places:
        minimum = at.array("part_load_min")
        if at.tech not in meant and "techs" in minimum.coords and minimum.notnull().any():
            raise InputError(
                f"`{at.tech}` has `part_load_min` but no `part_load_curve`. Give it a curve, "
                "which may be a straight line, or remove the key."
            )


def _warn_of_other_limits(at: TechAtNode, unit: Unit) -> None:
    """Calliope applies a capacity without an index to every carrier, which is seldom meant."""
    key = "flow_cap" if unit.sizing == "given" else "flow_cap_max"
    if unit.sizing == "catalogue" or not unit.capacity_max:
        return
    for carrier in unit.flows:
        peak = max(float(curve.flows[carrier].max()) for curve in unit.curve.curves)
        if peak > 1 and math.isclose(at.number(key, carrier) or 0, unit.capacity_max):
            warnings.warn(
                f"{unit.name}: `{key}` limits `{carrier}` to {unit.capacity_max:g} too, which "
                f"holds `{unit.carrier}` below about {unit.capacity_max / peak:.3g}. To limit only "
                f"`{unit.carrier}`, write `{key}: {{data: {unit.capacity_max:g}, "
                f"index: {unit.carrier}, dims: carriers}}`.",
                PartLoadWarning,
                stacklevel=2,
            )
