"""Putting fitted units into a model's definition, with the math that they need and no more."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from calliope_ext.errors import Faults
from calliope_ext.model.definitions.model_math import math_for
from calliope_ext.model.definitions.on_off_math import (
    check_without_on_off,
    on_off_names,
    with_starts,
)
from calliope_ext.model.definitions.tech_data import REPLACES, lacks_limit, no_limit, tech_data
from calliope_ext.model.math_library import library, math_keys, names_in
from calliope_ext.model.reading.definition import Definition, tech_blocks
from calliope_ext.model.reading.timesteps import respell_times
from calliope_ext.model.units.keys import KEYS, PREFIX, TechAtNode
from calliope_ext.model.units.modes import within_host
from calliope_ext.model.units.unit import FittedUnit

MATH_NAME = "part_load"
"""What the generated math is called in `config.init.extra_math`."""


def assemble(
    definition: Definition,
    units: Sequence[FittedUnit],
    native_sos2: bool = False,
    relaxed: bool = False,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the definition with the units' data in it, and the math that it names `MATH_NAME`.

    Args:
        definition: The resolved definition, without any unit's data.
        units: The fitted units.
        native_sos2: Leave adjacency to the solver's own SOS2 sets.
        relaxed: Let units lack a limit on their capacity, and leave out the rows that need one.
    """
    data, effective = without_part_load(definition.data), definition.math()
    respell_times(data)  # as those that are added below
    keys = {key for _, block in tech_blocks(data) for key in block}
    keys |= set(data.get("data_definitions") or ())
    by_place = {fitted.unit.place: fitted.unit for fitted in units}
    units = [replace(fitted, unit=within_host(fitted.unit, by_place)) for fitted in units]
    check_without_on_off(effective, units)
    if on_off_names(effective) & {"part_load_started", "part_load_stopped"}:
        units = list(map(with_starts, units))
    by_tech: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    with Faults() as faults:
        for fitted in units:
            if lacks_limit(fitted) and not relaxed:
                faults.add(no_limit(fitted.unit, "it has none"))
            with faults.gathering():
                by_tech[fitted.unit.tech][fitted.unit.node] = tech_data(
                    fitted, relaxed or (native_sos2 and not fitted.unit.plant.own_sizes)
                )
    everywhere = {fitted.unit.tech for fitted in units if fitted.unit.at_every_node}
    for tech, by_node in by_tech.items():
        first = next(iter(by_node.values()))
        derived = "flow_cap_max" in first  # it must outrank what a node says
        if tech in everywhere and not derived and all(one == first for one in by_node.values()):
            block_at(data, "techs", tech).update(first)
        else:
            for node, block in by_node.items():
                block_at(data, "nodes", node, "techs", tech).update(block)
    settings = data["config"]["init"]
    settings["extra_math"] = [*settings.get("extra_math", []), MATH_NAME]
    blocks = [by_tech[fitted.unit.tech][fitted.unit.node] for fitted in units]
    return data, math_for(effective, units, blocks, keys)


def without_part_load(data: dict[str, Any]) -> dict[str, Any]:
    """Copy a definition without the keys that a modeller or `assemble` gave its units.

    What the math takes as it stands stays: the keys that it declares, and inputs that need no fit.
    """
    files = [file for file in library().values() if not file.any_tech]
    inputs = [key for file in files for key in names_in(file, "parameters", "lookups")]
    ours = {key for key in (*inputs, *KEYS) if key.startswith(PREFIX)} - set(math_keys())
    data = copy.deepcopy(data)
    blocks = [block for _, block in tech_blocks(data)]
    blocks += [*(data.get("nodes") or {}).values(), data.get("data_definitions") or {}]
    for block in filter(None, blocks):
        for key in list(block):
            if key in ours or key.startswith(REPLACES):
                del block[key]
    settings = data["config"]["init"]
    settings["extra_math"] = [name for name in settings.get("extra_math", []) if name != MATH_NAME]
    settings.get("math_paths", {}).pop(MATH_NAME, None)
    return data


def tech_block(data: dict[str, Any], at: TechAtNode) -> dict[str, Any]:
    """Return the block for a tech at a node. A link has one block for both its ends."""
    is_link = at.value("base_tech") == "transmission"
    return block_at(data, *(() if is_link else ("nodes", at.node)), "techs", at.tech)


def block_at(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Return the block under these keys, which is made if it is not there."""
    for key in keys:
        data[key] = data.get(key) or {}
        data = data[key]
    return data
