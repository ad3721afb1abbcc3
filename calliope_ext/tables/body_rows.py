"""The rows under a header, without comments, footers and side notes."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.tables import raw
from calliope_ext.tables.header_rows import load_label
from calliope_ext.tables.headings import TEMPERATURE, parse_heading
from calliope_ext.tables.names import listed
from calliope_ext.tables.numbers import heading_of, is_meant_as_number, is_number
from calliope_ext.tables.sheet import Column, ColumnError, ReadingLog, Sheet
from calliope_ext.tables.vocabulary import SUMMARIES
from calliope_ext.tables.workbook import Rows, cell_at

SECTION = "section"
"""The column that is made of the titles between blocks of rows."""

LOG_ROWS = 30
"""From this many rows on, a table may be a log of measurements."""

_SUMMARY = re.compile(rf"(?i)\W*({'|'.join(SUMMARIES)})")


def make_sheet(
    log: ReadingLog,
    header: Sequence[str],
    key: int,
    rows: Rows,
    titles: Sequence[str] = (),
    as_written: Sequence[str] = (),
) -> Sheet:
    """The table under a header. A row like `as_written` repeats the header."""
    named = [place for place, cell in enumerate(header) if cell]
    if len(named) > raw.MAX_COLUMNS:
        raise raw.too_wide(log.source)
    body, sections = _points(log, header, key, rows, titles, as_written)
    if len(body) > raw.DATASHEET.rows:
        raise raw.too_long(log.source)
    if not body:
        raise InputError(f"{log.source} has no numbers. Add the loads and flows.")
    _check_unnamed(log, set(named), body)

    def cells(place: int) -> list[str]:
        return [cell_at(row, place) for _, row in body]

    columns = []
    for place in (place for place in named if place != key):
        own = cells(place)
        is_apart = not all(header[min(key, place) : max(key, place)])
        if is_apart and any(own) and not all(own):
            log.note(f"`{header[place][:80]}`", "a note beside the table, and left out")
        else:
            columns.append(Column.of(header[place], own))
    if len(set(sections)) > 1:
        columns.append(Column.of(SECTION, sections))
    places = [f"row {number}" for number, _ in body]
    return sheet_of(log, places, Column.of(header[key], cells(key)), columns, titles)


def sheet_of(
    log: ReadingLog,
    places: Sequence[str],
    key: Column,
    columns: Sequence[Column],
    titles: Sequence[str] = (),
) -> Sheet:
    """The table of these columns, each with the unit that its cells carry."""
    if len(columns) >= raw.MAX_COLUMNS:
        raise raw.too_wide(log.source)
    key, *filled = (
        replace(column, heading=heading_of(column))
        for column in (key, *columns)
        if column is key or any(column.cells)
    )
    names = [column.heading.text.casefold() for column in (key, *filled) if has_numbers(column)]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise ColumnError(
            f"{log.source} has more than one column {listed(twice)}. Keep one; give several "
            "machines one table, with a `model` column."
        )
    blank = [column for column in columns if not any(column.cells)]
    if not any(map(has_numbers, filled)):
        raise ColumnError(f"{log.source} has no numbers beside {key.label}. Add a column of them.")
    return Sheet(log, places, key, filled, titles, blank)


def has_numbers(column: Column) -> bool:
    """Whether a column is one of numbers, though some may be amiss, and not one of text."""
    heading = column.heading
    if heading.role != "flow" or heading.family or heading.unit:
        return any(map(is_meant_as_number, column.cells))
    return any(is_number(cell) or cell.startswith("#") for cell in column.cells)


def leave_out(log: ReadingLog, number: int, cells: Sequence[str], is_comment: bool = False) -> None:
    """Say so of a row that is no point of the curve, if it holds a number."""
    text = " ".join(filter(None, cells))
    if not re.search(r"\d", text):
        return
    meaning = f"`{text[:60]}` is no point of the curve, and is left out"
    if is_comment or not any(map(is_number, cells)):
        log.say(f"row {number}", meaning)
    else:
        log.note(f"row {number}", meaning, Note if _SUMMARY.match(text) else PartLoadWarning)


def _points(
    log: ReadingLog,
    header: Sequence[str],
    key: int,
    rows: Rows,
    titles: Sequence[str],
    as_written: Sequence[str],
) -> tuple[Rows, list[str]]:
    """The rows of points, and for each the title of its block."""
    is_load = parse_heading(header[key]).rank is not None

    def is_point(cells: list[str]) -> bool:
        own = cell_at(cells, key)
        if own.replace(".", "", 1).isdigit():
            return True
        beside = any(is_meant_as_number(cell) for at, cell in enumerate(cells) if at != key)
        is_typo = not (is_load and re.search(r"[^\W\d_]", own))  # where a footnote has words
        if is_meant_as_number(own) and (beside or is_typo):
            return True
        return (is_number(own) and not TEMPERATURE.fullmatch(own)) or bool(
            beside and load_label(own)
        )

    rows = [row for row in rows if not _is_comment(log, *row)]
    last = next((at for at in reversed(range(len(rows))) if is_point(rows[at][1])), -1)
    body, sections = [], []
    title, blocks, is_fresh = titles[-1] if titles else "block 1", 1, False
    for number, cells in rows[: last + 1]:
        if cells == as_written:
            blocks += 1
            title = title if is_fresh else f"block {blocks}"
        elif is_point(cells) or (
            sum(map(bool, cells)) > 1
            and any(map(is_meant_as_number, cells))
            and not _SUMMARY.match(next(filter(None, cells)))
        ):
            if is_load and (load := load_label(cell_at(cells, key))):
                cells = [*cells[:key], load, *cells[key + 1 :]]
            body.append((number, cells))
            sections.append(title)
            is_fresh = False
        elif sum(map(bool, cells)) > 1 and any(parse_heading(c).role == "load" for c in cells):
            raise InputError(
                f"{log.source}, row {number} starts a second table, with other columns. Keep "
                "one, or give each its own sheet."
            )
        elif any(map(is_number, cells[1:])):
            leave_out(log, number, cells)
        else:
            title, is_fresh = " ".join(filter(None, cells)), True
            if re.search(r"\d", title):
                log.say(f"row {number}", f"`{title[:60]}` is the title of the rows below")
    for number, cells in rows[last + 1 :]:
        leave_out(log, number, cells)
    return body, sections


def _check_unnamed(log: ReadingLog, named: set[int], body: Rows) -> None:
    """Unnamed columns on the left are row labels, as pandas writes them."""
    first, end = min(named), max(named)
    for number, cells in body:
        for at, cell in enumerate(cells):
            if not cell or at < first or at in named or not is_number(cell):
                continue
            if at <= end + 1 or all(map(is_number, cells[end + 1 : at])):
                raise ColumnError(
                    f"{log.source}, row {number} has a value under no column name. Name the "
                    "column or remove the value; with decimal commas, separate the columns by "
                    "semicolons."
                )
            log.note("numbers under no header", "taken as side notes, and left out")


def _is_comment(log: ReadingLog, number: int, cells: list[str]) -> bool:
    """A first cell such as `#1` or `#REF!` starts a row like any other."""
    first = cells[0]
    if not first.startswith("#") or is_meant_as_number(first):
        return False
    if first.startswith("# ") or not any(map(is_meant_as_number, cells)):
        leave_out(log, number, cells, is_comment=True)
        return True
    return False
