"""Reading the study's YAML files into checked, frozen settings."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from calliope_ext.errors import InputError


def suggestion(word: str, known: Iterable[str]) -> str:
    """The mend for a misspelt `word`: the nearest of `known`, or else all of them."""
    known = sorted(known)
    if nearest := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean `{nearest[0]}`?"
    return f"Choose from {', '.join(f'`{name}`' for name in known)}."


def problems(error: ValidationError) -> str:
    """Each of pydantic's complaints as a sentence that starts with its key."""
    sentences = []
    for problem in error.errors():
        text = problem["msg"].removeprefix("Value error, ")
        if problem["type"] not in ("value_error", "missing", "extra_forbidden"):
            text += f", not `{problem['input']}`"
        key = ".".join(str(part) for part in problem["loc"] if isinstance(part, str))
        sentences.append((f"`{key}`: " if key else "") + text + ("" if text[-1] in ".?" else "."))
    return " ".join(dict.fromkeys(sentences))


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys of a YAML file; an empty file has none."""
    try:
        data = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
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
                raise ValueError(f"`{key}` is no key. {suggestion(str(key), cls.model_fields)}")
        return data

    @classmethod
    def checked(cls, data: Mapping[str, Any], source: str | Path) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"In {source}: {problems(error)}") from None
