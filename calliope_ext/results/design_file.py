"""A design as a table of sizes: writing a run's `design.csv`, and reading what a person typed."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.files import original_text
from calliope_ext.results.equipment import Equipment
from calliope_ext.results.placed_tech import VARIABLES
from calliope_ext.tables.grids import grids
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.numbers import is_gap, is_meant_as_number, numbers_in
from calliope_ext.tables.raw import MAX_TITLE_ROWS
from calliope_ext.tables.sheet import Column, ReadingLog, Sheet
from calliope_ext.tables.units import PhysicalUnit
from calliope_ext.tables.workbook import Rows, as_cell, cell_at

MOST_ROWS = 10_000
MOST_COLUMNS = 100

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
_OF_CARRIER = "capacity_of_"
_OF_CARRIER_HEADER = re.compile(r"capacity[ _]of[ _](\w+)\s*(.*)", re.IGNORECASE)
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


class TypedSize(NamedTuple):
    """A number in a design's table."""

    measure: str
    """One of `VARIABLES`."""
    carrier: str | None
    """The carrier of a capacity that is not the tech's main one."""
    value: float
    unit: PhysicalUnit
    """Empty unless the table names it."""


@dataclass(frozen=True)
class DesignRow:
    """What a design says of one tech, or of one of its machines."""

    place: str
    """Where the row stands, for a message."""
    node: str
    """Empty if the tech's name is to settle it."""
    tech: str
    sizes: tuple[TypedSize, ...]
    machine: int | None
    may_grow: bool


def design_table(plant: Iterable[Equipment]) -> pd.DataFrame:
    """The rows of `design.csv`: one for each tech, or for each machine of its own size."""
    rows = [row for one in plant if one.chosen for row in _written_rows(one)]
    always = ["node", "tech", "capacity"]
    of_carriers = sorted({name for row in rows for name in row if name.startswith(_OF_CARRIER)})
    optional = ["storage", "machine", "area", "source", *of_carriers, "may_grow"]
    table = pd.DataFrame(rows, columns=[*always, *optional]).astype({"machine": "Int64"})
    return table[[*always, *(name for name in optional if table[name].notna().any())]]


def _written_rows(one: Equipment) -> Iterator[dict[str, Any]]:
    """The first machine's row also has the sizes that the machines share."""
    place = {"node": one.node, "tech": one.tech, "may_grow": "yes" if one.may_grow else None}
    sizes = dict(one.sizes)
    sizes |= {_OF_CARRIER + carrier: size for carrier, size in one.other_capacities.items()}
    if not one.candidates:
        yield place | sizes
    for number in range(1, one.candidates + 1):
        capacity = one.machines[number - 1] if number <= len(one.machines) else 0.0
        shared = sizes if number == 1 else {}
        yield place | shared | {"machine": number, "capacity": capacity}


def read_rows(design: Path | pd.DataFrame) -> list[DesignRow]:
    """Read the rows of a design.

    Args:
        design: A CSV file, a workbook or a table in memory.
    """
    if isinstance(design, pd.DataFrame):
        _check_extent("The design", *design.shape)
        candidates = iter([("the design", _cells_of(design))])
    else:
        candidates = grids(design, usual_marks=True)
    for source, rows in candidates:
        for at, (_, header) in enumerate(rows[: MAX_TITLE_ROWS + 1]):
            if len(header) > 1 and "tech" in map(_meaning, header[: MOST_COLUMNS + 1]):
                return _rows(source, header, rows[at + 1 :])
    raise InputError(
        f"{design if isinstance(design, Path) else 'The table'} is no design, as it has no header "
        "with `tech` and a size. Begin it with `node,tech,capacity`, as a run's design.csv does."
    )


def _check_extent(source: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"{source} has {rows:,} rows, and the limit for a design is {MOST_ROWS:,}. A design "
            "has one row for each tech at a node, or for each of its machines."
        )
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{source} has {columns:,} columns, and the limit for a design is {MOST_COLUMNS}. "
            "Give each tech a row."
        )


def _cells_of(design: pd.DataFrame) -> Rows:
    table = design.reset_index(drop=not any(design.index.names)).astype(object)
    lines = [table.columns, *table.where(table.notna(), None).to_numpy()]
    return list(enumerate([as_cell(cell) for cell in line] for line in lines))


def _meaning(header: str) -> str | None:
    """The name that a run would give this column, if it is part of a design."""
    if of_carrier := _OF_CARRIER_HEADER.fullmatch(header):
        return _OF_CARRIER + of_carrier[1]
    return _COLUMNS.get(plain(re.sub(r"[(\[].*", "", parse_heading(header).name)))


def _is_unit(cell: str) -> bool:
    return is_gap(cell) or bool(parse_heading(f"size {cell}").unit and not cell[0].isdigit())


def _with_units(header: list[str], units: list[str]) -> list[str]:
    """The header joined with the row of units that stands under it."""
    cells = (cell_at(units, at) for at in range(len(header)))
    return [
        name if is_gap(unit) else f"{name} {unit}" for name, unit in zip(header, cells, strict=True)
    ]


