"""Finding misspelt names in a model or a scenario, most of which Calliope would pass in silence."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any

from calliope.preprocess.model_math import initialise_math
from calliope.schemas import CalliopeAttrs
from calliope.util.tools import listify

from calliope_ext.errors import Faults
from calliope_ext.model.reading.definition import reading
from calliope_ext.model.units.keys import KEYS
from calliope_ext.unit_names import CURRENCY, PREFIX
from calliope_ext.workflow.scenarios import Scenario
from calliope_ext.workflow.settings import read_mapping, unknown

_SECTIONS = ("config", "data_definitions", "data_tables", "nodes", "techs", "templates")
_OUTSIDE_MATH = ("color", "name", "techs", "_REPLACE_", CURRENCY)

Use = tuple[str, str, Collection[str]]  # a key, the name that it uses, and the names it could use


def check_definition(scenario: Scenario) -> None:
    """Refuse what Calliope's schema refuses, and a file that is not there."""
    with Faults() as faults:
        for section in (one for one in scenario.changes if one not in _SECTIONS):
            faults.add(f"`{section}`: {unknown(section, _SECTIONS)}")
    definition = scenario.definition.as_dict()
    config = definition.pop("config", None) or {}
    with reading():
        CalliopeAttrs.model_validate({"config": config, "definition": definition})
    with Faults() as faults:
        files = (scenario.math_files, scenario.tables, scenario.curve_files, scenario.cost_files)
        for path in (path for kind in files for path in kind()):
            if path not in scenario.swaps.values() and not path.is_file():
                faults.add(f"there is no file {path}. Paths start at the model file.")


def misspelt(scenario: Scenario) -> list[str]:
    """A sentence for each name that nothing defines, and that therefore has no effect."""
    parameters = {*_OUTSIDE_MATH, *KEYS}
    for math in (*_calliopes_math(), *map(read_mapping, scenario.math_files())):
        parameters |= {*(math.get("parameters") or ()), *(math.get("lookups") or ())}
    uses = (*_names(scenario), *_parameters(scenario, parameters))
    return [f"`{key}`: {unknown(name, known)}" for key, name, known in uses if name not in known]


def members(scenario: Scenario, dim: str) -> set[str]:
    """The model's `carriers`, or its weighted `costs`, as far as its YAML and tables say."""
    names = _labels(scenario, dim)
    for key, value in _settings(scenario.definition):
        if dim == "carriers" and key.endswith((".carrier_in", ".carrier_out")):
            names |= {name for name in listify(value) if isinstance(name, str)}
        if dim == "costs" and key == "data_definitions.objective_cost_weights":
            names |= {name for own, name in _index(value) if own == dim}
    return names


@cache
def _calliopes_math() -> list[Mapping[str, Any]]:
    return list(initialise_math().values())


def _labels(scenario: Scenario, dim: str) -> set[str]:
    return {label for table in scenario.read_tables() for label in table.labels(dim)}


def _names(scenario: Scenario) -> Iterator[Use]:
    """Each use of a tech, node or template. A misspelt one would define a new one, left idle."""
    techs, nodes = (scenario.definition.get(key) or {} for key in ("techs", "nodes"))
    defined = {name for name, tech in techs.items() if tech and "base_tech" in tech}
    defined |= _labels(scenario, "techs")
    yield from ((f"techs.{name}", name, defined) for name in techs)

    changed = scenario.changes.get("nodes") or ()
    ends = [(tech or {}).get(end) for tech in techs.values() for end in ("link_from", "link_to")]
    places = {*(scenario.unchanged.get("nodes") or ()), *ends, *_labels(scenario, "nodes")}
    for node, settings in nodes.items():
        if node in changed:
            yield f"nodes.{node}", node, list(filter(None, places))
        for name in (settings or {}).get("techs") or ():
            yield f"nodes.{node}.techs.{name}", name, defined

    templates = set(scenario.unchanged.get("templates") or ())
    for key, value in scenario.changes.as_dict_flat().items():
        if key.endswith(".template"):
            templates.add(value)
    for name in scenario.changes.get("templates") or ():
        yield f"templates.{name}", name, templates


def _parameters(scenario: Scenario, known: Collection[str]) -> Iterator[Use]:
    """Each use of a parameter, and of a carrier or cost class in its index."""
    dims = {"carriers": members(scenario, "carriers")}
    if scenario.definition.get_key("data_definitions.objective_cost_weights", None):
        dims["costs"] = members(scenario, "costs")
    for key, value in _settings(scenario.definition):
        if not (name := key.rpartition(".")[2]).startswith(PREFIX):
            yield key, name, known
        yield from ((key, name, dims[dim]) for dim, name in _index(value) if dims.get(dim))


def _settings(definition: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every parameter that the YAML sets, by dotted key."""
    blocks = {"data_definitions": definition.get("data_definitions")}
    blocks |= {f"techs.{name}": tech for name, tech in (definition.get("techs") or {}).items()}
    for node, settings in (definition.get("nodes") or {}).items():
        blocks[f"nodes.{node}"] = settings
        techs = (settings or {}).get("techs") or {}
        blocks |= {f"nodes.{node}.techs.{name}": tech for name, tech in techs.items()}
    for place, block in blocks.items():
        yield from ((f"{place}.{key}", value) for key, value in (block or {}).items())


def _index(value: Any) -> Iterator[tuple[str, str]]:
    """The dimensions and members of an indexed parameter."""
    if isinstance(value, Mapping):
        for row in listify(value.get("index")):
            yield from zip(listify(value.get("dims")), map(str, listify(row)), strict=False)
