"""A model's definition with its imports, templates, scenario and overrides resolved."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import calliope
import pandas as pd
import xarray as xr
from calliope.preprocess import model_math
from calliope.schemas.config_schema import Init
from calliope.schemas.math_schema import CalliopeBuildMath, CalliopeInputMath
from pydantic import ValidationError

from calliope_ext.backend.choice import backend_of
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.preprocess import read_dict
from calliope_ext.errors import Faults, InputError, calliope_errors, shortened
from calliope_ext.model.project.service import Place, Service
from calliope_ext.model.reading.timesteps import WEIGHTS, heed_weights
from calliope_ext.tables.raw import read_text, record, recording_files
from calliope_ext.tables.weather import Weather
from calliope_ext.tables.yaml_text import parse_yaml

MAX_MODEL_CHARACTERS = 10_000_000
MAX_IMPORTS = 2000

_TYPE_NAME = re.compile(r".*\[.*|Calliope[A-Z]\w+|IndexedData|str|int|float|bool|constrained-\w+")


class DefinitionError(InputError):
    """A fault in a model's YAML or its files that keeps Calliope from reading it at all."""


@contextmanager
def reading() -> Iterator[None]:
    """On a bad model Calliope may raise its own errors, pydantic's, pandas' or a bare KeyError."""
    with calliope_errors("read", (Exception,)), Faults() as faults:
        try:
            yield
        except ValidationError as error:
            for fault in _schema_faults(error):
                faults.add(fault)


def _schema_faults(error: ValidationError) -> Iterable[str]:
    """Return one fault for each key, where pydantic has one for each type that it might have."""
    faults: dict[str, str] = {}
    for problem in error.errors():
        # Pydantic puts the names of types among the keys, and tries every tech as a link too.
        if problem["type"] == "missing" and "TransmissionTech" in str(problem["loc"]):
            continue
        keys = [str(key) for key in problem["loc"] if key not in ("definition", "[key]")]
        keys = [key for key in keys if not _TYPE_NAME.fullmatch(key)]
        key = ".".join(keys) or error.title
        cause = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if problem["type"] == "extra_forbidden":
            cause = "Calliope 0.7 has no such key here"
        elif problem["type"] != "missing":
            cause += f" (it is `{shortened(str(problem['input']), 80)}`)"
        faults.setdefault(key, f"`{key}`: {cause}.")
    outer = {key.rsplit(".", up)[0] for key in faults for up in range(1, key.count(".") + 1)}
    return [fault for key, fault in faults.items() if key not in outer] or [str(error)]


def read_raw(path: Path) -> dict[str, Any]:
    """A model file and its imports, as written."""
    if not path.is_file():
        record(path)
        raise InputError("there is no such file. Give the path of the model's top YAML file.")
    with reading():
        return _with_imports(path, []).as_dict()


