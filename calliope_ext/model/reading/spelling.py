"""Names that nothing in a model defines, most of which Calliope would pass in silence.

A name that an override brings in is meant to change something, so it is always reported. A model's
own files may carry keys for other programs, so there only a name that is near a known one is.
"""

import difflib
import functools
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from calliope.preprocess.model_math import initialise_math
from calliope.util.tools import listify

from calliope_ext.errors import PartLoadWarning
from calliope_ext.model.reading.definition import read_raw, tech_blocks
from calliope_ext.model.units.keys import KEYS
from calliope_ext.tables.settings import unknown
from calliope_ext.unit_names import CURRENCY, PREFIX

_OUTSIDE_MATH = ("color", "name", "techs", "tariff", "weather", "weather_warming", CURRENCY)
_NEAR = 0.88  # about one wrong letter in eight

type Labels = Callable[[str], Collection[str]]


class Misspelling(PartLoadWarning):
    """A name that has no effect, since nothing defines it."""


class NameInUse(NamedTuple):
    """A name at a dotted key, and the names that would have an effect there."""

    key: str
    name: str
    known: Collection[str]


def warn_of_misspellings(
    raw: Mapping[str, Any], data: Mapping[str, Any], labels: Labels, source: Path
) -> None:
    """Warn of each tech, node, parameter, carrier or cost class that is probably misspelt.

    Args:
        raw: The model's files as they are written.
        data: The same with the overrides and templates applied.
        labels: Gives the labels that the data tables have for a dimension.
        source: The model's top file, from which paths lead.
    """
    own = {key: value for key, value in raw.items() if key not in ("overrides", "scenarios")}
    written = set(_words(own))
    uses = (*_places(raw, data, labels), *_parameters(data, labels, source))
    for key, name, known in (use for use in uses if use.name not in use.known):
        # A key that is near one of ours is refused when the units are read.
        is_near = "part" not in name.lower() and difflib.get_close_matches(name, known, 1, _NEAR)
        if is_near or name not in written:
            message = f"`{key}` has no effect: {unknown(name, known)}"
            warnings.warn(message, Misspelling, stacklevel=2)


def _places(raw: Mapping[str, Any], data: Mapping[str, Any], labels: Labels) -> Iterator[NameInUse]:
    """List each use of a tech or node. A misspelt one would define a new one, left idle."""
    techs = {str(name): tech or {} for name, tech in (data.get("techs") or {}).items()}
    defined = {name for name, tech in techs.items() if "base_tech" in tech} | {*labels("techs")}
    for name in techs:
        yield NameInUse(f"techs.{name}", name, defined)

    ends = {str(t[end]) for t in techs.values() for end in ("link_from", "link_to") if end in t}
    nodes = {*map(str, raw.get("nodes") or ()), *ends, *labels("nodes")}
    for node, settings in (data.get("nodes") or {}).items():
        placed = list(map(str, (settings or {}).get("techs") or ()))
        if not any(techs.get(name, {}).get("base_tech") == "demand" for name in placed):
            yield NameInUse(f"nodes.{node}", str(node), nodes)
        for name in placed:
            yield NameInUse(f"nodes.{node}.techs.{name}", name, defined)


def _parameters(data: Mapping[str, Any], labels: Labels, source: Path) -> Iterator[NameInUse]:
    """List each use of a parameter, and of a carrier or cost class in its index."""
    paths = ((data.get("config") or {}).get("init") or {}).get("math_paths") or {}
    known = {*_OUTSIDE_MATH, *KEYS, *_built_in_parameters()}
    for path in paths.values():
        known |= _declared(read_raw(source.parent / path))
    members = {"carriers": _carriers(data) | {*labels("carriers")}}
    weights = (data.get("data_definitions") or {}).get("objective_cost_weights")
    weighted = {name for dim, name in _index(weights) if dim == "costs"}
    if weighted:
        members["costs"] = weighted | {*labels("costs")}

    for name in labels("inputs"):
        yield NameInUse(name, name, known)
    for key, name, value in _settings(data):
        if not name.startswith(PREFIX):
            yield NameInUse(key, name, known)
        for dim, member in _index(value):
            if members.get(dim):
                yield NameInUse(key, member, members[dim])


def _carriers(data: Mapping[str, Any]) -> set[str]:
    names: set[str] = set()
    for _, block in tech_blocks(data):
        for value in (block.get(f"carrier_{side}") for side in ("in", "out", "export")):
            names |= {name for dim, name in _index(value) if dim == "carriers"}
            names |= {name for name in listify(value) if isinstance(name, str)}
    return names


@functools.cache
def _built_in_parameters() -> frozenset[str]:
    """Name the inputs that Calliope's math files declare, whether they are loaded or not."""
    return frozenset().union(*map(_declared, initialise_math().values()))


def _declared(math: Mapping[str, Any]) -> set[str]:
    return {name for kind in ("parameters", "lookups") for name in math.get(kind) or ()}


def _settings(data: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """List the dotted key, the name and the value of every parameter that the YAML sets."""
    blocks = {"data_definitions": data.get("data_definitions")}
    blocks |= {f"techs.{name}": tech for name, tech in (data.get("techs") or {}).items()}
    for node, settings in (data.get("nodes") or {}).items():
        blocks[f"nodes.{node}"] = settings
        techs = (settings or {}).get("techs") or {}
        blocks |= {f"nodes.{node}.techs.{name}": tech for name, tech in techs.items()}
    for place, block in blocks.items():
        for name, value in (block or {}).items():
            yield f"{place}.{name}", str(name), value


def _index(value: Any) -> Iterator[tuple[str, str]]:
    """List the dimensions and members of an indexed parameter."""
    if not isinstance(value, Mapping):
        return
    dims, rows = listify(value.get("dims")), listify(value.get("index"))
    if len(dims) > 1 and rows and not isinstance(rows[0], list):
        rows = [rows]
    if set(dims) != {"timesteps"}:
        for row in rows:
            yield from zip(dims, map(str, listify(row)), strict=False)


def _words(block: Any) -> Iterator[str]:
    """List every key and text in a part of the YAML."""
    if isinstance(block, Mapping):
        yield from map(str, block)
        block = list(block.values())
    if isinstance(block, list):
        for item in block:
            yield from _words(item)
    else:
        yield str(block)
