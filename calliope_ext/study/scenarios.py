"""A model under a scenario and an input set: its overrides, and the files that it depends on."""

import hashlib
import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from calliope.attrdict import AttrDict
from calliope.exceptions import ModelError
from calliope.io import read_rich_yaml
from calliope.preprocess.model_definition import TemplateSolver
from ruamel.yaml import YAMLError

from calliope_ext.curves import files_of
from calliope_ext.errors import InputError
from calliope_ext.study.config import Inputs
from calliope_ext.study.inputs import published
from calliope_ext.study.inputs.year import TABLES
from calliope_ext.study.settings import Settings, read_mapping, unknown

SCENARIOS = Path("config/scenarios")
_DEFAULT_INPUTS = Path("results/inputs")  # where the models' own files look for the tables
_BUILTIN_CURVES = Path("data/curves")


def scenario_file(name: str) -> Path:
    files = {path.stem: path for path in SCENARIOS.glob("*.y*ml")}
    if name not in files:
        raise InputError(
            f"In the config: `scenarios`: {unknown(name, files)} Each is a file in {SCENARIOS}/."
        )
    return files[name]


class Scenario(Settings):
    model: Path
    file: Path
    inputs: Inputs
    inputs_dir: Path

    @cached_property
    def changes(self) -> AttrDict:
        """What the scenario's file says."""
        try:
            return AttrDict(read_mapping(self.file))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self.file} is no Calliope override: {error}") from None

    @cached_property
    def unchanged(self) -> AttrDict:
        """What the model's files say."""
        top, *_ = self.model_files  # which names any file that is missing or damaged
        try:
            return read_rich_yaml(top)
        except (KeyError, ValueError, YAMLError) as error:
            raise InputError(f"{self.model} or a file that it imports: {error}") from None

    @cached_property
    def definition(self) -> AttrDict:
        """The model with the scenario's changes, and with its templates filled in."""
        merged = self.unchanged.copy()
        try:
            merged.union(self.changes, allow_override=True, allow_replacement=True)
            return TemplateSolver(merged).resolved_data
        except (KeyError, ModelError) as error:
            raise InputError(
                f"{self.model} with {self.file}: {error}. Check that key, or that template's name."
            ) from None

    def overrides(self, days: Sequence[str] | None = None) -> dict[str, Any]:
        """The scenario's changes, and those that turn the model to the input set and `days`."""
        overrides = self.changes.copy()
        if days:
            overrides.set_key("config.init.subset.timesteps", list(days))
        for key, path in (self._paths("table") | self._paths("part_load_curve")).items():
            if path.is_relative_to(self.inputs_dir):
                overrides.set_key(key, os.path.relpath(path.resolve(), self.model.resolve().parent))
        name = self.definition.get_key("config.init.name", self.model.stem)
        overrides.set_key("config.init.name", f"{name}, {self.inputs} inputs")
        return overrides.as_dict()

    @cached_property
    def model_files(self) -> list[Path]:
        """The top model file and all that it imports."""
        files = [self.model]
        for file in files:
            if not file.is_file():
                raise InputError(f"There is no model file {file}. Check `model` and `import`.")
            imports = [_beside(file, name) for name in read_mapping(file).get("import") or ()]
            files += [path for path in imports if path not in files]
        return files

    def math_files(self) -> list[Path]:
        paths = self.definition.get_key("config.init.math_paths", {})
        return [_beside(self.model, name) for name in paths.values()]

    def tables(self) -> list[Path]:
        return sorted(set(self._paths("table").values()))

    def curve_files(self) -> list[Path]:
        """The curves, and the tables that those in YAML name."""
        curves = set(self._paths("part_load_curve").values())
        return sorted(
            {
                Path(os.path.normpath(file) if path.is_absolute() else os.path.relpath(file))
                for path in curves
                for file in files_of(path)
            }
        )

    def fit_digest(self) -> str:
        """Changes when a fit might: with anything but the costs of a tech that has a curve."""
        techs = {key.split(".")[-2] for key in self._paths("part_load_curve")}
        relevant = {
            key: value
            for key, value in self._flat.items()
            if ".cost_" not in key
            and (techs.intersection(key.split(".")) or key.startswith("data_definitions."))
        }
        return hashlib.sha256(
            json.dumps(relevant, sort_keys=True, default=str).encode()
        ).hexdigest()

    @cached_property
    def _flat(self) -> dict[str, Any]:
        return self.definition.as_dict_flat()

    def _paths(self, name: str) -> dict[str, Path]:
        """By dotted key, the file that each setting called `name` means in this input set."""
        swaps = {_DEFAULT_INPUTS / table: self.inputs_dir / table for table in TABLES}
        if self.inputs == "published":
            swaps |= {
                _BUILTIN_CURVES / f"{curve}.yaml": self.inputs_dir / f"curves/{curve}.csv"
                for curve in published.CURVES
            }
        paths = {
            key: _beside(self.model, value)
            for key, value in self._flat.items()
            if key.endswith(f".{name}") and isinstance(value, str)
        }
        return {key: swaps.get(path, path) for key, path in paths.items()}


def _beside(file: Path, name: str) -> Path:
    """The path `name` as `file` means it, from the working directory."""
    return Path(os.path.relpath(file.parent / name.replace("\\", "/")))
