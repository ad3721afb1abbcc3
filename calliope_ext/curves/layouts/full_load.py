"""A table by temperature that has no loads, as most heat pumps' datasheets are."""

from dataclasses import replace

import numpy as np

from calliope_ext.curves.layouts.temperatures import to_long
from calliope_ext.tables import raw
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.body_rows import LOG_ROWS, has_numbers
from calliope_ext.tables.finding import find_down
from calliope_ext.tables.header_rows import names_temperature
from calliope_ext.tables.headings import TEMPERATURE, parse_heading
from calliope_ext.tables.numbers import celsius_in, is_number, numbers_in
from calliope_ext.tables.sheet import Sheet
from calliope_ext.tables.workbook import Rows, filled_down, transposed

_HEADER_ROWS = 3


def find_at_full_load(source: str, rows: Rows) -> Sheet | None:
    """Read the table as one at full load, unless its outputs may be those of part loads."""
    full = [row for row in rows if sum(map(bool, row[1])) > 1]
    numbered = [place for place, (_, cells) in enumerate(full) if any(map(is_number, cells))]
    if not numbered:
        return None
    # A title or a footnote with a comma in it has several cells too.
    for first in range(max(numbered[0] - _HEADER_ROWS, 0), numbered[0] + 1):
        sheet = _at_full_load(source, full[first : numbered[-1] + 1])
        if sheet is not None:
            return sheet
    return None


def _at_full_load(source: str, full: Rows) -> Sheet | None:
    """Read rows of which the first is the header."""
    if len(full) < 2:
        return None
    corner, *others = full[0][1]
    across = [cell for cell in others if cell]
    are_bare = names_temperature(corner) and all(map(is_number, across))
    if are_bare or all(map(TEMPERATURE.fullmatch, across)):
        source, full = f"{source} (turned)", transposed(full)
    (number, header), *body = full
    if not body:
        return None
    header = [header[0] or "test point", *header[1:]]
    headings = [parse_heading(cell) for cell in header[: raw.MAX_COLUMNS]]
    by_label = TEMPERATURE.fullmatch(body[0][1][0])
    if not (by_label or any(names_temperature(heading.text) for heading in headings)):
        return None
    if any(heading.words & known.EN_14825 for heading in headings):
        return None
    has_capacity = any("capacity" in heading.words for heading in headings)
    has_ratio = any(heading.role in ("efficiency", "consumption") for heading in headings)
    if not has_capacity and not (has_ratio and len(body) < LOG_ROWS):
        return None

    loaded = [(number, ["load", *header]), *((at, ["1", *cells]) for at, cells in body)]
    sheet = find_down(lambda cells: 0 if cells[:1] == ["load"] else None, source, loaded)
    if sheet is None or not _follows_lift(to_long(sheet), has_capacity):
        return None
    sheet.log.say("`load`", "not in the table, so all is at full load")
    return replace(sheet, key_is_implied=True)


def _follows_lift(sheet: Sheet, has_capacity: bool) -> bool:
    """Say whether the output falls in harder weather, as a capacity does. A load would rise."""
    temperatures = [column for column in sheet.columns if column.heading.role == "temperature"]
    labels = [
        column
        for column in sheet.columns
        if not has_numbers(column) or column.heading.role == "machine"
    ]
    points = set(zip(*(filled_down(c.cells) for c in (*temperatures, *labels)), strict=True))
    if temperatures and len(points) < len(sheet.places):  # several outputs at one temperature
        return False
    outputs = [c for c in sheet.columns if c.heading.unit.kilowatts and c.heading.side != "in"]
    if has_capacity or not outputs:
        return has_capacity or bool(temperatures)
    outside = [
        c for c in temperatures if known.place_of(c.heading.words) not in ("supply", "return")
    ]
    family = outputs[0].heading.family
    if not outside or family not in ("heat", "cooling") or len(sheet.places) < 2:
        return False
    trend = np.cov(celsius_in(sheet, outside[0]), numbers_in(sheet, outputs[0]).values)[0, 1]
    return bool(trend > 0 if family == "heat" else trend < 0)
