"""Finding the table in a file: its header, its rows and its numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from calliope_ext.curves import raw
from calliope_ext.curves.names import listed, plain
from calliope_ext.errors import InputError

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(%?)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_MEANT_AS_NUMBER = re.compile(r"""[-+−'="]*[.,]?\d|#[A-Z/0]+[!?]$|#N/A$|(?i:nan|inf)$""")
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|(%)$")


@dataclass(frozen=True)
class Column:
    """A column's name, the unit in brackets after it, and its cells."""

    name: str
    unit: str
    cells: Sequence[str]


@dataclass(frozen=True)
class Sheet:
    """A table as text: the `key` column that says what each row is for, and the others."""

    source: str
    rows: Sequence[int]
    key: Column
    columns: Sequence[Column]

    def refusal(self, index: int, cause: str) -> InputError:
        """An error that names the file and the row."""
        return InputError(f"{self.source}, row {self.rows[index]}: {cause}")

    def numbers(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """A column's values, none negative, and which of them carry a percent sign."""
        values, percent = np.empty(len(self.rows)), np.empty(len(self.rows), dtype=bool)
        has_points = any("." in cell for cell in column.cells)
        for index, cell in enumerate(column.cells):
            match = _NUMBER.fullmatch(cell.replace("−", "-").strip("'=\""))
            value = float(match[1].replace(",", ".")) if match else np.inf
            if not match or value == np.inf:
                found = f"is `{cell[:40]}`, which is not a number" if cell else "is empty"
                raise self.refusal(
                    index, f"`{column.name}` {found}. Give a plain number, or remove the row."
                )
            if has_points and _THOUSANDS.fullmatch(cell):
                raise self.refusal(
                    index,
                    f"the comma in `{cell}` could mark decimals or thousands, since other rows of "
                    f"`{column.name}` have a point. Use one decimal mark, and none for thousands.",
                )
            if value < 0:
                raise self.refusal(
                    index,
                    f"`{column.name}` is negative ({cell}). Write every value, of inputs and "
                    "outputs alike, as 0 or more.",
                )
            values[index], percent[index] = abs(value), bool(match[2])
        return values, percent

    def fractions(self, column: Column) -> np.ndarray:
        """A column's values, with percentages (by cell or by header) as fractions."""
        values, percent = self.numbers(column)
        return np.where(percent | (column.unit == "%"), values / 100, values)


def read_sheet(path: Path, keys: Sequence[str], example: str) -> Sheet:
    """Read the table whose header has a column with one of the names in `keys`."""
    found: dict[str, Sheet] = {}
    for source, rows in raw.readings(path):
        if source not in found and (sheet := _find_table(source, rows, keys)):
            found[source] = sheet
    if not found:
        raise InputError(
            f"{path}: found no table with a `{keys[0]}` column and another beside it. Give a "
            f"header such as `{example}`, and rows of numbers below it."
        )
    if len(found) > 1:
        raise InputError(
            f"{' and '.join(found)} each hold a table. Keep one, or save each as its own file."
        )
    return found.popitem()[1]


def make_sheet(source: str, header: list[str], key: int, rows: raw.Rows) -> Sheet:
    """The table under a header, without blank rows, comments, footnotes and columns of text."""
    filled = (row for row in rows if any(row[1]) and row[1] != header and not _is_comment(row[1]))
    body = list(islice(filled, raw.MAX_ROWS + 1))
    if len(body) > raw.MAX_ROWS:
        raise raw.too_long(source)
    while body and _is_text(body[-1][1]):
        body.pop()
    units = dict(enumerate(body.pop(0)[1])) if body and _is_text(body[0][1]) else {}
    if not body:
        raise InputError(f"{source} has no numbers. Add the loads and flows.")

    named = [place for place, cell in enumerate(header) if cell]
    if len(named) > raw.MAX_COLUMNS:
        raise InputError(
            f"{source} has more than the limit of {raw.MAX_COLUMNS} columns. Keep one a carrier."
        )
    for number, cells in body:  # unnamed columns on the left are row labels, as pandas writes
        if any(cell and at > named[0] and at not in named for at, cell in enumerate(cells)):
            raise InputError(
                f"{source}, row {number} has a value under no column name. Name the column or "
                "remove the value; with decimal commas, separate the columns by semicolons."
            )

    def column(place: int) -> Column:
        cells = [row[place] if place < len(row) else "" for _, row in body]
        name, unit = _split_unit(header[place])
        return Column(name, unit or units.get(place, "").strip("()[]"), cells)

    columns = [each for at in named if at != key and not _is_text((each := column(at)).cells)]
    names = [plain(each.name) for each in (column(key), *columns)]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{source} has more than one column {listed(twice)}. Keep one.")
    if not columns:
        raise InputError(f"{source} has no numbers beside `{header[key]}`. Add a column of them.")
    return Sheet(source, [number for number, _ in body], column(key), columns)


def find_key(header: Sequence[str], keys: Sequence[str]) -> int | None:
    """The place in a header of the first of `keys` that it holds."""
    names = [plain(_split_unit(cell)[0]) for cell in header]
    return next((names.index(key) for key in keys if key in names), None)


def _find_table(source: str, rows: raw.Rows, keys: Sequence[str]) -> Sheet | None:
    """The header is the last row to name the key before numbers start: a title may name it too."""
    top = list(islice(rows, raw.MAX_TITLE_ROWS + 2))
    header, key = 0, None
    for index, (_, cells) in enumerate(top):
        if len(cells) < 2:
            continue
        if key is not None and not _is_text(cells[key : key + 2]):
            return make_sheet(source, top[header][1], key, chain(top[header + 1 :], rows))
        if sum(map(bool, cells)) > 1 and (place := find_key(cells, keys)) is not None:
            header, key = index, place
    return None


def _split_unit(cell: str) -> tuple[str, str]:
    """A header cell's name and unit: `Load (%)` gives `Load` and `%`."""
    cell = cell.lstrip("#' ").rstrip("*:' ")
    match = _UNIT.search(cell)
    if not match:
        return cell, ""
    return cell[: match.start()].strip(" _"), (match[1] or match[2] or "").strip()


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and _is_text(cells))


def _is_text(cells: Sequence[str]) -> bool:
    return not any(_MEANT_AS_NUMBER.match(cell) for cell in cells)
