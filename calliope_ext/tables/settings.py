"""Reading a YAML file into checked, frozen settings."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from calliope_ext.errors import InputError, shortened
from calliope_ext.tables.names import listed, suggestion
from calliope_ext.tables.yaml_text import load_yaml

_MOST_CHOICES = 30


def unknown(name: str, known: Collection[str]) -> str:
    """Say that `name` is none of `known`, and what may have been meant."""
    advice = suggestion(name, known)
    if not advice and 0 < len(known) < _MOST_CHOICES:
        advice = f" Choose from {listed(sorted(known))}."
    return f"`{name}` is unknown.{advice or ' Mend or remove it.'}"


def problems(error: ValidationError) -> list[str]:
    """Turn each of pydantic's complaints into a sentence that starts with its key."""
    sentences = []
    for problem in error.errors():
        text = problem["msg"].removeprefix("Value error, ")
        if problem["type"] not in ("value_error", "missing", "extra_forbidden"):
            text += f", not `{shortened(str(problem['input']), 80)}`"
        if not text.endswith((".", "?")):
            text += "."
        # Pydantic puts the names of types among the keys.
        parts = (part for part in problem["loc"] if isinstance(part, str))
        key = ".".join(part for part in parts if part != "bool" and "[" not in part)
        sentences.append(f"`{key}`: {text}" if key else text)
    return list(dict.fromkeys(sentences))


def read_mapping(path: Path) -> dict[str, Any]:
    """Read a YAML file that holds keys. An empty file has none."""
    data = load_yaml(path)
    if not isinstance(data, dict | None):
        raise InputError(f"{path} must hold `key: value` lines.")
    return data or {}


class CheckedKeys(BaseModel):
    """The keys of a YAML mapping. An unknown one is refused, with the one that was meant."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"The key {unknown(str(key), cls.model_fields)}")
        return data

    @classmethod
    def checked(cls, data: Mapping[str, Any], source: str | Path) -> Self:
        """Make the settings from `data`, or refuse it in the name of `source`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"In {source}: {' '.join(problems(error))}") from None
