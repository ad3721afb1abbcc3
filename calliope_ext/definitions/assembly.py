"""Putting fitted units into a model's definition, with the math that they need and no more."""

import copy
import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any

import yaml
from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.definitions.tech_data import REPLACES, tech_data
from calliope_ext.reading.definition import Definition, tech_blocks
from calliope_ext.units.keys import KEYS
from calliope_ext.units.unit import FittedUnit

MATH_NAME = "part_load"
"""What the generated math is called in `config.init.extra_math`."""

_MATH_FILES = resources.files("calliope_ext") / "math"
_CAPACITY_ROWS = ("flow_in_max", "flow_out_max", "flow_in_max_milp", "flow_out_max_milp")
_PLACE = ("nodes", "techs")


def assemble(
    definition: Definition, units: Sequence[FittedUnit], native_sos2: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The definition with the units' data in it, and the math that it names as `MATH_NAME`."""
    data = without_part_load(definition.data)
    by_tech: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for fitted in units:
        by_tech[fitted.unit.tech][fitted.unit.node] = tech_data(fitted, native_sos2)
    everywhere = {fitted.unit.tech for fitted in units if fitted.unit.at_every_node}
    for tech, by_node in by_tech.items():
        first = next(iter(by_node.values()))
        if tech in everywhere and all(block == first for block in by_node.values()):
            _block(data, "techs", tech).update(first)
        else:
            for node, block in by_node.items():
                _block(data, "nodes", node, "techs", tech).update(block)
    settings = data["config"]["init"]
    settings["extra_math"] = [*settings.get("extra_math", []), MATH_NAME]
    return data, _math(definition.math(), units)


def without_part_load(data: dict[str, Any]) -> dict[str, Any]:
    """A copy of a definition without the keys that a modeller or `assemble` gave its techs."""
    data = copy.deepcopy(data)
    blocks = [block for _, block in tech_blocks(data)]
    blocks += [*(data.get("nodes") or {}).values(), data.get("data_definitions") or {}]
    for block in filter(None, blocks):
        for key in list(block):
            if key in _our_keys() or key.startswith(REPLACES):
                del block[key]
    settings = data["config"]["init"]
    settings["extra_math"] = [name for name in settings.get("extra_math", []) if name != MATH_NAME]
    settings.get("math_paths", {}).pop(MATH_NAME, None)
    return data


def _block(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    for key in keys:
        data[key] = data.get(key) or {}
        data = data[key]
    return data


@functools.cache
def _math_file(name: str) -> dict[str, Any]:
    return yaml.safe_load((_MATH_FILES / f"{name}.yaml").read_text(encoding="utf-8"))


@functools.cache
def _our_keys() -> frozenset[str]:
    files = [_math_file(file.name.removesuffix(".yaml")) for file in _MATH_FILES.iterdir()]
    names = {
        name for math in files for part in ("parameters", "lookups") for name in math.get(part, ())
    }
    return frozenset(name for name in names if name.startswith("part_load_")).union(KEYS)


def _math(effective: CalliopeBuildMath, units: Sequence[FittedUnit]) -> dict[str, Any]:
    changed = [fitted for fitted in units if not fitted.keeps_own_efficiency]
    math: dict[str, Any] = defaultdict(dict)
    for name in dict.fromkeys(_files_needed(effective, changed)):
        for group, parts in copy.deepcopy(_math_file(name)).items():
            for part, fields in parts.items():
                math[group].setdefault(part, {}).update(fields)

    def switch_off(constraint: str, condition: str) -> None:
        # The condition is added to the model's own, which a user's math may have changed.
        where = effective.constraints[constraint].where
        math["constraints"][constraint] = {"where": f"({where}) AND NOT {condition}"}

    for name in sorted({name for fitted in changed for name in fitted.unit.replaces}):
        foreach = effective.constraints[name].foreach
        math["lookups"][REPLACES + name] = {
            "dtype": "bool",
            "default": False,
            "description": f"Whether a part-load curve takes the place of `{name}`.",
            **({"pivot_values_to_dim": "carriers"} if "carriers" in foreach else {}),
        }
        over = ", ".join(dim for dim in _PLACE if dim not in foreach)
        switch_off(name, f"any({REPLACES}{name}, over=[{over}])" if over else REPLACES + name)
    if any(fitted.unit.uncapped for fitted in changed):
        for name in _CAPACITY_ROWS:
            if name in effective.constraints.root:
                switch_off(name, "part_load_uncapped")
    return dict(math)


def _files_needed(effective: CalliopeBuildMath, units: Sequence[FittedUnit]) -> Iterator[str]:
    yield "flows"
    for fitted in units:
        if fitted.formulation is None:
            yield "constant"
            continue
        yield from ("on_off", fitted.unit.sizing)
        if "operating_units" in effective.variables.root:
            yield "integer_dispatch"
        if fitted.formulation == "triangles":
            yield "sos2"
        yield fitted.formulation
