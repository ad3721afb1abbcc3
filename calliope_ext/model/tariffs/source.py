"""Reading the key `tariff`: a file in YAML or JSON, or a tariff that stands in place."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from calliope_ext.errors import InputError, concerning
from calliope_ext.model.tariffs.parsing import parse_tariff, shown
from calliope_ext.model.tariffs.terms import Tariff
from calliope_ext.model.tariffs.urdb import from_urdb, is_urdb
from calliope_ext.tables.raw import read_text
from calliope_ext.tables.yaml_text import load_yaml

_LONGEST_JSON = 5_000_000
_DEEPEST_JSON = 20


def read_tariff(value: Any, folder: Path, kilowatts: Callable[[], float]) -> tuple[Tariff, str]:
    """A tariff, and its terms as JSON in our own format.

    Args:
        value: The value of the key `tariff`: a path, or JSON.
        folder: Where a path leads from.
        kilowatts: Gives what the model's unit of power is in kW. Only a URDB record asks.
    """
    if not isinstance(value, str):
        raise InputError(
            f"`tariff` is {shown(value)}. Name a file, or write it as in `tariff: {{energy: 0.2}}`."
        )
    if _is_json(value):
        with concerning("`tariff`"):
            return _parsed(_load_json(value), kilowatts)
    path = folder / value
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    is_json = path.suffix.lower() == ".json" or (_is_json(text) and '":' in text[:200])
    with concerning(path):
        data = _load_json(text) if is_json else None
    if not is_json:
        data = load_yaml(path)
    with concerning(path):
        return _parsed(data, kilowatts)


def _is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def _parsed(data: Any, kilowatts: Callable[[], float]) -> tuple[Tariff, str]:
    if isinstance(data, dict) and list(data) == ["tariff"]:  # as it would stand in a model
        data = data["tariff"]
    if is_urdb(data):
        data = from_urdb(data, kilowatts())
    return parse_tariff(data), json.dumps(data, default=str)


def _load_json(text: str) -> Any:
    if len(text) > _LONGEST_JSON:
        raise InputError(
            f"it is longer than the limit of {_LONGEST_JSON:,} characters. Keep one record."
        )
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        there = shown(text[error.pos : error.pos + 20].strip() or None)
        raise InputError(
            f"line {error.lineno} is not valid JSON at {there}: {error.msg}. JSON has no comments, "
            "and no comma before a closing bracket."
        ) from None
    except RecursionError:
        raise InputError(f"it is nested over {_DEEPEST_JSON} deep.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it is not valid JSON: {error}.") from None
    level = [data]
    for _ in range(_DEEPEST_JSON):
        inner = (
            one.values() if isinstance(one, dict) else one
            for one in level
            if isinstance(one, dict | list)
        )
        level = [item for items in inner for item in items]
    if level:
        raise InputError(f"it is nested over {_DEEPEST_JSON} deep.")
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data and data[key] != value:
            raise InputError(f"{shown(key)} is given twice, with different values.")
        data[key] = value
    return data
