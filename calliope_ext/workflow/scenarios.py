"""A model under a scenario: its overrides, and the files that it depends on."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from calliope.attrdict import AttrDict
from pydantic import Field

from calliope_ext.backend.preprocess import with_overrides, with_templates
from calliope_ext.curves import files_of
from calliope_ext.errors import InputError, concerning
from calliope_ext.model.reading.definition import read_raw, reading
from calliope_ext.model.reading.table_file import Table
from calliope_ext.model.reading.tables import read_tables
from calliope_ext.model.units.keys import COST_CURVES
from calliope_ext.workflow.config import BASE, StudyConfig
from calliope_ext.workflow.settings import Settings, read_mapping, unknown

SCENARIOS = Path("config/scenarios")
SUBSET = "config.init.subset.timesteps"
_CURVE = "part_load_curve"
_INFINITE = {".inf": float("inf"), "-.inf": -float("inf")}


class Scenario(Settings):
    """The model's `own` scenario, then each of `files`, then each of `blocks`."""

    model: Path
    own: str | None = None
    files: tuple[Path, ...] = ()
    blocks: tuple[dict[str, Any], ...] = ()
    inputs: str | None = None
    """The name of the input set that `swaps` turn the model to."""
    swaps: dict[Path, Path] = Field(default_factory=dict)
    """For a file that the model names, the one that the workflow writes in its place."""

    @cached_property
    def changes(self) -> AttrDict:
        """What the scenario's files and blocks say."""
        changes = AttrDict()
        for block in (*map(read_mapping, self.files), *map(_restored, self.blocks)):
            try:
                changes.union(AttrDict(block), allow_override=True)
            except (KeyError, TypeError, AttributeError) as error:
                raise InputError(f"it is no Calliope override: {error}") from None
        return changes

    @cached_property
    def unchanged(self) -> dict[str, Any]:
        """What the model's files say."""
        return _raw(tuple(map(_stamped, self.model_files)))

    @property
    def own_names(self) -> set[str]:
        """Of the model's own scenarios and overrides."""
        blocks = (self.unchanged.get(key) or () for key in ("scenarios", "overrides"))
        return {str(name) for block in blocks for name in block}

    @cached_property
    def definition(self) -> AttrDict:
        """The model with the scenario's changes, and with its templates filled in."""
        raw, changes = self.unchanged, self.changes.as_dict()
        with reading():
            return AttrDict(with_templates(with_overrides(raw, self.own, changes)))

    @cached_property
    def flat(self) -> dict[str, Any]:
        return self.definition.as_dict_flat()

    def overrides(self, days: Sequence[str] | None = None) -> dict[str, Any]:
        """The scenario's changes, and those that turn the model to the input set and `days`."""
        overrides = self.changes.copy()
        if days:
            overrides.set_key(SUBSET, list(days))
        for key, path in self._paths("table", _CURVE).items():
            if path in self.swaps.values():
                overrides.set_key(key, os.path.relpath(path.resolve(), self.model.resolve().parent))
        if self.inputs:
            name = self.flat.get("config.init.name", self.model.stem)
            overrides.set_key("config.init.name", f"{name}, {self.inputs} inputs")
        return overrides.as_dict()

    @cached_property
    def model_files(self) -> list[Path]:
        """The top model file and all that it imports."""
        files = [self.model]
        for file in files:
            if not file.is_file():
                raise InputError(f"There is no model file {file}. Check `model` and `import`.")
            imports = [_beside(file, name) for name in _imports(_stamped(file))]
            files += [path for path in imports if path not in files]
        return files

    def math_files(self) -> list[Path]:
        paths = self.definition.get_key("config.init.math_paths", None) or {}
        return [_beside(self.model, name) for name in paths.values()]

    def tables(self) -> list[Path]:
        return sorted(set(self._paths("table").values()))

    def read_tables(self, written: bool = False) -> list[Table]:
        """Those that the workflow writes count only once they are `written`."""
        paths, tables = self._paths("table"), []
        pattern = self.flat.get("config.init.datetime_format")
        for name, settings in (self.definition.as_dict().get("data_tables") or {}).items():
            path = paths.get(f"data_tables.{name}.table")
            if path and path.is_file() and (written or path not in self.swaps.values()):
                own = {name: settings | {"table": str(path)}}
                data = {"data_tables": own, "config": {"init": {"datetime_format": pattern}}}
                tables += _tables(json.dumps(data, default=str), _stamped(path))
        return tables

    def curve_files(self) -> list[Path]:
        """The curves, and the tables that those in YAML name."""
        return _tidy(file for path in self._named(_CURVE) for file in files_of(path))

    def cost_files(self) -> list[Path]:
        return _tidy(self._named(*COST_CURVES))

    def fit_digest(self) -> str:
        """Changes when a fit might: with anything but the costs of a tech that has a curve."""
        techs = {key.split(".")[-2] for key in self.flat if key.endswith(f".{_CURVE}")}
        if self._in_tables([_CURVE]):
            techs = {"techs"}
        relevant = {
            key: value
            for key, value in self.flat.items()
            if ".cost_" not in key
            and (techs.intersection(key.split(".")) or key.startswith(("data_", "config.init.")))
        }
        return hashlib.sha256(
            json.dumps(relevant, sort_keys=True, default=str).encode()
        ).hexdigest()

    def _paths(self, *names: str) -> dict[str, Path]:
        """By dotted key, the file that each setting with one of these names means."""
        paths = {
            key: _beside(self.model, value)
            for key, value in self.flat.items()
            if key.rpartition(".")[2] in names and isinstance(value, str)
        }
        return {key: self.swaps.get(path, path) for key, path in paths.items()}

    def _named(self, *names: str) -> set[Path]:
        return {*self._paths(*names).values(), *self._in_tables(names)}

    def _in_tables(self, names: Collection[str]) -> list[Path]:
        tables = (one for one in self.read_tables() if set(names) & set(one.labels("inputs")))
        cells = {cell for table in tables for cell in table.cells.to_numpy().flat if cell}
        return [path for cell in cells if (path := _beside(self.model, cell)).is_file()]


