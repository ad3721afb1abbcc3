"""Reading a cost curve: a table of sizes and investments, from a file or written in place."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from calliope_ext.curves.cost_curve import CostCurve
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.tables import raw
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.body_rows import has_numbers, make_sheet
from calliope_ext.tables.finding import find_down, no_table, read_sheet
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.numbers import is_gap, is_number, numbers_in
from calliope_ext.tables.sheet import Column, ReadingLog, Sheet
from calliope_ext.tables.units import PERCENT, PhysicalUnit, parse_unit
from calliope_ext.tables.workbook import Rows, as_cell, transposed

_EXAMPLE = "{size: [100, 1000], monetary: [150000, 900000]}"
_CURRENCY = re.compile(
    rf"(?i)(?<![^\W\d])(?:(k|m|mio\.?|t) ?)?({'|'.join(known.CURRENCIES)})(?![^\W\d])"
)
_PER = re.compile(r"(?i)(?:/|(?<![^\W_])per[ _]) ?([^\W_]+)")
_MULTIPLE = re.compile(rf"(?i)(?<![^\W_])(?:{'|'.join(known.MULTIPLES)})(?![^\W_])")


def read_cost_curve(
    value: Any, classes: Sequence[str] = (), folder: Path = Path(), source: str = "the cost curve"
) -> CostCurve:
    """Read a `size` column, and a column of the whole investment for each cost class.

    Args:
        value: The path of a table or a YAML file, or the table as lists by column or as rows.
        classes: The model's cost classes, whose spellings the columns take.
        folder: Where a path starts from.
        source: What messages call a table that is written in place.
    """
    files: list[Path] = []
    if not isinstance(value, str | PathLike):
        sheet = _in_place(source, value)
    else:
        path = folder / str(value).replace("\\", "/")
        files = [path]
        if path.suffix.lower() in (".yaml", ".yml"):
            sheet = _in_yaml(path, files)
        else:
            sheet = _in_table(path)
    size = _amounts(sheet, sheet.key)
    if not size.any():
        raise sheet.column_error(sheet.key, "has no size above 0. Add one.")
    if sheet.key.heading.unit:
        meaning = f"size in {sheet.key.heading.unit}, taken as the model's unit"
        sheet.log.note(sheet.key.label, meaning)
    sheet.log.say(sheet.key.label, "size")
    columns = _by_class(sheet, classes)
    costs = {name: _investment(sheet, column, name, size) for name, column in columns.items()}

    sizes, first, place = np.unique(size, return_index=True, return_inverse=True)
    for name, cost in costs.items():
        differs = ~np.isclose(cost, cost[first][place], rtol=1e-9, atol=0)
        if differs.any():
            row = int(differs.argmax())
            raise sheet.row_error(
                row,
                f"size {size[row]:g} has another `{name}` than in {sheet.places[first[place[row]]]}"
                ". Keep one of the two; for a step in cost, give two sizes close to each other.",
            )
        if len(sizes) > 1 and cost[first[-1]] < cost[first[0]]:
            meaning = (
                "the largest size costs less than the smallest. A cost curve holds the whole "
                "investment; if these are costs for each unit of size, say so, as in `(€/kW)`"
            )
            sheet.log.note(f"cost `{name}`", meaning, PartLoadWarning)
    by_size = {name: cost[first] for name, cost in costs.items()}
    return CostCurve(sizes, by_size, sheet.source, sheet.log.readings, tuple(map(str, files)))


def _in_yaml(path: Path, files: list[Path]) -> Sheet:
    """A YAML file holds the table, on its own or under `points`, or names it under `table`."""
    from calliope_ext.tables.yaml_text import load_yaml  # slow to import

    data = load_yaml(path)
    if not isinstance(data, dict):
        return _in_place(str(path), data)
    if data.pop("format_version", 1) != 1:
        raise InputError(f"{path} has a format version other than 1. Upgrade calliope-partload.")
    if not {"table", "points"} & set(data) or set(data) == {"points"}:
        return _in_place(str(path), data.get("points", data))
    if "table" not in data or not set(data) <= {"table", "sheet"}:
        raise InputError(
            f"{path} has the keys {listed(data)}. A cost curve takes `points`, or `table` with "
            "perhaps a `sheet`."
        )
    files.append(path.parent / str(data["table"]).replace("\\", "/"))
    return _in_table(files[-1], str(data["sheet"]) if "sheet" in data else None)


def _in_table(path: Path, sheet: str | None = None) -> Sheet:
    def down(source: str, rows: Rows) -> Sheet | None:
        return find_down(_find_size, source, [(at, _without_currency(row)) for at, row in rows])

    def across(source: str, rows: Rows) -> Sheet | None:
        full = [(at, cells) for at, cells in rows if sum(map(bool, cells)) > 1]
        if not full or not any(_find_size(cells[:1]) == 0 for _, cells in full):
            return None
        return down(f"{source} (turned, as its sizes run across)", transposed(full))

    return read_sheet(path, sheet, [down, across], lambda: no_table("size", "size,monetary"))


def _in_place(source: str, data: Any) -> Sheet:
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        if len(names) > raw.MAX_COLUMNS:
            raise raw.too_wide(source)
        data = {name: [row.get(name, "") for row in data] for name in names}
    if isinstance(data, Mapping) and len(data) > raw.MAX_COLUMNS:
        raise raw.too_wide(source)
    header = list(map(str, data)) if isinstance(data, Mapping) else []
    key = _find_size(header)
    if key is None:
        raise InputError(f"{source} is no table with a `size`. Write it as in `{_EXAMPLE}`.")
    columns = [cells if isinstance(cells, list | tuple) else [cells] for cells in data.values()]
    if len(set(map(len, columns))) > 1:
        raise InputError(f"{source} needs lists of one length, as in `{_EXAMPLE}`.")
    rows = [_without_currency(list(map(as_cell, row))) for row in zip(*columns, strict=True)]
    for number, row in enumerate(rows, start=1):
        if not is_number(row[key]):
            raise InputError(f"{source}, row {number}: the size `{row[key][:40]}` is no number.")
    return make_sheet(ReadingLog(source), header, key, list(enumerate(rows, start=1)))


def _without_currency(cells: list[str]) -> list[str]:
    """`$1,200` and `1200 €` as numbers. Thousands or millions of a currency are left as text."""
    bare = (_CURRENCY.sub(lambda sign: sign[0] if sign[1] else "", cell).strip() for cell in cells)
    return [own if is_number(own) else cell for own, cell in zip(bare, cells, strict=True)]


def _find_size(header: Sequence[str]) -> int | None:
    """The column that is named as a size, or else the first that is a power or an energy."""
    options = {at: parse_heading(cell) for at, cell in enumerate(header) if not _is_money(cell)}
    ranks = [
        (plain(heading.name) != "size", not heading.words & known.SIZE, at)
        for at, heading in options.items()
        if heading.words & known.SIZE or heading.unit.kilowatts
    ]
    return min(ranks)[-1] if ranks else None


def _is_money(header: str) -> bool:
    return bool(known.words_of(header) & known.MONEY or _CURRENCY.search(header))


def _by_class(sheet: Sheet, classes: Sequence[str]) -> dict[str, Column]:
    """Match columns to cost classes by name. One of money that names none is the monetary class."""
    left, found = [], {}
    for column in (*sheet.columns, *sheet.blank):
        if has_numbers(column) or _names_class(column, classes):
            left.append(column)  # one without numbers is refused at its first cell
        else:
            sheet.log.say(column.label, "no numbers, and left out")
    for by_words in (False, True):
        for name in (name for name in classes if name not in found):
            own = known.words_of(name)
            named = [
                column
                for column in left
                if (own <= known.words_of(column.heading.text) and by_words)
                or plain(name) == plain(column.heading.name)
            ]
            if len(named) == 1:
                found[name] = named[0]
                left.remove(named[0])
    money = [name for name in classes if _is_money(name) or len(classes) == 1]
    priced = [column for column in left if _is_money(column.heading.text)]
    whole = [column for column in priced if not _PER.search(column.heading.text)] or priced
    if len(money) == 1 and money[0] not in found and len(whole) == 1:
        found[money[0]] = whole[0]
        left.remove(whole[0])
    for column in left:
        if not classes:
            found[plain(column.heading.name or column.heading.text)] = column
        elif found and (column.heading.unit or column.heading.role != "flow" or column in priced):
            sheet.log.note(column.label, "no cost class, and left out", PartLoadWarning)
        else:
            raise sheet.column_error(
                column,
                f"is no cost class of the model. Name it one of {listed(classes)}, or remove it."
                + suggestion(column.heading.name, classes),
            )
    return found


def _names_class(column: Column, classes: Sequence[str]) -> bool:
    """Tell whether a column's header names a cost class, whatever its cells hold."""
    if any(plain(name) == plain(column.heading.name) for name in (*classes, "monetary")):
        return True
    words = known.words_of(column.heading.text)
    is_class = _is_money(column.heading.text) or any(known.words_of(c) <= words for c in classes)
    return all(map(is_gap, column.cells)) and (is_class or not words & known.REMARK)


