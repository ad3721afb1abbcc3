"""A model as its YAML files describe it, which needs no run to have succeeded."""

from pathlib import Path
from typing import Any, NamedTuple

from calliope_ext.workflow.scenarios import Scenario


class Link(NamedTuple):
    start: str
    end: str
    carrier: str
    distance: float | None


class Definition(NamedTuple):
    name: str
    nodes: dict[str, dict[str, dict[str, Any]]]
    """By node and tech: the tech's keys there."""
    links: list[Link]
    distance_unit: str
    tables: list[Path]
    curves: list[Path]


def read_definition(path: Path) -> Definition | None:
    """None if the model is not there, as when results have been copied elsewhere."""
    if not path.is_file():
        return None
    scenario = Scenario(model=path)
    model = scenario.definition.as_dict()
    techs = {name: keys or {} for name, keys in (model.get("techs") or {}).items()}
    nodes = {
        node: {
            tech: techs.get(tech, {}) | (own or {})
            for tech, own in (entry.get("techs") or {}).items()
            if (techs.get(tech, {}) | (own or {})).get("active", True)
        }
        for node, given in (model.get("nodes") or {}).items()
        if (entry := given or {}).get("active", True)
    }
    links = [
        Link(keys["link_from"], keys["link_to"], str(keys.get("carrier_out")), keys.get("distance"))
        for keys in techs.values()
        if {keys.get("link_from"), keys.get("link_to")} <= nodes.keys() and keys.get("active", True)
    ]
    name = scenario.flat.get("config.init.name") or path.resolve().parent.name
    unit = scenario.flat.get("config.init.distance_unit", "km")
    return Definition(str(name), nodes, links, unit, scenario.tables(), scenario.curve_files())
