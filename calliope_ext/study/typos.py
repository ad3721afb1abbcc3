"""Finding misspelt names in a model or a scenario, most of which Calliope would pass in silence."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any

from calliope.preprocess.model_math import initialise_math
from calliope.schemas import CalliopeAttrs
from calliope.util.tools import listify
from pydantic import ValidationError

from calliope_ext.errors import InputError
from calliope_ext.study.scenarios import Scenario
from calliope_ext.study.settings import problems, read_mapping, unknown
from calliope_ext.units.keys import KEYS

_SECTIONS = ("config", "data_definitions", "data_tables", "nodes", "techs", "templates")
_OUTSIDE_MATH = ("color", "name", "techs")

Use = tuple[str, str, Collection[str]]  # a key, the name that it uses, and the names it could use


def check_scenario(scenario: Scenario) -> None:
    """Refuse a scenario, or its model, that uses an unknown name or a file that is not there."""
    source = f"{scenario.model} with {scenario.file}"

    def refuse_unknown(uses: Iterator[Use]) -> None:
        for key, name, known in uses:
            if name not in known:
                raise InputError(f"In {source}: `{key}`: {unknown(name, known)}")

    refuse_unknown((section, section, _SECTIONS) for section in scenario.changes)
    for path in (*scenario.math_files(), *scenario.tables(), *scenario.curve_files()):
        if not path.is_relative_to(scenario.inputs_dir) and not path.is_file():
            raise InputError(
                f"In {source}: there is no file {path}. Paths start at the model file."
            )
    definition = scenario.definition.as_dict()
    try:
        CalliopeAttrs(config=definition.pop("config", {}), definition=definition)
    except ValidationError as error:
        raise InputError(f"In {source}: {problems(error).replace('`definition.', '`')}") from None
    parameters = {*_OUTSIDE_MATH, *KEYS}
    for math in (*_calliopes_math(), *map(read_mapping, scenario.math_files())):
        parameters |= {*math.get("parameters", ()), *math.get("lookups", ())}
    refuse_unknown(_names(scenario))
    refuse_unknown(_parameters(scenario, parameters))


@cache
def _calliopes_math() -> list[Mapping[str, Any]]:
    return list(initialise_math().values())


def _names(scenario: Scenario) -> Iterator[Use]:
    """Each use of a tech, node or template. A misspelt one would define a new one, left idle."""
    techs, nodes = scenario.definition["techs"], scenario.definition["nodes"]
    defined = [name for name, tech in techs.items() if tech and "base_tech" in tech]
    yield from ((f"techs.{name}", name, defined) for name in techs)

    ends = [tech.get(end) for tech in techs.values() for end in ("link_from", "link_to")]
    places = {*scenario.unchanged["nodes"], *filter(None, ends)}
    for node, settings in nodes.items():
        yield f"nodes.{node}", node, places
        for name in (settings or {}).get("techs") or ():
            yield f"nodes.{node}.techs.{name}", name, defined

    templates = set(scenario.unchanged.get("templates", ()))
    for key, value in scenario.changes.as_dict_flat().items():
        if key.endswith(".template"):
            templates.add(value)
    for name in scenario.changes.get("templates", ()):
        yield f"templates.{name}", name, templates


def _parameters(scenario: Scenario, known: Collection[str]) -> Iterator[Use]:
    """Each use of a parameter, and of a carrier or cost class in its index."""
    settings = dict(_settings(scenario.definition))
    carriers = [value for key, value in settings.items() if key.endswith(("_in", "_out"))]
    weights = settings.get("data_definitions.objective_cost_weights")
    members = {
        "carriers": {
            name for value in carriers for name in listify(value) if isinstance(name, str)
        },
        "costs": {name for dim, name in _index(weights) if dim == "costs"},
    }
    for key, value in settings.items():
        yield key, key.rpartition(".")[2], known
        yield from ((key, name, members[dim]) for dim, name in _index(value) if members.get(dim))


def _settings(definition: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Every parameter that the YAML sets, by dotted key."""
    blocks = {"data_definitions": definition.get("data_definitions")}
    blocks |= {f"techs.{name}": tech for name, tech in definition["techs"].items()}
    for node, settings in definition["nodes"].items():
        blocks[f"nodes.{node}"] = settings
        techs = (settings or {}).get("techs") or {}
        blocks |= {f"nodes.{node}.techs.{name}": tech for name, tech in techs.items()}
    for place, block in blocks.items():
        yield from ((f"{place}.{key}", value) for key, value in (block or {}).items())


def _index(value: Any) -> Iterator[tuple[str, str]]:
    """The dimensions and members of an indexed parameter."""
    if isinstance(value, Mapping):
        for members in listify(value.get("index")):
            yield from zip(listify(value.get("dims")), map(str, listify(members)), strict=False)