def _investment(sheet: Sheet, column: Column, name: str, size: np.ndarray) -> np.ndarray:
    """A cost for each unit of size is multiplied by the size."""
    header, values = column.heading.text, _amounts(sheet, column)
    sign = _CURRENCY.search(header)
    if (sign and sign[1]) or _MULTIPLE.search(header):
        meaning = "in thousands or millions, and taken as written. The model's costs must be so too"
        sheet.log.note(f"unit of {column.label}", meaning, PartLoadWarning)
    if not (per := _PER.findall(header)) and not known.words_of(header) & known.SPECIFIC:
        sheet.log.say(column.label, f"the whole investment, as `{name}`")
        return values
    parsed, own = parse_unit(per[0]) if len(per) == 1 else None, sheet.key.heading.unit
    unit = parsed[0] if parsed else PhysicalUnit()
    factor = own.factor("kw/kw", unit.inverse()) if own and unit else 1
    if (per and not (unit.kilowatts or (unit and own))) or not factor:
        raise sheet.column_error(
            column, f"is per `{'/'.join(per)}`, which is not the size's unit. Give the whole cost."
        )
    sheet.log.note(column.label, f"for each unit of size, so `{name}` is this times the size")
    return values * size * factor


def _amounts(sheet: Sheet, column: Column) -> np.ndarray:
    numbers = numbers_in(sheet, column, large=True)
    if numbers.heading.unit == PERCENT or numbers.percent.any():
        raise sheet.column_error(column, "is in percent. Give sizes and costs as they are.")
    return numbers.values
