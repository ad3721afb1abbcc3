"""A table file as rows of text: a workbook's sheets, or lines split at each likely separator."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.workbook import Rows, worksheets

# At most three breaks, so that a stray quote in a title cannot swallow the table.
_BROKEN_CELL = re.compile(r'(?<![^\n\t;,|])"[^"\n]{0,99}(?:\n[^"\n]{0,99}){1,3}"(?![^\n\t;,|])')
_BREAK = "\x1e"
_SPACED_CELL = re.compile(r'"([^"]*)"|([^\s"]+(?: ?[(\[][^()\[\]]*[)\]])*(?: %(?!\S))?)')


def grids(path: Path, sheet: str | None = None) -> Iterator[tuple[str, Rows]]:
    """Each way to see a file as rows, with its name: by worksheet, or by separator."""
    data = raw.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        yield from worksheets(path, data, sheet)
    elif sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet `{sheet}`. Remove `sheet`.")
    else:
        yield from ((str(path), rows) for rows in _splittings(path, raw.decode(path, data)))


def _splittings(path: Path, text: str) -> Iterator[Rows]:
    """The rows under each separator that the text has."""
    if text.count("\n") > 2 * raw.MAX_ROWS + raw.MAX_TITLE_ROWS:  # leaves room for blank rows
        raise raw.too_long(str(path))
    lines = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", _BREAK), text).split("\n")
    ways: dict[str, Callable[[str], list[str]]] = {
        **{separator: partial(_by_separator, separator) for separator in "\t;,|"},
        "  ": lambda line: re.split(r"\s{2,}", line.strip()),
        " ": lambda line: [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)],
    }
    for separator, split in ways.items():
        if separator in text:
            yield _rows(path, lines, split)


def _rows(path: Path, lines: list[str], split: Callable[[str], list[str]]) -> Rows:
    rows, number = [], 1
    for line in lines:
        try:
            cells = [cell.strip() for cell in split(line.replace(_BREAK, " "))]
        except csv.Error as error:
            raise InputError(f"{path}, row {number} cannot be read as CSV: {error}.") from error
        if any(cells):
            rows.append((number, cells))
        number += 1 + line.count(_BREAK)
    return rows


def _by_separator(separator: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
