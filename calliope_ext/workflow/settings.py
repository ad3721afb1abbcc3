"""Reading the study's YAML files into checked, frozen settings."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from ruamel.yaml import YAML, YAMLError

from calliope_ext.errors import InputError
from calliope_ext.tables.names import listed, suggestion
from calliope_ext.tables.raw import read_text


def unknown(name: str, known: Collection[str]) -> str:
    """What to say of a `name` that is none of `known`."""
    choices = f" Choose from {listed(sorted(known))}." if len(known) < 30 else " Mend or remove it."
    return f"`{name}` is unknown.{suggestion(name, known) or choices}"


def problems(error: ValidationError) -> list[str]:
    """Each of pydantic's complaints as a sentence that starts with its key."""
    sentences = []
    for problem in error.errors():
        text = problem["msg"].removeprefix("Value error, ")
        if problem["type"] not in ("value_error", "missing", "extra_forbidden"):
            text += f", not `{problem['input']}`"
        parts = (part for part in problem["loc"] if isinstance(part, str))
        key = ".".join(part for part in parts if part != "bool" and "[" not in part)  # types
        sentences.append((f"`{key}`: " if key else "") + text + ("" if text[-1] in ".?" else "."))
    return list(dict.fromkeys(sentences))


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys of a YAML file; an empty file has none."""
    try:
        data = YAML(typ="safe").load(read_text(path))  # as Calliope does: no key may repeat
    except YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(data, dict | None):
        raise InputError(f"{path} must hold `key: value` lines.")
    return data or {}


class Settings(BaseModel):
    """Settings that refuse an unknown key, and suggest the one that was meant."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"The key {unknown(str(key), cls.model_fields)}")
        return data

    @classmethod
    def checked(cls, data: Mapping[str, Any], source: str | Path) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"In {source}: {' '.join(problems(error))}") from None
