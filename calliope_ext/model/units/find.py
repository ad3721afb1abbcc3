"""Finding a model's part-load units."""

from dataclasses import replace

import calliope

from calliope_ext.errors import Faults, concerning
from calliope_ext.model.reading.definition import Definition, tech_blocks
from calliope_ext.model.units.clashes import warn_of_clashes
from calliope_ext.model.units.from_tech import UnitReader
from calliope_ext.model.units.keys import PLANT_KEYS, TechAtNode, active_places, check_spelling
from calliope_ext.model.units.plausibility import warn_if_implausible, warn_of_mixed_heating_values
from calliope_ext.model.units.unheeded import warn_of_unheeded
from calliope_ext.model.units.unit import Unit
from calliope_ext.model.units.waste import waste_can_pay
from calliope_ext.tables.names import listed
from calliope_ext.unit_names import Units


def find_units(model: calliope.Model, definition: Definition) -> tuple[Unit, ...]:
    """Every active tech with a curve, at each of its nodes."""
    places = active_places(model.inputs)
    curved = [at for at in places if at.values("part_load_curve")]

    units: list[Unit] = []
    with Faults() as faults:
        with faults.gathering():
            check_spelling(model)
        if not faults:  # or the curve may only be misspelt
            _check_keys_have_curve(places, curved, definition, faults)
        if not curved:
            return ()
        reader = UnitReader(model, definition.source, curved)
        for at in curved:
            with faults.gathering(), concerning(at.name):
                units.append(reader.read(at))
    warn_of_unheeded(model, units)
    names = Units.of(model.inputs)
    for at, unit in zip(curved, units, strict=True):
        warn_if_implausible(unit, names)
        warn_of_clashes(at, unit)
    warn_of_mixed_heating_values(units)

    also_plain = {at.tech for at in places if not any(at is other for other in curved)}
    return tuple(
        replace(unit, at_every_node=unit.tech not in also_plain, waste_can_pay=can_pay)
        for unit, can_pay in zip(units, waste_can_pay(model, units), strict=True)
    )


def _check_keys_have_curve(
    places: list[TechAtNode], curved: list[TechAtNode], definition: Definition, faults: Faults
) -> None:
    """These keys would be ignored without a curve, unless one was unset on purpose."""
    meant = {at.tech for at in curved}
    meant |= {tech for tech, block in tech_blocks(definition.data) if "part_load_curve" in block}
    for at in places:
        keys = [key for key in PLANT_KEYS if at.values(key) and "techs" in at.inputs[key].dims]
        if keys and at.tech not in meant:
            faults.add(
                f"`{at.tech}` has {listed(keys)} but no `part_load_curve`. Give it a curve, "
                "which may be a straight line, or remove the key."
            )
