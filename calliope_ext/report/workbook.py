"""A report's tables as a spreadsheet."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from calliope_ext import words
from calliope_ext.files import atomic_path
from calliope_ext.report.page import Table

_LONGEST_TITLE = 31  # Excel's limit
_MOST_STYLED = 100_000  # cells; a format for each takes three times as long to write
_HEAD = {
    "font": Font(bold=True, color="FFFFFF"),
    "fill": PatternFill("solid", start_color="16324F"),
    "alignment": Alignment(wrap_text=True, vertical="center"),
}


def write_workbook(path: Path, tables: Iterable[Table]) -> Path:
    """Write a sheet for each table that has rows, with headers in row 1, and a last one of notes.

    Numbers are stored in full and only shown rounded. Text is never taken for a formula.
    """
    book, notes = Workbook(write_only=True), []
    for table in (table for table in tables if not table.frame.empty):
        sheet = book.create_sheet(_title(table.name, book.sheetnames))
        _fill(sheet, table)
        notes.append((sheet.title, table.title, table.caption.replace("`", "")))
    frame = pd.DataFrame(notes, columns=["Sheet", "Title", "Note"])
    _fill(book.create_sheet(_title("notes", book.sheetnames)), Table("", "", "", frame))
    with atomic_path(path) as scratch:
        book.save(scratch)
    return path


def _title(name: str, taken: list[str]) -> str:
    title = re.sub(r"[\W_]+", " ", name).strip().capitalize()[:_LONGEST_TITLE] or "Table"
    if title.lower() in map(str.lower, taken):
        return f"{title[: _LONGEST_TITLE - 4]} {len(taken) + 1}"
    return title


def _fill(sheet: Any, table: Table) -> None:
    frame, styled = table.frame, table.frame.size <= _MOST_STYLED
    if table.estimate:
        frame = frame.assign(Basis=table.estimate)
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    for number, column in enumerate(columns, 1):
        longest = max([8, *(len(str(v)) for v in column.head(500) if not isinstance(v, Real))])
        width = min(max(longest, min(len(str(column.name)), 18)), 70) + 3
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.freeze_panes = "B2"
    sheet.append([_cell(sheet, str(name), **_HEAD) for name in frame.columns])
    shares = [table.formats.get(str(name)) is words.percent for name in frame.columns]
    for number, row in enumerate(frame.itertuples(index=False), 1):
        look = {"font": Font(bold=True)} if table.total and number == len(frame) else {}
        sheet.append(
            [
                value
                if not styled and isinstance(value, float) and math.isfinite(value)
                else _cell(sheet, value, share, **look)
                for value, share in zip(row, shares, strict=True)
            ]
        )


def _cell(sheet: Any, value: Any, share: bool = False, **look: Any) -> Cell | None:
    if pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        cell = WriteOnlyCell(sheet, bool(value))
    elif isinstance(value, pd.Timestamp):
        cell = WriteOnlyCell(sheet, value.tz_localize(None).to_pydatetime())
        cell.number_format = "yyyy-mm-dd hh:mm"
    elif isinstance(value, Real) and math.isfinite(value):
        cell = WriteOnlyCell(sheet, float(value))
        cell.number_format = "0.0%" if share else _shown_as(float(value))
    else:
        text = words.amount(float(value)) if isinstance(value, Real) else str(value)
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
        cell.data_type = "s"  # or `=…` would be a formula, and `#N/A` an error
        cell.quotePrefix = text.startswith(("=", "+", "-", "@"))  # also after an edit
    for name, setting in look.items():
        setattr(cell, name, setting)
    return cell


def _shown_as(number: float) -> str:
    """Excel's format for three significant digits, as on the page."""
    decimals = 0 if number.is_integer() else min(2 - math.floor(math.log10(abs(number))), 6)
    return f"#,##0.{'0' * decimals}" if decimals > 0 else "#,##0"
