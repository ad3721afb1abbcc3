"""Finding a curve's table in a file, by its column or its row of loads."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from calliope_ext.curves.layouts.across import find_across
from calliope_ext.tables import raw
from calliope_ext.tables.finding import Finder, find_down, no_table, read_sheet
from calliope_ext.tables.header_rows import (
    corner,
    names_temperature,
)
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.names import plain
from calliope_ext.tables.numbers import is_number
from calliope_ext.tables.sheet import Sheet
from calliope_ext.tables.vocabulary import COP, ELECTRIC
from calliope_ext.tables.workbook import Rows, transposed

_NAMED_LOAD, ANY_OUTPUT = 1, 4


def read_load_sheet(path: Path, sheet: str | None = None) -> Sheet:
    """Read the table that has a column or a row of loads, or else a column of outputs."""
    finders: list[Finder] = [
        partial(find_down, find_load),
        find_across,
        _find_at_full_load,
        partial(find_down, partial(find_load, worst=ANY_OUTPUT)),
    ]
    return read_sheet(path, sheet, finders, lambda: no_table("load", "load,electricity"))


def _find_at_full_load(source: str, rows: Rows) -> Sheet | None:
    """Read a table by temperature that gives capacities and no loads, as one at full load."""
    full = [row for row in rows if sum(map(bool, row[1])) > 1]
    if not full or not names_temperature(full[0][1][0]):
        return None
    if all(map(is_number, filter(None, full[0][1][1:]))):  # the temperatures run across
        source, full = f"{source} (turned)", transposed(full)
    (number, header), *body = full
    if not any("capacity" in parse_heading(cell).words for cell in header[: raw.MAX_COLUMNS]):
        return None  # its outputs may be those of a log, at any load
    loaded = [(number, ["load", *header]), *((at, ["1", *cells]) for at, cells in body)]
    sheet = find_down(find_load, source, loaded)
    if sheet:
        sheet.log.say("`load`", "not in the table, so all is at full load")
    return sheet


def find_load(header: Sequence[str], worst: int = _NAMED_LOAD) -> int | None:
    """The place of the likeliest load column, down to the `Heading.rank` of `worst`."""
    headings = [parse_heading(corner(cell)[0]) for cell in header[: 2 * raw.MAX_COLUMNS]]
    ranks = [
        (heading.rank, plain(heading.name) != "load", heading.side == "in", at)
        for at, heading in enumerate(headings)
        if heading.rank is not None and heading.rank <= worst
    ]
    if not ranks:
        return None
    rank, *_, at = min(ranks)
    is_drawn = headings[at].family in ELECTRIC and any(
        heading.words & COP or "ton" in heading.unit.bottom for heading in headings
    )
    return None if rank == ANY_OUTPUT and is_drawn else at
