"""Reading a design: a table of sizes, as a run writes it or as a person types it."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.files import original_text
from calliope_ext.results.equipment import design_table, equipment
from calliope_ext.results.slots import VARIABLES
from calliope_ext.tables.grids import grids
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.numbers import is_gap, is_meant_as_number, numbers_in
from calliope_ext.tables.sheet import Column, ReadingLog, Sheet
from calliope_ext.tables.units import Unit
from calliope_ext.tables.workbook import Rows, as_cell, cell_at

if TYPE_CHECKING:
    from calliope_ext.results.result import Result

_OTHER_NAMES = {
    "node": ("nodes", "site", "location"),
    "tech": ("techs", "technology"),
    "capacity": ("flow_cap", "size"),
    "storage": ("storage_cap", "storage_capacity"),
    "area": ("area_use",),
    "source": ("source_cap",),
    "machine": (),
    "may_grow": (),
}
_COLUMNS = {name: column for column, others in _OTHER_NAMES.items() for name in (column, *others)}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


@dataclass(frozen=True)
class Row:
    """What a design says of one tech, or of one of its machines."""

    place: str
    """Where it stands, for a message."""
    node: str
    """Empty if the tech's name is to settle it."""
    tech: str
    sizes: Mapping[str, float]
    units: Mapping[str, Unit]
    """Of the sizes, as far as the table names them."""
    machine: int | None
    may_grow: bool


def design_of(run: "Result") -> pd.DataFrame:
    """What the run's `design.csv` holds."""
    if run.model is None:
        raise InputError(f"the run ended as `{run.summary.status}`, so it has no design.")
    return design_table(equipment(run.model.inputs, run.model.results, run.units))


def read_rows(design: Path | pd.DataFrame) -> list[Row]:
    """The rows of a CSV file, a workbook or a table in memory."""
    if isinstance(design, pd.DataFrame):
        table = design.reset_index(drop=not any(design.index.names)).astype(object)
        lines = [table.columns, *table.where(table.notna(), None).to_numpy()]
        cells = [["" if cell is None else as_cell(cell) for cell in line] for line in lines]
        candidates = iter([("the design", list(enumerate(cells)))])
    else:
        candidates = grids(design)
    for source, rows in candidates:
        for at, (_, header) in enumerate(rows):
            if len(header) > 1 and "tech" in map(_meaning, header):
                return _rows(source, header, rows[at + 1 :])
    raise InputError(
        f"{design if isinstance(design, Path) else 'The table'} is no design, as it has no header "
        "with `tech` and a size. Begin it with `node,tech,capacity`, as a run's design.csv does."
    )


def _meaning(header: str) -> str | None:
    return _COLUMNS.get(plain(re.sub(r"[(\[].*", "", parse_heading(header).name)))


def _is_unit(cell: str) -> bool:
    return is_gap(cell) or bool(parse_heading(f"size {cell}").unit and not cell[0].isdigit())


def _rows(source: str, header: list[str], body: Rows) -> list[Row]:
    body = [(at, cells) for at, cells in body if not cells[0].startswith("#") and cells != header]
    if body and all(map(_is_unit, body[0][1])):  # a row of units under the header
        units = body.pop(0)[1]
        header = [
            name if is_gap(unit := cell_at(units, at)) else f"{name} {unit}"
            for at, name in enumerate(header)
        ]
    if not body:
        warnings.warn(f"{source} lists no plant, so none is held.", PartLoadWarning, stacklevel=2)
        return []
    every = [
        Column.of(cell_at(header, place), [cell_at(cells, place) for _, cells in body])
        for place in range(max(len(header), *(len(cells) for _, cells in body)))
    ]
    columns = _known(log := ReadingLog(source), every)
    amounts = [columns[name] for name in VARIABLES if name in columns]
    sheet = Sheet(log, [f"row {at}" for at, _ in body], columns["tech"], amounts)
    if not amounts:
        raise InputError(f"{source} has no sizes. Add a column `capacity` or `storage`.")
    numbers = {n: _numbers(sheet, columns[n]) for n in (*VARIABLES, "machine") if n in columns}

    def row(at: int) -> Row:
        node, tech, grows = (
            original_text(columns[name].cells[at]) if name in columns else ""
            for name in ("node", "tech", "may_grow")
        )
        sizes = {name: values[at] for name, (values, _) in numbers.items() if at in values}
        machine = sizes.pop("machine", None)
        if not tech:
            raise sheet.row_error(at, "there is no `tech`. Name one, or remove the row.")
        if machine is not None and (machine < 1 or machine != math.floor(machine)):
            raise sheet.row_error(at, f"`machine` is {machine:g}. Number machines from 1.")
        if grows.casefold() not in (*_YES, *_NO) and not is_gap(grows):
            raise sheet.row_error(at, f"`may_grow` is `{grows}`. Write `yes`, or nothing.")
        units = {name: numbers[name][1] for name in sizes if numbers[name][1]}
        place, number = f"{source}, {sheet.places[at]}", None if machine is None else int(machine)
        return Row(place, node, tech, sizes, units, number, grows.casefold() in _YES)

    return [row(at) for at in range(len(body))]


def _known(log: ReadingLog, every: list[Column]) -> dict[str, Column]:
    """The columns by their meaning. Other numbers, such as a count, would change the design."""
    columns: dict[str, Column] = {}
    for place, column in enumerate(every):
        text, filled = column.heading.text, [cell for cell in column.cells if cell]
        counts_rows = not (place or text) and all(map(str.isdigit, filled))
        if name := _meaning(text):
            if columns.setdefault(name, column) is not column:
                raise InputError(f"{log.source} has two columns for `{name}`. Keep one.")
        elif counts_rows or not filled:
            continue
        elif not text and any(map(is_meant_as_number, filled)):
            raise InputError(
                f"{log.source} has `{filled[0]}` in a column with no header. If it is part of the "
                "number before it, write that without a comma."
            )
        elif all(map(is_meant_as_number, filled)):
            near = suggestion(text, _COLUMNS)
            raise InputError(
                f"{log.source}: the column {column.label} is none of {listed(_OTHER_NAMES)}.{near} "
                "Rename or remove it. Several machines take a row each, numbered under `machine`."
            )
        else:
            log.note(f"column {column.label}", "it is no part of a design, and is left out")
    return columns


def _numbers(sheet: Sheet, column: Column) -> tuple[dict[int, float], Unit]:
    """A column's numbers by row, without its blanks, and their unit."""
    filled = [at for at, cell in enumerate(column.cells) if not is_gap(cell)]
    if not filled:
        return {}, Unit()
    own = Column(column.heading, [column.cells[at] for at in filled])
    numbers = numbers_in(sheet.only(filled), own, large=True)
    unit = numbers.heading.unit
    bare = [
        cell for cell, n in zip(own.cells, numbers.values, strict=True) if n and cell[-1].isdigit()
    ]
    if numbers.percent.any() or (unit and bare and not column.heading.unit):
        cause = "has percentages" if numbers.percent.any() else f"has no unit on `{bare[0]}`"
        raise sheet.column_error(column, f"{cause}. Give every size in one unit.")
    if column.heading.unknown:
        meaning = f"`{column.heading.unknown}` is taken as the model's unit"
        sheet.log.note(f"column {column.label}", meaning, PartLoadWarning)
    return dict(zip(filled, numbers.values.tolist(), strict=True)), unit
