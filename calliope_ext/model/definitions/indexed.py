"""Numbers as a tech definition holds them."""

from collections.abc import Mapping
from typing import Any


def indexed(values: Mapping[Any, Any], *dims: str) -> dict[str, Any]:
    """Write values in Calliope's indexed form. Each key has a label for each of `dims`."""
    return {
        "data": [value if value is True else number(value) for value in values.values()],
        "index": [list(key) for key in values],
        "dims": list(dims),
    }


def number(value: float) -> float:
    """Round a number to the digits that matter, so that a prepared model reads well."""
    return float(f"{value:.12g}") + 0.0
