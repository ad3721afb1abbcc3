"""Where a long table has its times: in one column, in several, or across its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from calliope_ext.tables.long_table import LongColumn, LongTable
from calliope_ext.tables.times import has_date, is_clock, is_numbered
from calliope_ext.tables.vocabulary import TIME, words_of
from calliope_ext.tables.workbook import cell_at, filled_down

_DATES = TIME | words_of("datum zeit zeitstempel zeitpunkt day start end epoch unix utc stamp")
_HOURS = words_of("hour hours he hr h period interval time stunde uhrzeit heure hora slot hhmm")
_BESIDE = words_of("of the day ending end beginning start starting settlement trading number no")
_PARTS = {
    "year": words_of("year yr yyyy jahr"),
    "month": words_of("month mo mon monat"),
    "day": words_of("day dy tag"),
    "minute": words_of("minute min mn"),
}
_COUNTERS = words_of("index row no nr n step timestep timesteps t id unnamed 0 weekday week dst")
_END = words_of("end ending ended ends endtime hourending he bis ende to until fin")
_START = words_of("start starting beginning begin from von beginn")


@dataclass(frozen=True)
class TimeCells:
    """The date and the time of day of each reading, as text."""

    dates: Sequence[str] | None
    clocks: Sequence[str] | None
    are_ends: bool
    """Whether a heading says that they mark the ends of intervals."""
    columns: Sequence[LongColumn] = ()
    """Those that hold dates or times, whether they were used or not."""


def is_bookkeeping(column: LongColumn) -> bool:
    """Tell whether a column of numbers counts rows or time, and holds no readings."""
    known = _DATES.union(_HOURS, _BESIDE, _COUNTERS, *_PARTS.values())
    return (bool(column.words) and column.words <= known) or column.header == "#"


def times_down(table: LongTable, beside: LongColumn | None = None) -> TimeCells:
    """Find the times in a table's columns.

    Args:
        table: A table with a row for each time, or for each day.
        beside: The column of readings. Trend logs give each of these its own times, on its left.
    """
    columns = [column for column in table.columns if column is not beside]
    dated = _by_preference([column for column in columns if _holds_dates(table, column)], beside)
    clocked = [column for column in columns if column.kind == "clock"]
    for column in dated:
        if _has_clock(table, column):
            return TimeCells(table.cells(column), None, _marks_ends(column), dated + clocked)
    dates = filled_down(table.cells(dated[0])) if dated else _dates_from_parts(table, columns)
    clocked = clocked or [c for c in columns if c not in dated and _numbers_hours(table, c)]
    timed = dated + clocked
    timed += [c for c in columns if c.words and any(c.words <= part for part in _PARTS.values())]
    if not clocked:
        return TimeCells(dates, None, any(map(_marks_ends, dated[:1])), timed)
    column = _by_preference(clocked, beside)[0]
    if dates is None and column.kind != "clock":
        return TimeCells(None, None, False)  # they only count the rows
    clocks = table.cells(column)
    minutes = _part(table, columns, "minute")
    if minutes and len(set(minutes)) > 1:
        clocks = [f"{hour}:{minute:0>2}" for hour, minute in zip(clocks, minutes, strict=True)]
    return TimeCells(dates, clocks, _marks_ends(column), timed)


def times_across(table: LongTable) -> tuple[list[LongColumn], TimeCells] | None:
    """Find the readings of a table with a row or a column for each day.

    Returns:
        Their columns and their times, row after row; None for any other table.
    """
    labels = {column: _without_unit(column.header) for column in table.columns}
    days = [column for column, label in labels.items() if has_date(label)]
    hours = [column for column, label in labels.items() if is_clock(label)]
    if len(hours) < 4:
        hours = [column for column, label in labels.items() if is_numbered(label)]
        hours = hours if len(hours) >= 23 else []
    if not hours and len(days) < 2:
        return None
    across = hours or days
    others = [column for column in table.columns if column not in across]
    names = [labels[column] for column in across]
    if hours:
        down = times_down(replace(table, columns=others)).dates
        if re.fullmatch(r"0?0:00(:00)?", names[-1]) and names[-2].startswith("23"):
            names[-1] = "24:00"
    else:
        keys = [c for c in others if c.kind == "clock" or _numbers_hours(table, c)]
        down = table.cells(keys[0]) if keys else None
    if down is None:
        return None
    repeated, tiled = [cell for cell in down for _ in across], names * len(down)
    if hours:
        return across, TimeCells(repeated, tiled, names[0].casefold().startswith("he"))
    return across, TimeCells(tiled, repeated, _marks_ends(keys[0]))


def _without_unit(header: str) -> str:
    return re.sub(r"(?i)[ _]*[(\[]?\b[km]wh?\b[)\]]?[ _]*", "", header[:80])


def _first_cells(table: LongTable, column: LongColumn) -> list[str]:
    return [cell_at(cells, column.place) for _, cells in table.rows[:300]]


def _holds_dates(table: LongTable, column: LongColumn) -> bool:
    if column.kind == "number" and column.words & _DATES and is_bookkeeping(column):
        return bool(re.match(r"[2-7]\d{4}\b|\d{8}", _first_cells(table, column)[0]))
    return column.kind == "date"


def _has_clock(table: LongTable, column: LongColumn) -> bool:
    """Tell whether dates come with times of day, other than a spreadsheet's midnights."""
    cells = _first_cells(table, column)
    if column.kind == "number":
        return len(cells[0]) > 8 or any(re.search(r"[.,]0*[1-9]", cell) for cell in cells)
    clocks = (
        re.search(r"(?i)\d\d?:\d\d.*|\d\d? ?[ap]m|(?<=\dT)\d+| \d\d?\.\d\d$", c) for c in cells
    )
    return len({found[0] for found in clocks if found}) > 1


def _numbers_hours(table: LongTable, column: LongColumn) -> bool:
    if not (column.words & _HOURS and column.words <= _HOURS | _BESIDE | _DATES):
        return False
    cells = _first_cells(table, column)
    return len(set(cells)) > 1 and all(
        is_numbered(c) or re.fullmatch(r"\d\d?[.,]\d+", c) for c in cells
    )


def _marks_ends(column: LongColumn) -> bool:
    return bool(column.words & _END) and not column.words & _START


def _by_preference(columns: list[LongColumn], beside: LongColumn | None) -> list[LongColumn]:
    """Put starts before ends and local time before UTC, unless each reading has its own times."""
    if beside and len(columns) > 1 and columns[-1].place - columns[0].place >= len(columns):
        own = [column for column in columns if column.place == beside.place - 1]
        if own and not _marks_ends(own[0]):
            return own
    return sorted(columns, key=lambda c: (_marks_ends(c), bool(c.words & {"utc", "gmt"})))


def _part(table: LongTable, columns: Sequence[LongColumn], name: str) -> list[str] | None:
    found = [column for column in columns if column.words and column.words <= _PARTS[name]]
    return filled_down(table.cells(found[0])) if found else None


def _dates_from_parts(table: LongTable, columns: Sequence[LongColumn]) -> list[str] | None:
    years, months, days = (_part(table, columns, name) for name in ("year", "month", "day"))
    if not (months and days):
        return None
    return [".".join(parts) for parts in zip(days, months, years or [""] * len(days), strict=True)]
