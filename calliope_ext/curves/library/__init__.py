"""Curves for those who have no datasheet: generic ones, and real machines from other packages."""

import math
import re
from collections.abc import Sequence
from functools import cache

from calliope_ext.curves.library import copper, generic, hplib
from calliope_ext.curves.library.entry import LibraryEntry, as_name
from calliope_ext.errors import InputError
from calliope_ext.tables.names import suggestion
from calliope_ext.tables.units import parse_unit

_NEAR = 1.25
_RATING = re.compile(r"(\d+(?:\.\d+)?)([a-z]*)")


@cache
def entries() -> tuple[LibraryEntry, ...]:
    """The generic curves, and those of the packages that are installed."""
    return (*generic.ENTRIES, *copper.entries(), *hplib.entries())


def missing_packages() -> str:
    """A sentence on how to get the real machines, if any are not installed."""
    if copper.data_file() and hplib.data_file():
        return ""
    return (
        "Real chillers and heat pumps come with the extra `library`: pip install "
        "'calliope-partload[library]', or for their data alone, pip install --no-deps copper-bem "
        "hplib."
    )


def find_entry(name: str) -> LibraryEntry:
    """The entry of this name, in any letter case."""
    wanted = as_name(name)
    for group in (lambda: generic.ENTRIES, entries):  # the generic ones need no file read
        for entry in group():
            if entry.name.replace("_", "-") == wanted:
                return entry
    raise InputError(
        f"the library has no curve `{name}`. Search it with `calliope-partload curves WORD`."
        + suggestion(name, [entry.name for entry in entries()])
        + f" {missing_packages()}".rstrip()
    )


def search(words: Sequence[str]) -> list[LibraryEntry]:
    """The entries that have every word. A number is part of a name, or else a rating in kW."""
    text = re.sub(r"(?<=\d) (?=(?:kw|mw|tons?|tr)\b)", "", " ".join(words).casefold())
    found, wanted = list(entries()), None
    for word in text.replace("library:", "").split():
        match = _RATING.fullmatch(word)
        parsed = parse_unit(match[2] or "kw") if match else None
        if match and parsed and parsed[0].kilowatts and not (word[0] == "0" and "." not in word):
            wanted = float(match[1]) * parsed[0].kilowatts
        else:
            found = [e for e in found if as_name(word) in as_name(e.name, e.kind, e.source)]
    if not wanted:
        return found

    def distance(entry: LibraryEntry) -> float:
        return abs(math.log(entry.rating / wanted)) if entry.rating else math.inf

    found.sort(key=distance)
    return [entry for entry in found if distance(entry) <= math.log(_NEAR)] or found[:5]
