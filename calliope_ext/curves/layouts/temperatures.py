"""A table's temperatures: in headers, over blocks or in columns, and whether they span a grid."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calliope_ext.curves.temperatures import Axis
from calliope_ext.errors import PartLoadWarning
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.body_rows import LOG_ROWS, SECTION, has_numbers
from calliope_ext.tables.headings import TEMPERATURE, Heading, is_carrier_name, parse_heading
from calliope_ext.tables.numbers import celsius_in, is_gap, is_number, numbers_in
from calliope_ext.tables.sheet import Column, ColumnError, Sheet
from calliope_ext.tables.vocabulary import place_of, words_of

UNNAMED = "efficiency (unnamed)"
"""The header of values that nothing names."""

_BARE = re.compile(r"(?<![\w.,/])[-+−–]?\d+(?:[.,]\d+)?(?![\w.,/%])")
_SCALE = re.compile(r"(?i)[(\[]\W?(?:deg ?)?([CFK])[)\]]|[°º] ?([CF])\b")
_PLACE = known.TEMPERATURE | known.PLACE | {"water"}
_CLAUSES = re.compile(r"(?i)\s(?:at|vs\.?|versus|by|for|against|over|and|[-–])\s|[,;:@\\]")

Point = tuple[tuple[str, str], ...]
"""For each temperature, the header of its column and its value."""
Parts = dict[tuple[float, ...], Sheet]
"""A table's rows by their temperatures. Without any there is one part."""

_MAX_AXES = 3
_MAX_POINTS = 2000
_MOST_AMBIENT = 5
_MEND = (
    "Give a table over load × temperature, with each load at each temperature, and name the "
    "weather under `conditions` in a YAML curve file"
)


