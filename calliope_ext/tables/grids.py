"""A table file as rows of text: a workbook's sheets, or lines split at their separator."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.workbook import Rows, worksheets

_ZIP = b"PK\x03\x04"
_SEPARATORS = ("\t", ";", ",", "|", "  ", " ")
"""In the order in which they are trusted."""

# At most three breaks, so that a stray quote in a title cannot swallow the table.
_BROKEN_CELL = re.compile(r'(?<![^\n\t;,|])"[^"\n]{0,99}(?:\n[^"\n]{0,99}){1,3}"(?![^\n\t;,|])')
_LONG_BROKEN_CELL = re.compile(
    r'(?<![^\n\t;,|])"(?![\n\t;,|])(?:[^"\n]|""){0,999}+(?:\n(?:[^"\n]|""){0,999}+){1,30}+"(?![^\n\t;,|])'
)
"""A data table's heading may be a comment of many lines."""
_BREAK = "\x1e"
_SPACED_CELL = re.compile(r'"([^"]*)"|([^\s"]+(?: ?[(\[][^()\[\]]*[)\]])*(?: %(?!\S))?)')
_THREE_DECIMALS = {
    ",": re.compile(r"(?<![^,\n]) *-?[1-9]\d{0,2}\.\d{3}(?= *(?:[,\n]|\Z))"),
    ";": re.compile(r"(?<![^;\n]) *-?[1-9]\d{0,2},\d{3}(?= *(?:[;\n]|\Z))"),
}
"""By separator: a cell with three digits after the decimal mark that goes with the separator."""
_OTHER_DECIMAL_MARK = {
    ",": re.compile(r'"-?[\d.]+,(?:\d\d?|\d{4,})"'),
    ";": re.compile(r"(?<![^;\n]) *-?[\d,]+\.(?:\d\d?|\d{4,})(?= *(?:[;\n]|\Z))"),
}
"""By separator: a cell that shows the file to use the other decimal mark."""
_SAMPLE_LINES = 300


@dataclass(frozen=True)
class Grid:
    """The rows of one sheet, or of a text file under the separator that it uses."""

    source: str
    rows: Rows
    separator: str = ""
    """Empty for a workbook, and for a text of one column."""


def grids(
    path: Path,
    sheet: str | None = None,
    limits: raw.SizeLimits = raw.DATASHEET,
    *,
    usual_marks: bool = False,
) -> Iterator[tuple[str, Rows]]:
    """Yield each way to see a small file as rows, with its name: by sheet, or by separator.

    Args:
        path: A workbook or a text file.
        sheet: The one sheet to read.
        limits: The sizes past which the file is refused.
        usual_marks: Take the mark in `1.063` between commas, and in `1,063` between semicolons,
            for the decimal mark, though other numbers, such as 595, suggest thousands.
    """
    data = _content(path, sheet, limits)
    if data.startswith(_ZIP):
        yield from worksheets(path, data, sheet, limits)
        return
    text = raw.decode(path, data)
    for separator in _SEPARATORS:
        own = _with_usual_marks(text, separator) if usual_marks else text
        if separator in text:
            yield str(path), _rows(path, _lines(path, own, limits), separator, limits)


def long_grids(path: Path, sheet: str | None = None) -> list[Grid]:
    """Read a file that may be long: each of its sheets, or its text under one separator.

    Args:
        path: A workbook or a text file.
        sheet: The one sheet to read.
    """
    data = _content(path, sheet, raw.LONG_TABLE)
    if data.startswith(_ZIP):
        return [Grid(*found) for found in worksheets(path, data, sheet, raw.LONG_TABLE)]
    lines = _lines(path, raw.decode(path, data), raw.LONG_TABLE)
    separator = _likeliest_separator(lines[:_SAMPLE_LINES])
    return [Grid(str(path), _rows(path, lines, separator, raw.LONG_TABLE), separator)]


def _with_usual_marks(text: str, separator: str) -> str:
    """Add a 0 to each three decimals, which settles their meaning for whoever reads the cell."""
    if separator not in _THREE_DECIMALS or _OTHER_DECIMAL_MARK[separator].search(text):
        return text
    return _THREE_DECIMALS[separator].sub(r"\g<0>0", text)


def _content(path: Path, sheet: str | None, limits: raw.SizeLimits) -> bytes:
    data = raw.read_bytes(path, limits.size)
    if sheet is not None and not data.startswith(_ZIP):
        raise InputError(f"{path} is no workbook, so it has no sheet `{sheet}`. Remove `sheet`.")
    return data


def _lines(path: Path, text: str, limits: raw.SizeLimits) -> list[str]:
    """Split a text at its line ends, but for those within a quoted cell."""
    if text.count("\n") > 2 * limits.rows + raw.MAX_TITLE_ROWS:  # leaves room for blank rows
        raise raw.too_long(str(path), limits.rows)
    if '"' in text:
        broken = _LONG_BROKEN_CELL if limits == raw.LONG_TABLE else _BROKEN_CELL
        text = broken.sub(lambda cell: cell[0].replace("\n", _BREAK), text)
    return text.split("\n")


def _likeliest_separator(lines: list[str]) -> str:
    """Return the most trusted separator that runs through about as many lines as any other."""
    bare = [re.sub(r'"[^"]*"', "x", line[:2000]).strip(" ") for line in lines]
    bare = [line for line in bare if line and not line.startswith("#")]
    runs = {}
    for separator in _SEPARATORS:
        marks = (separator in line for line in bare)
        runs[separator] = max((len(list(run)) for has, run in groupby(marks) if has), default=0)
    numbered = [line for line in bare if re.match(r"[-+\d.,\s]+$", line)]
    least = max(2, 0.7 * max(runs[mark] for mark in _SEPARATORS[:4]), len(numbered) / 2)
    for separator in _SEPARATORS:
        if runs[separator] >= least and not _is_within_cells(separator, bare):
            return separator
    return ""


def _is_within_cells(separator: str, lines: list[str]) -> bool:
    """Tell whether a comma or a space is part of the numbers of a table with one column."""
    if separator not in (",", " "):
        return False
    first = next((at for at, line in enumerate(lines) if re.match(r"[-+]?\d", line)), 0)
    number = re.compile(r"[-+]?\d+(?:[. ]\d{3})*(?:,\d+)?|[-+]?\d{1,3}(?:,\d{3})*(?:\.\d+)?")
    is_numbers = all(map(number.fullmatch, lines[first : first + 20]))
    return first > 0 and is_numbers and (separator == " " or "," not in lines[first - 1])


def _rows(path: Path, lines: list[str], separator: str, limits: raw.SizeLimits) -> Rows:
    rows, number = [], 0
    for line in lines:
        number += 1
        start = number
        if _BREAK in line:
            number += line.count(_BREAK)
            line = line.replace(_BREAK, " ")
        try:
            cells = list(map(str.strip, _split(line, separator)))
        except csv.Error as error:
            raise InputError(f"{path}, row {start} cannot be read as CSV: {error}.") from error
        if len(cells) > limits.columns and any(cells[limits.columns :]):
            raise raw.too_wide(f"{path}, row {start}", limits.columns)
        if any(cells):
            rows.append((start, cells))
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator == "  ":
        return re.split(r"\s{2,}", line.strip())
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if not separator:
        return [line.strip().strip('"')]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
