"""The sheets of an .xlsx workbook, with each number as its format shows its unit."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.names import listed, plain, suggestion

Rows = list[tuple[int, list[str]]]
"""The rows that hold anything, as trimmed cells, each with the number that an editor shows."""

UNSAVED = "#UNSAVED!"
"""Stands for a formula whose value is not in the file."""

_MAX_CELLS = 20_000_000
_DAY_ONE = (datetime(1900, 1, 1), datetime(1904, 1, 2))
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')


def cell_at(cells: Sequence[str], place: int) -> str:
    """A row's cell; those left off its end are blank."""
    return cells[place] if place < len(cells) else ""


def filled_down(cells: Iterable[str]) -> list[str]:
    """Return a column with each blank as the cell above it, as a label that spans rows is meant."""
    filled, above = [], ""
    for cell in cells:
        above = cell or above
        filled.append(above)
    return filled


def transposed(rows: Rows) -> Rows:
    """Return a row for each column that holds anything, numbered from 1."""
    width = max(len(cells) for _, cells in rows)
    columns = [(at + 1, [cell_at(cells, at) for _, cells in rows]) for at in range(width)]
    return [column for column in columns if any(column[1])]


def worksheets(
    path: Path, data: bytes, name: str | None, limits: raw.SizeLimits
) -> Iterator[tuple[str, Rows]]:
    """The sheet with this name, or else each one that is not hidden."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            titles = [sheet.title for sheet in book.worksheets]
            sheets = {
                sheet.title: _rows(str(path), sheet, limits)
                for sheet in book.worksheets
                if (plain(sheet.title) == plain(name) if name else sheet.sheet_state == "visible")
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every error of its zip and XML readers through
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error
    if name and not sheets:
        raise InputError(
            f"{path} has no sheet `{name}`. Choose one of {listed(titles)}."
            + suggestion(name, titles)
        )
    for title, rows in sheets.items():
        yield f"{path}, sheet `{title}`" if len(titles) > 1 else str(path), rows


def _rows(source: str, sheet: Any, limits: raw.SizeLimits) -> Rows:
    from openpyxl.cell.read_only import ReadOnlyCell

    @cache
    def number_format(style: int) -> str:
        return ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or ""

    found: dict[int, dict[int, str]] = {}
    blank = set()
    for number, cells in _stored_rows(sheet, data_only=True):
        texts = {}
        for cell in cells:
            if cell["value"] is None:
                if cell["data_type"] == "n":  # a formula that gave an empty text has the type `str`
                    blank.add((number, cell["column"]))
            elif text := _as_text(cell["value"], number_format(cell["style_id"])):
                texts[cell["column"]] = text
        if texts:
            found[number] = texts
        if len(found) > limits.rows + raw.MAX_TITLE_ROWS:
            raise raw.too_long(source, limits.rows)
        if len(texts) > limits.columns:
            raise raw.too_wide(source, limits.columns)
    if blank and re.search(rb"<(\w+:)?f[ >/]", sheet._get_source().read()):
        for number, cells in _stored_rows(sheet, data_only=False):
            for cell in cells:
                if cell["data_type"] == "f" and (number, cell["column"]) in blank:
                    found.setdefault(number, {})[cell["column"]] = UNSAVED
    if sum(map(max, found.values())) > _MAX_CELLS:
        raise InputError(f"{source} has values far to the right of its table. Remove them.")
    return [
        (number, [cells.get(column, "") for column in range(1, max(cells) + 1)])
        for number, cells in sorted(found.items())
    ]


def _stored_rows(sheet: Any, data_only: bool) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """`iter_rows` would pad each row out to its last formatted cell, which may be column XFD."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as xml:
        parser = WorkSheetParser(
            xml,
            sheet._shared_strings,
            data_only,
            book.epoch,
            book._date_formats,
            book._timedelta_formats,
        )
        yield from parser.parse()


def _as_text(value: Any, number_format: str) -> str:
    if isinstance(value, datetime):
        # A day 1 is no date but the end of a day, in a column of times.
        return "24:00:00" if value in _DAY_ONE else str(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(raw.INVISIBLE.sub("", str(value)).split())
    is_percent, unit = _format(number_format)
    if is_percent:
        return f"{_exactly(float(f'{value * 100:.15g}'))}%"
    return f"{_exactly(value)} {unit}".strip()


def as_cell(value: object) -> str:
    """A value from YAML as a table's text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _exactly(int(value) if isinstance(value, int) else float(value))
    return "" if value is None else str(value).strip()


def _exactly(value: float) -> str:
    """A number as text in which no point could be taken to mark thousands."""
    text = repr(value).removesuffix(".0")
    return text + "0" if _THREE_DECIMALS.fullmatch(text) else text


@cache
def _format(code: str) -> tuple[bool, str]:
    """Whether a number format scales by 100, and the text that it shows beside the number."""
    code = code.split(";")[0]
    shown = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(code))
    rest = _LITERAL.sub("", code)
    # A comma after the digits shows thousands, so the text is not the stored number's unit.
    scaled = re.search(r"[0#](,+)(?![0#,])", rest)
    if scaled and shown.strip():
        shown += " /thousand" * len(scaled[1])
    return "%" in rest, shown.strip(" ()-")
