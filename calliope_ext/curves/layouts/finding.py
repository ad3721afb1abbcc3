"""Finding a curve's table in a file, by its column or its row of loads."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from calliope_ext.curves.layouts.across import find_across
from calliope_ext.curves.layouts.full_load import find_at_full_load
from calliope_ext.tables import raw
from calliope_ext.tables.finding import Finder, find_down, no_table, read_sheet
from calliope_ext.tables.header_rows import corner
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.names import plain
from calliope_ext.tables.sheet import Sheet
from calliope_ext.tables.vocabulary import COP, ELECTRIC

_NAMED_LOAD, ANY_OUTPUT = 1, 4


def read_load_sheet(path: Path, sheet: str | None = None) -> Sheet:
    """Read the table that has a column or a row of loads, or else a column of outputs."""
    finders: list[Finder] = [
        partial(find_down, find_load),
        find_across,
        find_at_full_load,
        partial(find_down, partial(find_load, worst=ANY_OUTPUT)),
    ]
    return read_sheet(path, sheet, finders, lambda: no_table("load", "load,electricity"))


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
