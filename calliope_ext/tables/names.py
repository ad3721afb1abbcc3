"""Matching the names that people type."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

INPUT = "input"
"""What the flow from an efficiency column is called until a tech names its carrier."""

LIBRARY = "library:"
"""What stands before the name of a library's curve, in place of a file's."""


def plain(name: str) -> str:
    """A name without its case, and with `_` for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    by_plain = {plain(other): other for other in known}
    cutoff = 0.75 if len(name) > 3 else 0.66  # one wrong letter in four, or in three
    near = difflib.get_close_matches(plain(name), by_plain, n=1, cutoff=cutoff)
    return f" Did you mean `{by_plain[near[0]]}`?" if near else ""


def listed(names: Iterable[str]) -> str:
    """Names for a message."""
    return ", ".join(f"`{name}`" for name in names)