def to_long(sheet: Sheet) -> Sheet:
    """The same table, if no temperatures stand in its headers or over its blocks."""
    sheet = _from_sections(sheet)
    axis = next((h for h in _clauses(sheet.titles) if h.role == "temperature"), None)
    parts = {column: _split(column.heading.text, axis) for column in sheet.columns}
    spread = {column: part for column, part in parts.items() if part and has_numbers(column)}
    points = list(dict.fromkeys(point for point, _ in spread.values()))
    if len(points) < 2:
        if bare := [column for column in sheet.columns if is_number(column.heading.text)]:
            raise sheet.column_error(bare[0], "has no name. Name it, as in `COP at 35 °C`.")
        return sheet
    axes = [name for name, _ in points[0]]
    table = {
        (point, name or quantity_in(sheet.titles)): column
        for column, (point, name) in spread.items()
    }
    names = list(dict.fromkeys(name for _, name in table))
    if UNNAMED in names and any(place_of(words_of(name)) == "condenser" for name in axes):
        raise ColumnError(
            f"{sheet.source} does not say what its values are, and a chiller's could be COP, EER "
            "or kW/ton. Name them in a title above the table."
        )
    if len(spread) != len(points) * len(names) or any(list(dict(p)) != axes for p in points):
        raise ColumnError(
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
        cold = f"{known.EN_14511_SOURCES[match['source'].casefold()]} temperature (°C)"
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
    name = " ".join(place)
    if not name and axis:
        name = axis.name
    elif not name and "/" in match[0]:
        name = "return"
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


def by_temperature(sheet: Sheet) -> tuple[tuple[Axis, ...], Parts]:
    """The table without its extra columns, split by the temperatures that it ranges over."""
    extras = [column for column in sheet.columns if _is_extra(column)]
    for column in extras:
        tell = sheet.log.note if any(map(is_number, column.cells)) else sheet.log.say
        tell(column.label, "no flow, and left out")
    temperatures = [column for column in sheet.columns if _is_temperature(sheet, column)]
    # Of two temperatures that change together the first counts, and a boiler follows its return.
    temperatures.sort(key=lambda column: place_of(column.heading.words) != "return")
    rest, load = sheet.without([*extras, *temperatures]), numbers_in(sheet, sheet.key).values
    if not rest.columns:
        raise sheet.column_error(sheet.key, "has no flow or efficiency beside it. Add one.")

    spanning = _spanning(sheet, temperatures, load)
    for column in (column for column in temperatures if column not in spanning):
        _log_unused(sheet, column, load, bool(spanning))
    if not spanning:
        return (), {(): rest}
    axes, values = [], []
    for column in spanning:
        values.append(celsius_in(sheet, column).tolist())
        unit, points = str(column.heading.unit), tuple(sorted(set(values[-1])))
        axes.append(Axis(column.heading.name or "temperature", points, unit=unit))
        meaning = f"{len(points)} temperatures from {points[0]:.4g} to {points[-1]:.4g} °C"
        sheet.log.say(column.label, meaning if unit else f"{meaning}, as no unit is given")
    if len(axes) > _MAX_AXES or np.prod([len(axis.points) for axis in axes]) > _MAX_POINTS:
        raise sheet.column_error(
            spanning[-1],
            f"takes the table over the limit of {_MAX_AXES} temperatures with {_MAX_POINTS} "
            "combinations. Thin it out, or fix one with `select`.",
        )
    rows: dict[tuple[float, ...], list[int]] = {}
    for row, point in enumerate(zip(*values, strict=True)):
        rows.setdefault(point, []).append(row)
    return tuple(axes), {point: rest.only(own) for point, own in rows.items()}


def _is_extra(column: Column) -> bool:
    heading = column.heading
    return heading.role == "extra" or (
        heading.role == "load" and bool(heading.words & known.REMARK)
    )


def _is_temperature(sheet: Sheet, column: Column) -> bool:
    """A bare `ambient` may be a heat pump's source, whose flow is positive and small."""
    if column.heading.role == "flow" and column.heading.words == {"ambient"}:
        values = numbers_in(sheet, column, signed=True).values
        return not column.heading.unit and bool(values.min() < 0 or values.max() > _MOST_AMBIENT)
    return column.heading.role == "temperature"


def _spanning(sheet: Sheet, columns: list[Column], load: np.ndarray) -> list[Column]:
    """The temperatures at which the table has whole curves, less any that the others settle."""
    kept: list[Column] = []
    groups: list[tuple[str, ...]] = [()] * len(load)
    for column in columns:
        finer = [(*group, cell) for group, cell in zip(groups, column.cells, strict=True)]
        by_group: dict[tuple[str, ...], list[float]] = {}
        for group, value in zip(finer, load, strict=True):
            by_group.setdefault(group, []).append(value)
        if len(by_group) == len(set(groups)):
            continue
        if (sheet.key.heading.rank or 0) > 0:  # outputs, whose largest differs by temperature
            whole = [len(set(own)) > 1 for own in by_group.values()]
        else:
            full = min(load.max(), 1 if load.max() < 2 else 100)
            whole = [max(own) >= 0.98 * full for own in by_group.values()]
        if all(whole) or (sum(whole) > max(1, len(whole) / 2) and len(load) < 10 * len(whole)):
            kept, groups = [*kept, column], finer
    return kept


def _log_unused(sheet: Sheet, column: Column, load: np.ndarray, has_grid: bool) -> None:
    if len(set(column.cells)) == 1:
        sheet.log.say(column.label, f"{column.cells[0]} throughout")
        return
    if has_grid or not all(map(is_number, column.cells)):
        sheet.log.note(column.label, "follows from the other columns, and is left out")
        return
    if len(load) >= LOG_ROWS:
        meaning = f"left out, so the curve is the mean over these temperatures. {_MEND}"
        sheet.log.note(column.label, meaning, PartLoadWarning)
        return
    warmth = celsius_in(sheet, column)
    words = frozenset().union(*(each.heading.words for each in sheet.columns))
    is_outside = place_of(column.heading.words) in ("outdoor", "wet bulb", "source")
    follows_weather = is_outside and np.ptp(load) > 0 and np.cov(load, warmth)[0, 1] < 0
    if follows_weather or words & known.EN_14825:
        raise sheet.column_error(
            column,
            "changes from point to point along with the load, as in EN 14825, so the table mixes "
            f"the weather's effect with that of part load. {_MEND}.",
        )
    if (sheet.key.heading.rank or 0) > 1:
        raise sheet.column_error(
            column,
            "changes from row to row, and there is no load, so these seem to be full-load points. "
            "Add a `load` column (100% in each row, for an on/off machine), and name the weather "
            "under `conditions` in a YAML curve file.",
        )
    sheet.log.note(
        column.label,
        "these temperatures belong to the test points, so the curve includes their effect and "
        "does not follow the weather",
    )
