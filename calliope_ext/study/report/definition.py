"""A district as its YAML files describe it, which needs no run to have succeeded."""

from pathlib import Path
from typing import Any, NamedTuple

from calliope.io import read_rich_yaml
from calliope.preprocess.model_definition import TemplateSolver


class Link(NamedTuple):
    start: str
    end: str
    carrier: str
    metres: float | None


class Definition(NamedTuple):
    name: str
    nodes: dict[str, dict[str, dict[str, Any]]]
    """By node and tech: the tech's keys there."""
    links: list[Link]


def read_definition(path: Path) -> Definition | None:
    """None if the model is not there, as when results have been copied elsewhere."""
    if not path.is_file():
        return None
    model = TemplateSolver(read_rich_yaml(path)).resolved_data.as_dict()
    techs = model.get("techs", {})
    nodes = {
        node: {
            tech: keys
            for tech, own in (entry.get("techs") or {}).items()
            if (keys := techs.get(tech, {}) | (own or {})).get("active", True)
        }
        for node, entry in model.get("nodes", {}).items()
        if entry.get("active", True)
    }
    links = [
        Link(keys["link_from"], keys["link_to"], str(keys["carrier_out"]), keys.get("distance"))
        for keys in techs.values()
        if {keys.get("link_from"), keys.get("link_to")} <= nodes.keys() and keys.get("active", True)
    ]
    return Definition(model["config"]["init"].get("name", path.stem), nodes, links)