def _rows(source: str, header: list[str], body: Rows) -> list[DesignRow]:
    body = [(at, cells) for at, cells in body if not cells[0].startswith("#") and cells != header]
    width = max(_filled_width(cells) for cells in (header, *(cells for _, cells in body)))
    _check_extent(source, len(body), width)
    if body and all(map(_is_unit, body[0][1])):
        header = _with_units(header, body.pop(0)[1])
    if not body:
        warnings.warn(f"{source} lists no plant, so none is held.", PartLoadWarning, stacklevel=2)
        return []
    log = ReadingLog(source)
    columns = _by_meaning(log, header, body, width)
    of_sizes = [name for name in columns if name in VARIABLES or name.startswith(_OF_CARRIER)]
    if not of_sizes:
        raise InputError(f"{source} has no sizes. Add a column `capacity` or `storage`.")
    places = [f"row {at}" for at, _ in body]
    sheet = Sheet(log, places, columns["tech"], [columns[name] for name in of_sizes])
    sizes = [_sizes_in(sheet, name, columns[name]) for name in of_sizes]
    machines = _numbers(sheet, columns["machine"])[0] if "machine" in columns else {}
    return [
        _row(sheet, at, columns, tuple(one[at] for one in sizes if at in one), machines.get(at))
        for at in range(len(body))
    ]


def _filled_width(cells: list[str]) -> int:
    """How many cells a row has, without the empty ones that a spreadsheet may add at its end."""
    return max((at for at, cell in enumerate(cells, 1) if cell), default=0)


def _row(
    sheet: Sheet,
    at: int,
    columns: Mapping[str, Column],
    sizes: tuple[TypedSize, ...],
    machine: float | None,
) -> DesignRow:
    node, tech, grows = (
        original_text(columns[name].cells[at]) if name in columns else ""
        for name in ("node", "tech", "may_grow")
    )
    if not tech:
        raise sheet.row_error(at, "there is no `tech`. Name one, or remove the row.")
    if machine is not None and (machine < 1 or machine != math.floor(machine)):
        raise sheet.row_error(at, f"`machine` is {machine:g}. Number machines from 1.")
    if grows.casefold() not in (*_YES, *_NO) and not is_gap(grows):
        raise sheet.row_error(at, f"`may_grow` is `{grows}`. Write `yes`, or nothing.")
    place = f"{sheet.source}, {sheet.places[at]}"
    number = None if machine is None else int(machine)
    return DesignRow(place, node, tech, sizes, number, grows.casefold() in _YES)


def _by_meaning(log: ReadingLog, header: list[str], body: Rows, width: int) -> dict[str, Column]:
    """The design's columns. Any other column of numbers, such as a count, is refused."""
    columns: dict[str, Column] = {}
    for place in range(width):
        text, cells = cell_at(header, place), [cell_at(row, place) for _, row in body]
        filled = [cell for cell in cells if cell]
        name = _meaning(text)
        counts_rows = place == 0 and not text and all(map(str.isdigit, filled))
        if name in columns:
            raise InputError(f"{log.source} has two columns for `{name}`. Keep one.")
        if name:
            columns[name] = Column.of(_without_carrier(text), cells)
        elif filled and not counts_rows:
            _leave_out(log, Column.of(text, filled))
    return columns


def _without_carrier(header: str) -> str:
    """A carrier's name could be taken for a unit."""
    of_carrier = _OF_CARRIER_HEADER.fullmatch(header)
    return f"capacity {of_carrier[2]}".strip() if of_carrier else header


def _leave_out(log: ReadingLog, column: Column) -> None:
    text = column.heading.text
    if not text and any(map(is_meant_as_number, column.cells)):
        raise InputError(
            f"{log.source} has `{column.cells[0]}` in a column with no header. If it is part of "
            "the number before it, write that without a comma."
        )
    if all(map(is_meant_as_number, column.cells)):
        raise InputError(
            f"{log.source}: the column {column.label} is none of {listed(_OTHER_NAMES)}."
            f"{suggestion(text, _COLUMNS)} Rename or remove it. Several machines take a row each, "
            "numbered under `machine`."
        )
    log.note(f"column {column.label}", "it is no part of a design, and is left out")


def _sizes_in(sheet: Sheet, name: str, column: Column) -> dict[int, TypedSize]:
    measure, carrier = name, None
    if name.startswith(_OF_CARRIER):
        measure, carrier = "capacity", name.removeprefix(_OF_CARRIER)
    values, unit = _numbers(sheet, column)
    return {at: TypedSize(measure, carrier, value, unit) for at, value in values.items()}


def _numbers(sheet: Sheet, column: Column) -> tuple[dict[int, float], PhysicalUnit]:
    """A column's numbers by row, without its blanks, and their unit."""
    filled = [at for at, cell in enumerate(column.cells) if not is_gap(cell)]
    if not filled:
        return {}, PhysicalUnit()
    own = Column(column.heading, [column.cells[at] for at in filled])
    numbers = numbers_in(sheet.only(filled), own, large=True)
    unit = numbers.heading.unit
    if numbers.percent.any():
        raise sheet.column_error(column, "has percentages. Give every size in one unit.")
    if unit and not column.heading.unit:
        for cell, value in zip(own.cells, numbers.values, strict=True):
            if value and cell[-1].isdigit():
                cause = f"has no unit on `{cell}`. Give every size in one unit."
                raise sheet.column_error(column, cause)
    if column.heading.unknown:
        meaning = f"`{column.heading.unknown}` is taken as the model's unit"
        sheet.log.note(f"column {column.label}", meaning, PartLoadWarning)
    return dict(zip(filled, numbers.values.tolist(), strict=True)), unit