def named_scenario(config: StudyConfig, name: str) -> Scenario:
    """A file, one of the config's `overrides` or of the model's own; or several, with commas."""
    files = {path.stem: path for path in SCENARIOS.glob("*.y*ml")}
    own = Scenario(model=config.model).own_names
    places: dict[str, Collection[str]] = {
        f"in {SCENARIOS}/": files,
        "under `overrides` in the config": config.overrides,
        "in the model": own,
    }
    known = {BASE}.union(*places.values())
    parts = [name] if name in known else [part.strip() for part in name.split(",")]
    with concerning("In the config: `scenarios`"):
        for part in parts:
            if part not in known:
                raise InputError(f"{unknown(part, known)} Each is defined {', or '.join(places)}.")
            if len(found := [place for place, names in places.items() if part in names]) > 1:
                raise InputError(f"`{part}` is defined {' and '.join(found)}. Rename one.")
    return Scenario(
        model=config.model,
        own=",".join(part for part in parts if part in own) or None,
        files=tuple(files[part] for part in parts if part in files),
        blocks=tuple(config.overrides[part] for part in parts if part in config.overrides),
    )


def swept(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """The scenario with these values. An indexed parameter keeps its index."""
    block = {f"{k}.data" if f"{k}.data" in scenario.flat else k: v for k, v in values.items()}
    return changed(scenario, blocks=(*scenario.blocks, block))


def changed(scenario: Scenario, **fields: Any) -> Scenario:
    """Unlike `model_copy`, this keeps none of the cached properties."""
    return Scenario(**scenario.model_dump() | fields)


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _restored(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_restored, value))
    return _INFINITE.get(value, value)


def _beside(file: Path, name: str) -> Path:
    """The path `name` as `file` means it, from the working directory."""
    return Path(os.path.relpath(file.parent / name.replace("\\", "/")))


def _tidy(paths: Iterable[Path]) -> list[Path]:
    return sorted({Path(os.path.normpath(path)) for path in paths})


# The scenarios of a sweep share their files, so each version of a file is read once.
type Stamped = tuple[Path, int]


def _stamped(path: Path) -> Stamped:
    return path.absolute(), path.stat().st_mtime_ns


@cache
def _imports(file: Stamped) -> list[str]:
    return read_mapping(file[0]).get("import") or []


@cache
def _raw(files: tuple[Stamped, ...]) -> dict[str, Any]:
    with concerning(files[0][0]):
        return read_raw(files[0][0])


@cache
def _tables(data: str, _: Stamped) -> list[Table]:
    return read_tables(json.loads(data), Path())
