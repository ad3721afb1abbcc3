"""Numbers as a tech definition holds them."""

from collections.abc import Mapping
from typing import Any


def indexed(values: Mapping[Any, Any], *dims: str) -> dict[str, Any]:
    """`values` has a tuple of labels, one for each of `dims`, as its keys."""
    return {
        "data": [value if value is True else number(value) for value in values.values()],
        "index": [list(key) for key in values],
        "dims": list(dims),
    }


def number(value: float) -> float:
    return float(f"{value:.12g}") + 0.0
