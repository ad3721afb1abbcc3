"""Reading a study's config from its file and from Snakemake's command line."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from calliope_ext.errors import Faults
from calliope_ext.results.study.config import StudyConfig
from calliope_ext.tables.settings import problems, read_mapping, unknown
from calliope_ext.tables.yaml_text import parse_yaml

if TYPE_CHECKING:
    from snakemake.settings.types import ConfigSettings

CONFIG_FILE = Path("config/config.yaml")


def command_line_changes(given: "ConfigSettings") -> dict[str, Any]:
    """Read the keys of `--configfile` and then of `--config`, as the config file is read.

    Snakemake's own reading will not do. It makes text of all that is nested in `--config`, so that
    `false` would be true, and it merges a key's values where we replace them.
    """
    changes: dict[str, Any] = {}
    for path in given.configfiles:
        changes |= read_mapping(Path(path))
    texts = dict(entry.split("=", 1) for entry in given.config_args or ())
    for key, value in given.config.items():
        if isinstance(value, Mapping | list):
            value = parse_yaml(texts[key].strip("'\""), f"`--config {key}`")
        changes[key] = None if value in ("null", "~") else value
    return changes


def written_config(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Read the config file, in which each of `changes` replaces the whole of its key's value."""
    return read_mapping(CONFIG_FILE) | dict(changes)


def load_config(changes: Mapping[str, Any]) -> StudyConfig:
    """Read the config with `changes`, or refuse it with all its faults."""
    with Faults() as faults:
        return usable_config(changes, faults)


def usable_config(changes: Mapping[str, Any], faults: Faults) -> StudyConfig:
    """Read the config with a default for each key at fault, so that the rest can be checked."""
    known, data = StudyConfig.model_fields, {}
    for key, value in written_config(changes).items():
        if key not in known:
            faults.add(f"In the config: The key {unknown(str(key), known)}")
        elif value is not None:
            data[key] = value
    try:
        return StudyConfig.model_validate(data)
    except ValidationError as error:
        for problem in problems(error):
            faults.add(f"In the config: {problem}")
        wrong = {problem["loc"][0] for problem in error.errors()} - {"model"}
    return StudyConfig.checked({k: v for k, v in data.items() if k not in wrong}, "the config")