def _with_imports(path: Path, seen: list[Path]) -> calliope.AttrDict:
    """Read a file as Calliope does, but within limits. `seen` gains each file that is read."""
    seen.append(path.resolve())
    if len(seen) > MAX_IMPORTS:
        raise InputError(f"it imports more than the limit of {MAX_IMPORTS:,} files. Join some.")
    content = parse_yaml(read_text(path), path.name, MAX_MODEL_CHARACTERS)
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` lines.")
    imports = content.pop("import", None) or []
    if not isinstance(imports, list):
        raise InputError(f"`import` in {path} must be a list, as in `import: [{imports}]`.")
    data = calliope.AttrDict(content)
    for name in imports:
        other = path.parent / str(name)
        if seen.count(other.resolve()) > 10:
            raise InputError(f"{other.resolve()} is imported again and again. Import it once.")
        imported = _with_imports(other, seen)
        imported.union(data)
        data = imported
    return data


def check_math_files(data: Mapping[str, Any], source: Path) -> None:
    """Hold the user's math files to the limits on YAML, before Calliope reads them without any."""
    paths = calliope.AttrDict({"config": data.get("config")}).get_key("config.init.math_paths", {})
    for name in paths.values() if isinstance(paths, dict) else ():
        with reading():
            _with_imports(source.parent / str(name), [])


@quick_calliope()
def declared_inputs(data: Mapping[str, Any], source: Path) -> dict[str, Any]:
    """Return the parameters and lookups that Calliope's math and the user's declare."""
    check_math_files(data, source)
    with reading():
        paths = (data["config"].get("init") or {}).get("math_paths")
        files = model_math.initialise_math(paths, source).as_dict().values()
        groups = [math.get(group) or {} for math in files for group in ("parameters", "lookups")]
        declared: dict[str, Any] = {}
        for name, keys in (item for group in groups for item in group.items()):
            declared[name] = declared.get(name, {}) | (keys or {})
    return declared


@quick_calliope()
def read_calliope(
    data: Mapping[str, Any], source: Path, **options: Any
) -> tuple[calliope.Model, xr.Dataset]:
    """The model with its own weights, and its inputs as given. Paths lead from `source`."""
    with reading():
        model, given = read_dict(copy.deepcopy(dict(data)), definition_path=source, **options)
        heed_weights(model, given)
    return model, given


@dataclass(frozen=True)
class Definition:
    """`data` is what one YAML file would hold, with absolute paths."""

    data: dict[str, Any]
    source: Path
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The data tables that are in memory, by the name that `data` gives as their `table`."""
    has_own_weights: bool = False
    opened: frozenset[Path] = frozenset()
    """The files that were opened to read the model."""
    horizon: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    """The timesteps of its data, before any is cut, resampled or clustered. Empty if prepared."""
    weather: Weather | None = None
    scenario: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """With `scenario`, what was applied to the files."""
    scenarios: tuple[str, ...] = ()
    """The names of the scenarios and overrides that the files define."""
    service: Mapping[Place, Service] = field(default_factory=dict)
    """The years of the techs that have a `build_year` or a `retire_year`."""

    @classmethod
    def of(cls, model: calliope.Model, source: Path) -> Self:
        """The definition that Calliope read from `source`, on the backend that will solve it."""
        data = {"config": model.config.model_dump(exclude_unset=True, mode="json")}
        data |= model.definition.model_dump(exclude_unset=True)
        if backend_of(model) == "highs":
            data["config"].setdefault("build", {})["backend"] = "highs"
        weighted = not model.config.init.time_cluster and (model.inputs[WEIGHTS] != 1).any()
        return replace(cls.at(data, source), has_own_weights=bool(weighted))

    @classmethod
    def at(cls, data: dict[str, Any], source: Path) -> Self:
        """Resolved `data`, whose paths lead from the file `source`."""
        with recording_files() as opened:
            check_math_files(data, source)
        absolute = with_paths(data, lambda path: (source.parent / path).resolve())
        return cls(absolute, source, opened=frozenset(opened))

    def read(self, math: Mapping[str, Any] | None = None) -> calliope.Model:
        tables = {name: table.copy() for name, table in self.tables.items()}
        return read_calliope(self.data, self.source, math_dict=math, data_table_dfs=tables)[0]

    def math(self) -> CalliopeBuildMath:
        """The math that the model is built with: Calliope's, its mode's and the user's."""
        with reading():
            settings = Init(**self.data["config"]["init"])
            files = model_math.initialise_math(self.data["config"]["init"].get("math_paths"))
            return model_math.build_math(
                model_math.get_math_priority(settings), CalliopeInputMath(files), validate=False
            )

    def files(self) -> set[Path]:
        """Return every file that reading the model opened or that it refers to, by full path."""
        found = {self.source.resolve(), *(path.resolve() for path in self.opened)}
        return found | {Path(holder[key]) for holder, key in _path_keys(self.data)}


def with_paths(data: Mapping[str, Any], change: Callable[[str], Path]) -> dict[str, Any]:
    """A copy of a resolved definition, with `change` applied to each path in it."""
    changed = copy.deepcopy(dict(data))
    for holder, key in _path_keys(changed):
        holder[key] = change(holder[key]).as_posix()
    return changed


def tech_blocks(data: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each tech's name with its definition, and with each block that a node has for it."""
    at_nodes = [(node or {}).get("techs") for node in (data.get("nodes") or {}).values()]
    for techs in [data.get("techs"), *at_nodes]:
        yield from ((tech, block) for tech, block in (techs or {}).items() if block)


def _path_keys(data: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    math_paths = data["config"]["init"].get("math_paths") or {}
    yield from ((math_paths, name) for name in math_paths)
    for table in (data.get("data_tables") or {}).values():
        if ".csv" in Path(table["table"]).suffixes:
            yield table, "table"
