"""A table whose loads run across the columns, with a row for each quantity or temperature."""

from collections.abc import Sequence
from functools import reduce

from calliope_ext.curves.layouts.temperatures import UNNAMED, quantity_in
from calliope_ext.tables import raw
from calliope_ext.tables.body_rows import leave_out, sheet_of
from calliope_ext.tables.header_rows import corner, joined, load_label, names_temperature
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.numbers import is_meant_as_number, is_number
from calliope_ext.tables.sheet import Column, ReadingLog, Sheet
from calliope_ext.tables.vocabulary import SUMS, UNIT_COLUMNS
from calliope_ext.tables.workbook import Rows, cell_at


def find_across(source: str, rows: Rows) -> Sheet | None:
    """The table under the first row of loads, turned to have a row for each load."""
    for index, (_, cells) in enumerate(rows[: raw.MAX_TITLE_ROWS + 1]):
        above = rows[index - 1][1] if index else []
        if (found := _loads_in(cells, above)) and any(
            is_meant_as_number(cell_at(row, found[1][0])) for _, row in rows[index + 1 : index + 20]
        ):
            return _turned(ReadingLog(source), rows, index, *found)
    return None


def _loads_in(cells: Sequence[str], above: Sequence[str]) -> tuple[str, list[int]] | None:
    """The header of the loads in a row, and their places."""
    places = [at for at, cell in enumerate(cells) if at and (is_number(cell) or load_label(cell))]
    if not places or places != list(range(places[0], places[-1] + 1)):
        return None
    left = [cell for cell in cells[: places[0]] if cell]
    labels = [reduce(joined, left, ""), *(part for cell in left for part in corner(cell))]
    if len(places) > 1:
        labels += above[places[0] :]
    for label in labels:
        if parse_heading(label).role == "load" and (
            len(places) > 1 or parse_heading(label).rank == 0
        ):
            return label, places
    by_temperature = any(names_temperature(cell) for cell in left)
    reaches_full = {cells[places[0]], cells[places[-1]]} & {"1", "1.0", "1,0", "100"}
    if len(places) > 1 and (
        all(load_label(cells[at]) for at in places) or (by_temperature and reaches_full)
    ):
        return "load", places
    return None


def _turned(log: ReadingLog, rows: Rows, index: int, key: str, places: list[int]) -> Sheet:
    loads, start = rows[index][1], index
    while start and all(cell_at(rows[start - 1][1], at) for at in places[: max(len(places), 2)]):
        if len(places) == 1 or rows[start - 1][0] < rows[start][0] - 1:
            break
        start -= 1
    units = [at for at in range(places[-1] + 1, len(loads)) if loads[at].casefold() in UNIT_COLUMNS]
    sides = [part for cell in loads[: places[0]] for part in corner(cell) if part and part != key]
    titles = [*(" ".join(filter(None, cells)) for _, cells in rows[:start]), *sides]

    # Rows under a corner such as `Model` are machines, and a title names their quantity.
    by_machine = any(parse_heading(side).role == "machine" for side in sides)
    quantity = quantity_in(titles) if by_machine and quantity_in(titles) != UNNAMED else ""

    columns, group = [], ""
    for number, cells in rows[start:index] + rows[index + 1 :]:
        values = [cell_at(cells, at) for at in places]
        parts = [cell_at(cells, at) for at in [*range(places[0]), *units]]
        if cells[0].startswith("#") and not is_meant_as_number(cells[0]):
            leave_out(log, number, cells, is_comment=True)
        elif parts[0].casefold() in SUMS or (
            sum(map(bool, values)) < min(2, len(places)) and not is_number(parts[0])
        ):
            leave_out(log, number, cells)
        else:
            # A first label that spans several rows stands only in the first of them.
            if len(parts) > 1 and parse_heading(parts[1]).name:
                parts[0] = group = parts[0] or group
            if is_number(parts[0]) and names_temperature(axis := corner(loads[0])[0]):
                parts[0] = f"{axis} {parts[0]}"
            columns.append(Column.of(f"{reduce(joined, parts, '')} {quantity}".strip(), values))
    cells = [load_label(loads[at]) or loads[at] for at in places]
    names = [f"column {_letters(at)}" for at in places]
    log.say("the table", "loads run across the columns")
    return sheet_of(log, names, Column.of(key, cells), columns, titles)


def _letters(place: int) -> str:
    """A column's name in a spreadsheet."""
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
