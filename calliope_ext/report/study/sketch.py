"""A model as its YAML files describe it, which needs no run to have succeeded."""

from pathlib import Path
from typing import Any, NamedTuple

from calliope import AttrDict

from calliope_ext.model.reading.definition import read_raw
from calliope_ext.model.reading.resolving import resolved

_DATA_KEYS = ("table", "file", "weather", "tariff")


class Link(NamedTuple):
    """A link that may be built."""

    start: str
    end: str
    carrier: str
    distance: float | None


class ModelSketch(NamedTuple):
    """A model's active nodes and links, and the files that it names, before any scenario."""

    name: str
    nodes: dict[str, dict[str, dict[str, Any]]]
    """The keys of each tech at each node."""
    links: list[Link]
    distance_unit: str
    data_files: list[str]
    curve_files: list[str]


def read_sketch(path: Path) -> ModelSketch | None:
    """Sketch a model. None if it is not there, as when results have been copied elsewhere."""
    if not path.is_file():
        return None
    model = resolved(read_raw(path), None, {})
    techs = {name: keys or {} for name, keys in (model.get("techs") or {}).items()}
    nodes = {
        node: _active_techs(settings or {}, techs)
        for node, settings in (model.get("nodes") or {}).items()
        if (settings or {}).get("active", True)
    }
    links = [
        Link(keys["link_from"], keys["link_to"], str(keys.get("carrier_out")), keys.get("distance"))
        for keys in techs.values()
        if {keys.get("link_from"), keys.get("link_to")} <= nodes.keys() and keys.get("active", True)
    ]
    flat = AttrDict(model).as_dict_flat()
    name = flat.get("config.init.name") or path.resolve().parent.name
    unit = flat.get("config.init.distance_unit", "km")
    files = _named(model, _DATA_KEYS), _named(model, ("part_load_curve",))
    return ModelSketch(str(name), nodes, links, unit, *map(sorted, files))


def _active_techs(node: dict[str, Any], techs: dict[str, Any]) -> dict[str, dict[str, Any]]:
    here = node.get("techs") or {}
    placed = {tech: techs.get(tech, {}) | (own or {}) for tech, own in here.items()}
    return {tech: keys for tech, keys in placed.items() if keys.get("active", True)}


def _named(block: Any, keys: tuple[str, ...]) -> set[str]:
    """Gather the texts that stand under any of these keys, at any depth."""
    if isinstance(block, list):
        return set().union(*(_named(item, keys) for item in block))
    if not isinstance(block, dict):
        return set()
    own = {v.replace("\\", "/") for k, v in block.items() if k in keys and isinstance(v, str)}
    return own | _named(list(block.values()), keys)
