"""A table with a column for each temperature, rewritten with a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.layouts.body import SECTION, has_numbers
from calliope_ext.curves.quantities.headings import (
    TEMPERATURE,
    Heading,
    is_carrier_name,
    parse_heading,
)
from calliope_ext.curves.quantities.numbers import is_gap, is_number
from calliope_ext.curves.sheet import Column, Sheet
from calliope_ext.curves.vocabulary import place_of, words_of
from calliope_ext.errors import InputError

UNNAMED = "efficiency (unnamed)"
"""The header of values that nothing names."""

_BARE = re.compile(r"(?<![\w.,/])[-+−–]?\d+(?:[.,]\d+)?(?![\w.,/%])")
_SCALE = re.compile(r"(?i)[(\[]\W?(?:deg ?)?([CFK])[)\]]|[°º] ?([CF])\b")
_PLACE = known.TEMPERATURE.union(*known.PLACES.values(), words_of("water entering inlet outlet"))
_SOURCES = {"a": "outdoor", "b": "brine", "w": "source"}
_CLAUSES = re.compile(r"(?i)\s(?:at|vs\.?|versus|by|for|against|over|and|[-–])\s|[,;:@\\]")

Point = tuple[tuple[str, str], ...]
"""For each temperature, the header of its column and its value."""


def lengthened(sheet: Sheet) -> Sheet:
    """The same table, if no temperatures stand in its headers or over its blocks."""
    sheet = _from_sections(sheet)
    axis = next((h for h in _clauses(sheet.titles) if h.role == "temperature"), None)
    parts = {column: _split(column.heading.text, axis) for column in sheet.columns}
    spread = {column: part for column, part in parts.items() if part and has_numbers(column)}
    points = list(dict.fromkeys(point for point, _ in spread.values()))
    if len(points) < 2:
        if bare := [column for column in sheet.columns if is_number(column.heading.text)]:
            raise sheet.question(bare[0], "has no name. Name it, as in `COP at 35 °C`.")
        return sheet
    axes = [name for name, _ in points[0]]
    table = {
        (point, name or quantity_in(sheet.titles)): column
        for column, (point, name) in spread.items()
    }
    names = list(dict.fromkeys(name for _, name in table))
    if UNNAMED in names and any(place_of(words_of(name)) == "condenser" for name in axes):
        raise InputError(
            f"{sheet.source} does not say what its values are, and a chiller's could be COP, EER "
            "or kW/ton. Name them in a title above the table."
        )
    if len(spread) != len(points) * len(names) or any(list(dict(p)) != axes for p in points):
        raise InputError(
            f"{sheet.source} does not have the same columns once at each temperature. Give it a "
            "column of temperatures, and a row for each load and temperature."
        )
    cells = [
        (point, row)
        for point in points
        for row in range(len(sheet.places))
        if not all(is_gap(table[point, name].cells[row]) for name in names)
    ]
    long = sheet.without(spread).only(row for _, row in cells)
    columns = [Column.of(name, [dict(point)[name] for point, _ in cells]) for name in axes]
    columns += [
        Column.of(name, [table[at, name].cells[row] for at, row in cells]) for name in names
    ]
    return replace(long, columns=[*long.columns, *columns])


def _from_sections(sheet: Sheet) -> Sheet:
    """Titles such as `Outdoor 7 °C` over each block of rows, or such labels in a column."""
    for column in sheet.columns:
        if has_numbers(column) and column.heading.text != SECTION:
            continue
        parts = {cell: _split(cell, None) for cell in dict.fromkeys(column.cells)}
        points = {cell: dict(part[0]) for cell, part in parts.items() if part}
        values = {tuple(point.values()) for point in points.values()}
        if 1 < len(parts) == len(values) and len({tuple(p) for p in points.values()}) == 1:
            axes = next(iter(points.values()))
            added = [Column.of(name, [points[c][name] for c in column.cells]) for name in axes]
            return replace(sheet, columns=[*sheet.without([column]).columns, *added])
    return sheet


def _split(header: str, axis: Heading | None) -> tuple[Point, str] | None:
    """The temperatures in a header, and the name of its quantity if it has one."""
    if is_carrier_name(header):
        return None
    match = TEMPERATURE.search(header)
    if match and match["source"]:
        cold = f"{_SOURCES[match['source'].casefold()]} temperature (°C)"
        point = ((cold, match["cold"]), ("supply temperature (°C)", match["warm"]))
        return point, _tidied(header.replace(match[0], " "))
    words = words_of(header)
    if match:
        value, scale = match["value"], match["unit"][-1]
    elif (match := _BARE.search(header)) and (
        words & (known.TEMPERATURE | {"t"}) or _SCALE.search(header)
    ):
        value, scale = match[0], _scale(header)
    elif match and axis and match[0] == header:
        value, scale = match[0], _scale(axis.text)
    else:
        return None
    rest = _SCALE.sub(" ", header.replace(match[0], " "))
    place = [word for word in re.findall(r"[^\W_]+", rest) if word.casefold() in _PLACE]
    rest = re.sub(r"[^\W_]+", lambda word: "" if word[0] in place else word[0], rest)
    name = " ".join(place) or (axis.name if axis else "return" if "/" in match[0] else "")
    if not words_of(name) & known.TEMPERATURE:
        name = f"{name} temperature".strip()
    return ((f"{name} (°{scale.upper()})" if scale else name, value),), _tidied(rest)


def _scale(text: str) -> str:
    match = _SCALE.search(text)
    return match[1] or match[2] if match else ""


def _tidied(name: str) -> str:
    name = re.sub(r"(?i)\b(?:at|for|T(?= *=))\b|[@=,:]", " ", name)
    return " ".join(re.sub(r"[(\[]\s*[)\]]", " ", name).split()).strip("_-/ ")


def _clauses(titles: Sequence[str]) -> list[Heading]:
    """The parts of the titles, nearest to the table first."""
    parts = [part.strip() for title in reversed(titles) for part in _CLAUSES.split(title)]
    return [parse_heading(part) for part in parts if part]


def quantity_in(titles: Sequence[str]) -> str:
    """What the titles say that the values are."""
    for heading in _clauses(titles):
        is_flow = heading.role == "flow" and heading.unit and (heading.family or heading.side)
        if is_flow or heading.role in ("efficiency", "consumption"):
            return heading.text
    return UNNAMED
