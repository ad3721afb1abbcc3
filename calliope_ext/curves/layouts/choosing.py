"""One machine out of a table that holds several, by its rows or by its columns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calliope_ext.errors import InputError
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.body_rows import LOG_ROWS, SECTION, has_numbers
from calliope_ext.tables.headings import TEMPERATURE
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.numbers import celsius_in, numbers_in
from calliope_ext.tables.sheet import Column, Sheet
from calliope_ext.tables.units import parse_unit, to_celsius
from calliope_ext.tables.workbook import filled_down

Selection = str | Mapping[str, str] | None

_SHOWN = 12


def choose(names: list[str], wanted: str) -> list[str]:
    """The name that is `wanted`, or else those that have all its words, or else contain it."""
    return (
        [name for name in names if plain(name) == plain(wanted)]
        or [
            name
            for name in names
            if known.words_of(wanted) and known.words_of(wanted) <= known.words_of(name)
        ]
        or [name for name in names if plain(wanted) in plain(name)]
    )


def some(names: list[str]) -> str:
    """The first of many names, for a message."""
    if len(names) <= _SHOWN:
        return listed(names)
    return f"{listed(names[:_SHOWN])} and {len(names) - _SHOWN} more"


def one_machine(sheet: Sheet, select: Selection, measured: bool | None) -> Sheet:
    """The rows and columns that `select` names, without the columns of text."""
    sheet = replace(sheet, columns=[_filled_down(column) for column in sheet.columns])
    if isinstance(select, Mapping):
        for name, value in select.items():
            sheet = _select(sheet, value, name)
    elif select is not None:
        sheet = _select(sheet, select)
    labels = [column for column in sheet.columns if _is_label(column)]
    for column in labels:
        if _tells_machines_apart(sheet, column, measured):
            names = list(dict.fromkeys(column.cells))
            raise InputError(
                f"{sheet.source} holds several curves, by {column.label}: {some(names)}. Say which "
                f"in a YAML curve file, with `table` and `select: {names[0]}`."
            )
        if column.heading.text != SECTION:
            sheet.log.say(column.label, "labels, left out")
    return sheet.without(labels)


def _is_label(column: Column) -> bool:
    return column.heading.role == "machine" or not has_numbers(column)


def _filled_down(column: Column) -> Column:
    """A name or a temperature may stand only in the first row of its block."""
    if column.heading.role not in ("machine", "temperature") or not column.cells[0]:
        return column
    return replace(column, cells=filled_down(column.cells))


def _tells_machines_apart(sheet: Sheet, column: Column, measured: bool | None) -> bool:
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(filled_down(map(plain, column.cells))):
        groups.setdefault(name, []).append(row)
    if len(groups) < 2:
        return False
    load = numbers_in(sheet, sheet.key).values
    if column.heading.role == "machine":  # unless it names each point, as `low` and `high` do
        return len(groups) < len(load) or len(set(load)) < len(load)
    curves = [rows for rows in groups.values() if len(set(load[rows])) > 1]
    is_log = column.heading.text == SECTION and min(map(len, groups.values())) >= LOG_ROWS
    if measured or is_log or known.words_of(column.heading.name) & (known.REMARK | known.TIME):
        return False
    values = [c.cells for c in (sheet.key, *sheet.columns) if not _is_label(c)]
    distinct = {tuple(cells[row] for row in rows for cells in values) for rows in curves}
    ends = sorted((load[rows].min(), load[rows].max()) for rows in curves)
    return len(distinct) > 1 and any(low < ends[0][1] for low, _ in ends[1:])


def _select(sheet: Sheet, wanted: str, name: str | None = None) -> Sheet:
    columns = list(sheet.columns)
    if name is not None:
        headers = [column.heading.text for column in columns]
        found = choose(headers, name)
        if len(found) != 1:
            raise InputError(
                f"{sheet.source}: `select` names `{name}`, which is not one column among "
                f"{some(headers)}." + suggestion(name, headers)
            )
        columns = [columns[headers.index(found[0])]]
    for column in sorted(columns, key=lambda column: not _is_label(column)):
        if name is None and not (_is_label(column) or column.heading.role == "temperature"):
            continue
        if rows := _rows(sheet, column, wanted):
            sheet.log.say(column.label, f"only the rows of `{column.cells[rows[0]]}` are read")
            return sheet.without([column]).only(rows)
    if name is None and (others := _rivals(sheet, wanted)):
        for column in others:
            sheet.log.say(column.label, "not selected")
        return sheet.without(others)
    told = [c for c in columns if name or _is_label(c) or c.heading.role == "temperature"]
    names = [cell for column in told for cell in dict.fromkeys(column.cells)]
    names = names or [column.heading.text for column in columns]
    raise InputError(
        f"{sheet.source}: `select: {wanted}` names not one of {some(names)}. Choose one, or "
        "remove `select`." + suggestion(wanted, names)
    )


def _rows(sheet: Sheet, column: Column, wanted: str) -> list[int]:
    if column.heading.role != "temperature":
        cells = filled_down(column.cells)
        found = {plain(each) for each in choose(list(dict.fromkeys(cells)), wanted)}
        return [row for row, cell in enumerate(cells) if len(found) == 1 and plain(cell) in found]
    value, unit = wanted, column.heading.unit
    if (match := TEMPERATURE.fullmatch(wanted)) and match["unit"]:
        value, unit = match["value"], (parse_unit(match["unit"][-1]) or [unit])[0]
    try:
        target = to_celsius(float(value.replace(",", ".")), unit)
    except ValueError:
        return []
    return np.flatnonzero(abs(celsius_in(sheet, column) - target) < 0.06).tolist()


def _rivals(sheet: Sheet, wanted: str) -> list[Column]:
    """The columns that give the same quantity as one with `wanted` in its header."""

    def quantity(column: Column) -> tuple[object, ...]:
        heading = column.heading
        is_ratio = heading.role in ("efficiency", "consumption")
        family = heading.family if heading.role != "consumption" else None
        return is_ratio, family, heading.side, bool(heading.words & known.TOTAL)

    names = choose([column.heading.text for column in sheet.columns], wanted)
    chosen = {quantity(column) for column in sheet.columns if column.heading.text in names}
    return [c for c in sheet.columns if c.heading.text not in names and quantity(c) in chosen]
