"""Finding the parameters that a model's YAML gives as series, and taking them out of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from calliope.util.tools import listify
from pydantic import FiniteFloat

from calliope_ext.errors import Faults, InputError, concerning
from calliope_ext.tables.meter_keys import MeterKeys
from calliope_ext.tables.names import listed
from calliope_ext.tables.settings import CheckedKeys
from calliope_ext.tables.weather import SolarKeys
from calliope_ext.unit_names import MONEY

INDEX_KEYS = ("index", "dims")


class SolarTerm(CheckedKeys):
    """The yield of PV in the model's weather."""

    solar: SolarKeys
    scale: FiniteFloat = 1.0


Term = MeterKeys | SolarTerm | float


@dataclass(frozen=True)
class TimedParameter:
    """One parameter at one place, as the sum of some terms."""

    name: str
    place: Mapping[str, Any]
    """Its labels by dimension, such as `techs` and `costs`."""
    terms: tuple[Term, ...]

    @property
    def title(self) -> str:
        """Its name and place, for a message."""
        whose = f" of {listed(self.place.values())}" if self.place else ""
        return f"`{self.name}`{whose}"


def is_series(value: Any) -> bool:
    """Tell whether a YAML value names a file's column or a solar yield, or a list with one."""
    if isinstance(value, list):
        return any(map(is_series, value))
    if not isinstance(value, Mapping):
        return False
    if "data" in value:
        return is_series(value["data"])
    return "file" in value or "column" in value or isinstance(value.get("solar"), Mapping)


def take_series(data: dict[str, Any]) -> list[TimedParameter]:
    """Remove the series from a resolved definition, and return those of its active parts.

    They come in Calliope's order of precedence: a later one holds over an earlier one.
    """
    found = []
    with Faults() as faults:
        for place, block, is_active in _blocks(data):
            for name in [key for key in block if key not in ("techs", "tariff")]:
                if not is_series(block[name]):
                    continue
                value = block.pop(name)
                if "nodes" in place and "techs" in place:
                    _unset_at_node(data, place, name)
                with faults.gathering(), concerning(TimedParameter(name, place, ()).title):
                    own = _parameters(name, place, value, data) if is_active else []
                    is_solar = any(isinstance(t, SolarTerm) for one in own for t in one.terms)
                    if is_solar and name.startswith("source_use_"):
                        block.setdefault("source_unit", "per_cap")
                    found += own
    return found


def cost_classes(block: Any) -> set[str]:
    """Return the cost classes that any part of a definition names."""
    if isinstance(block, list):
        return set().union(*(cost_classes(item) for item in block if isinstance(item, Mapping)))
    if not isinstance(block, Mapping):
        return set()
    if "costs" in listify(block.get("dims")) and "index" in block:
        return {str(labels["costs"]) for labels in _index(block) if "costs" in labels}
    return set().union(*map(cost_classes, block.values()))


def _blocks(data: Mapping[str, Any]) -> Iterator[tuple[dict[str, str], dict[str, Any], bool]]:
    """Yield each block of parameters with its place, and whether it is in the model."""
    techs, nodes = _members(data, "techs"), _members(data, "nodes")
    for tech, block in techs.items():
        at_nodes = [_members(node, "techs").get(tech, {}) for node in nodes.values()]
        is_active = any(one.get("active") for one in at_nodes) or block.get("active", True)
        yield {"techs": tech}, block, is_active
    for node, block in nodes.items():
        yield {"nodes": node}, block, block.get("active", True)
        for tech, own in _members(block, "techs").items():
            is_active = own.get("active", techs.get(tech, {}).get("active", True))
            yield {"nodes": node, "techs": tech}, own, is_active and block.get("active", True)
    if isinstance(data.get("data_definitions"), dict):
        yield {}, data["data_definitions"], True


def _members(block: Mapping[str, Any], section: str) -> dict[str, dict[str, Any]]:
    members = block.get(section)
    if not isinstance(members, Mapping):
        return {}
    return {name: keys for name, keys in members.items() if isinstance(keys, dict)}


def _unset_at_node(data: Mapping[str, Any], place: Mapping[str, str], name: str) -> None:
    """Move a tech's own value to its other nodes, since in YAML it would hold over any table."""
    tech = _members(data, "techs").get(place["techs"], {})
    if name not in tech:
        return
    value = tech.pop(name)
    for node, block in _members(data, "nodes").items():
        if node != place["nodes"] and place["techs"] in (block.get("techs") or {}):
            block["techs"][place["techs"]] = block["techs"][place["techs"]] or {}
            block["techs"][place["techs"]].setdefault(name, value)


def _parameters(
    name: str, place: Mapping[str, str], value: Any, data: Mapping[str, Any]
) -> list[TimedParameter]:
    terms: dict[tuple, list[Term]] = {}
    for labels, term in _terms(value, {}):
        if "timesteps" in labels:
            raise InputError("a series has its own times. Remove `timesteps` from its `dims`.")
        if name.startswith("cost_") and "costs" not in labels:
            labels = {**labels, "costs": _money_class(data)}
        terms.setdefault(tuple({**place, **labels}.items()), []).append(term)
    return [TimedParameter(name, dict(key), tuple(own)) for key, own in terms.items()]


def _terms(value: Any, labels: Mapping[str, Any]) -> Iterator[tuple[Mapping[str, Any], Term]]:
    """Yield the terms of a value, each with the labels that an `index` gives it."""
    if isinstance(value, list):
        for item in value:
            yield from _terms(item, labels)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield labels, float(value)
    elif not isinstance(value, Mapping):
        raise InputError(f"`{value}` is neither a number nor a series, such as `{{file: a.csv}}`.")
    elif "data" in value or any(key in value for key in INDEX_KEYS):
        inner = {key: item for key, item in value.items() if key not in INDEX_KEYS}
        if "data" in inner and len(inner) > 1:
            raise InputError(f"it has {listed(inner)}. Put a series' keys within `data`.")
        index, items = _index(value), inner.get("data", inner)
        if len(index) == 1 or not isinstance(items, list):
            items = [items] * len(index)
        if len(items) != len(index):
            raise InputError(f"it has {len(items)} values for an `index` of {len(index)}.")
        for own, item in zip(index, items, strict=True):
            yield from _terms(item, {**labels, **own})
    else:
        yield (
            labels,
            (SolarTerm if "solar" in value else MeterKeys).checked(dict(value), "its series"),
        )


def _index(value: Mapping[str, Any]) -> list[dict[str, Any]]:
    dims, rows = listify(value.get("dims")), [listify(row) for row in listify(value.get("index"))]
    if bool(dims) != bool(rows) or any(len(row) != len(dims) for row in rows):
        raise InputError(
            "its `index` needs a label for each of its `dims`, as in `index: co2, dims: costs`."
        )
    return [dict(zip(dims, row, strict=True)) for row in rows] or [{}]


def _money_class(data: Mapping[str, Any]) -> str:
    """Return the cost class of a price that names none."""
    classes = cost_classes(data)
    others = [name for name in classes if "co2" not in name.lower()]
    if MONEY in classes or not others:
        return MONEY
    if len(others) > 1:
        raise InputError(
            f"the model has the cost classes {listed(sorted(classes))}. Name one, as in "
            f"`index: {others[0]}, dims: costs`."
        )
    return others[0]
