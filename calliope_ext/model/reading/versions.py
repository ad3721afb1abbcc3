"""Models that were written for Calliope 0.6, or for a pre-release of 0.7."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calliope.backend.helper_functions import ParsingHelperFunction
from calliope.preprocess.model_math import initialise_math
from calliope.util.tools import listify

from calliope_ext.errors import InputError
from calliope_ext.model.reading.definition import read_raw
from calliope_ext.model.reading.own_math import GROUPS, strings, undeclared
from calliope_ext.tables.names import listed

_GUIDE = "https://calliope.readthedocs.io/en/latest/migrating/"
_MOST_PLACES = 4

_ADD_MATH = (
    "`config.init.extra_math`, a list of names, with each file's path under "
    "`config.init.math_paths.NAME`"
)
_GONE = "nothing; remove it"
_CAPACITIES = "nothing; give each tech's `flow_cap` and other capacities as inputs"
_KEYS = {
    "parameters": "`data_definitions`",
    "data_sources": "`data_tables`",
    "tech_groups": "`templates`",
    "node_groups": "`templates`",
    "config.init.time_subset": "`config.init.subset.timesteps`",
    "config.init.time_resample": "`config.init.resample.timesteps`",
    "config.init.time_format": "`config.init.datetime_format`",
    "config.init.broadcast_param_data": "`config.init.broadcast_input_data`",
    "config.init.custom_math": _ADD_MATH,
    "config.init.add_math": _ADD_MATH,
    "config.build.add_math": _ADD_MATH,
    "config.build.ignore_mode_math": "your own file as `config.init.math_paths.base`",
    "config.build.mode": "`config.init.mode`",
    "config.build.pre_validate_math_strings": "`config.init.pre_validate_math_strings`",
    "config.build.operate_window": "`config.build.operate.window`",
    "config.build.operate_horizon": "`config.build.operate.horizon`",
    "config.build.operate_use_cap_results": _CAPACITIES,
    "config.build.operate.use_cap_results": _CAPACITIES,
    "config.solve.spores_number": "`config.solve.spores.number`",
    "config.solve.spores_score_cost_class": _GONE,
    "config.solve.spores_slack_cost_group": "`data_definitions.spores_slack`, a share of the cost",
    "config.solve.spores_save_per_spore": _GONE,
    "config.solve.spores_save_per_spore_path": "`config.solve.spores.save_per_spore_path`",
    "config.solve.spores_skip_cost_op": "`config.solve.spores.use_latest_results`",
    "config.solve.spores.skip_baseline_run": "`config.solve.spores.use_latest_results`",
}
_TABLE_KEYS = {"source": "table", "data": "table", "add_dimensions": "add_dims"}
_TABLE_DIMS = ("rows", "columns", "add_dims", "add_dimensions", "select", "drop", "rename_dims")
_LINK_KEYS = {"from": "link_from", "to": "link_to"}
_SOURCE_COST = "a supply tech's `cost_flow_in`", "`cost_source_use`"
_MATH_WORDS = {
    "cost_var": "`cost_operation_variable`",
    "definition_matrix": "`active`, which has no `carriers`",
    "link_flow_cap": "`flow_cap` at either end of the link",
    "default_if_empty()": "its first argument, with a `default` where that is declared",
    "inheritance()": "`base_tech==…`, or a lookup that the template sets",
    "defined()": "`any(…, over=…)` of `active`, `carrier_in`, `carrier_out` or a lookup of yours",
}
_MILP_KEYS = {"cap_method", "integer_dispatch", "force_async_flow"}


@dataclass(frozen=True)
class _Change:
    old: str
    new: str
    place: str = ""
    sure: bool = True
    """False if a model for 0.7.0 may have the same, so that this alone is no sign."""
    verb: str = "becomes"


def refuse_version_0_6(raw: Mapping[str, Any]) -> None:
    signs = [key for key in ("model", "run", "tech_groups") if isinstance(raw.get(key), Mapping)]
    if any("essentials" in tech for _, tech in _blocks(raw, "techs")):
        signs.append("essentials")
    if signs and ("config" not in raw or "essentials" in signs):
        raise InputError(
            f"this model is written for Calliope 0.6 (it has `{signs[0]}`), and part-load curves "
            f"need Calliope 0.7. Convert it with Calliope's migration guide: {_GUIDE}"
        )


def refuse_prerelease(raw: Mapping[str, Any], resolved: Mapping[str, Any], folder: Path) -> None:
    """If the `resolved` model has an old key, name all: those of overrides not in use as well."""
    in_use = [*_changes(resolved, folder), *_math_changes([resolved], folder, only_used=True)]
    if not any(change.sure for change in in_use):
        return
    parts = {"": raw} | {f"overrides.{k}.": block for k, block in _blocks(raw, "overrides")}
    written = [one for at, part in parts.items() for one in _changes(part, folder, at)]
    written += _math_changes([resolved, *parts.values()], folder)
    named = {change.old for change in written}
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for change in (*written, *(one for one in in_use if one.old not in named)):
        places[f"{change.old} {change.verb} {change.new}"][change.place] = None
    lines = [
        "this model is written for a pre-release of Calliope 0.7, and Calliope 0.7.0 has other "
        "names. Make these changes, in the files that the model imports too:"
    ]
    for text, own in places.items():
        where = [place for place in own if place]
        more = f" and {len(where) - _MOST_PLACES} more" if len(where) > _MOST_PLACES else ""
        also = "also " if "" in own else ""
        at = f" ({also}in {listed(where[:_MOST_PLACES])}{more})" if where else ""
        lines.append(f"- {text}{at}.")
    raise InputError("\n".join(lines))


def _changes(data: Mapping[str, Any], folder: Path, at: str = "") -> Iterator[_Change]:
    """Yield the changes that a model needs, or the override whose key is `at`."""
    for key, new in _KEYS.items():
        holder, _, last = key.rpartition(".")
        if last in _at(data, holder):
            yield _Change(f"`{key}`", new, at[:-1])
    init = _at(data, "config.init")
    if "plan" in (init.get("mode"), _at(data, "config.build").get("mode")):
        yield _Change("`mode: plan`", "`mode: base`", at[:-1])
    if str(init.get("time_cluster")).endswith(".csv"):
        new = "the name of an input by `datesteps`, which a data table reads from that file"
        yield _Change("the file in `config.init.time_cluster`", new, at[:-1])
    if "dev" in str(init.get("calliope_version")):
        old = f"`calliope_version: {init['calliope_version']}`"
        yield _Change(old, "`calliope_version: 0.7.0`", at[:-1], sure=False)
    for section in ("data_tables", "data_sources", "templates"):
        for name, table in _blocks(data, section):
            is_table = table.keys() & set(_TABLE_DIMS) or ".csv" in str(table.get("data"))
            if section != "templates" or is_table:
                yield from _table_changes(table, folder, f"{at}{section}.{name}")
    sections = ("techs", "nodes", "templates", "tech_groups", "node_groups")
    blocks = {
        f"{at}{part}.{name}": block for part in sections for name, block in _blocks(data, part)
    }
    for place, block in list(blocks.items()):
        blocks |= {f"{place}.techs.{name}": tech for name, tech in _blocks(block, "techs")}
    for place, block in blocks.items():
        yield from _tech_changes(block, place)
        if block.keys() & _MILP_KEYS and "milp" not in listify(init.get("extra_math")):
            new = "`milp` first in `config.init.extra_math`"
            yield _Change("a tech with integer decisions", new, place, False, "needs")
    if not (init.get("broadcast_input_data") or "broadcast_param_data" in init):
        blocks |= {
            at + section: _at(data, section) for section in ("parameters", "data_definitions")
        }
        for place, block in blocks.items():
            for key, value in _blocks(block, ""):
                if len(listify(value.get("data"))) == 1 < len(listify(value.get("index"))):
                    new = "`config.init.broadcast_input_data: true`"
                    yield _Change(
                        "one `data` for a longer `index`", new, f"{place}.{key}", False, "needs"
                    )


def _tech_changes(block: Mapping[str, Any], place: str) -> Iterator[_Change]:
    if "inherit" in block:
        yield _Change("`inherit`", "`template`", place)
    is_loose = block.get("base_tech") == "transmission" and "link_from" not in block
    for old in filter(block.__contains__, _LINK_KEYS):
        yield _Change(f"`{old}`", f"`{_LINK_KEYS[old]}`", place, sure=is_loose)
    if block.get("base_tech") == "supply" and "cost_flow_in" in block:
        yield _Change(*_SOURCE_COST, place, sure=False)


def _table_changes(table: Mapping[str, Any], folder: Path, place: str) -> Iterator[_Change]:
    for old in filter(table.__contains__, _TABLE_KEYS):
        yield _Change(f"a table's `{old}`", f"`{_TABLE_KEYS[old]}`", place)
    dims = set(re.findall(r"\w+", str([table.get(key) for key in _TABLE_DIMS])))
    is_old = "parameters" in dims and "inputs" not in dims
    if is_old:
        yield _Change("a table's dimension `parameters`", "`inputs`", place)
    name = next((str(table[key]) for key in ("table", "data", "source") if key in table), "")
    axes = str([table.get("rows"), table.get("columns")])
    if re.search("'(parameters|inputs)'", axes) and (folder / name).is_file():
        text = (folder / name).read_text("utf-8-sig", errors="replace")
        cells = set(re.findall(r'(?<![^,\n])"?([a-z_]+)"?(?![^,\n])', text))
        if "cost_flow_in" in cells:
            yield _Change(*_SOURCE_COST, name, sure=False)
        if "parameters" in cells and "rename_dims" not in table:
            yield _Change(
                "the heading `parameters`", "`inputs`", name, sure="parameters" not in axes
            )
        if {"from", "to"} <= cells and "link_from" not in cells:
            for old, new in _LINK_KEYS.items():
                yield _Change(f"`{old}`", f"`{new}`", name, sure="transmission" in text)


def _math_changes(
    parts: list[Mapping[str, Any]], folder: Path, only_used: bool = False
) -> Iterator[_Change]:
    maths = {name: _read_math(folder / name) for part in parts for name in _files(part, only_used)}
    if not maths:
        return
    known = [*maths.values(), *(() if only_used else initialise_math().values())]
    declared = {name for math in known for group in math for name in _at(math, group)}
    declared |= {f"{helper.NAME}()" for helper in ParsingHelperFunction.__subclasses__()}
    for file, math in maths.items():
        for name, part in (item for group in GROUPS for item in _blocks(math, group)):
            if part.get("active") is False:
                continue
            place, texts = f"{file}: {name}", list(strings(part))
            words = {w.replace("(", "()") for _, text in texts for w in re.findall(r"\w+\(?", text)}
            for old in filter((words | {name}).__contains__, _MATH_WORDS):
                yield _Change(f"`{old}`", _MATH_WORDS[old], place, old not in declared)
            if any(key == "where" and _has_single_equals(text) for key, text in texts):
                yield _Change("`=` in a `where`", "`==`", place)
            for unknown in () if only_used else undeclared(part, declared | set(_MATH_WORDS)):
                new = "declaring, under `parameters:` or `lookups:`"
                yield _Change(f"the input `{unknown}`", new, file, False, "needs")


def _files(data: Mapping[str, Any], only_used: bool) -> list[str]:
    init = _at(data, "config.init")
    paths = _at(init, "math_paths")
    used = ["base", init.get("mode"), *listify(init.get("extra_math"))]
    files = [paths[name] for name in paths if name in used or not only_used]
    for old in (
        init.get("custom_math"),
        init.get("add_math"),
        _at(data, "config.build").get("add_math"),
    ):
        files += listify(old)
    return list(map(str, files))


def _read_math(path: Path) -> Mapping[str, Any]:
    """Read a math file. A name of Calliope's own math, or a missing file, gives nothing."""
    return read_raw(path) if path.is_file() else {}


def _has_single_equals(where: str) -> bool:
    """Tell whether a condition compares with `=`, outside any function's arguments."""
    calls = 1
    while calls:
        where, calls = re.subn(r"\b(?!(?i:and|or|not)\b)\w+\([^()]*\)|\([^()=]*\)", "0", where)
    return bool(re.search(r"(?<![=<>!])=(?!=)", where))


def _at(data: Any, path: str) -> Mapping[str, Any]:
    """The block at a dotted path; empty if there is none, whatever is there instead."""
    for key in filter(None, path.split(".")):
        data = data.get(key) if isinstance(data, Mapping) else None
    return data if isinstance(data, Mapping) else {}


def _blocks(data: Any, path: str) -> list[tuple[str, Mapping[str, Any]]]:
    return [(name, one) for name, one in _at(data, path).items() if isinstance(one, Mapping)]
