"""Reading time series: of multipliers, or of the temperatures that a curve depends on."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext.curves.layouts.body import has_numbers
from calliope_ext.curves.layouts.finding import read_time_sheet
from calliope_ext.curves.machine import Conditions
from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.tables.names import plain
from calliope_ext.tables.numbers import celsius_in, numbers_in
from calliope_ext.tables.sheet import Sheet
from calliope_ext.tables.units import PERCENT
from calliope_ext.tables.vocabulary import EFFICIENCY_COLUMNS, place_of

_YEAR_LAST = re.compile(r"^(\d{1,2})([./-])(\d{1,2})\2(\d{4})")
_ZONE = re.compile(r"(?<=:\d\d)(?:\.0+)? ?(Z|UTC|[-+]\d\d:?\d\d)$")
_TWELVE_HOUR = re.compile(r"(\d{1,2})(:[\d:]+)\s*([AP])M$", re.IGNORECASE)


def read_multipliers(path: Path) -> Multipliers:
    """Read a time column, and beside it multipliers on `capacity` and on flows."""
    sheet = read_time_sheet(path, "time,capacity,electricity")
    columns = list(filter(has_numbers, sheet.columns))
    for column in (column for column in sheet.blank if column.heading.role != "extra"):
        raise sheet.column_error(column, "is empty. Fill it in, or remove it.")
    for column in columns:
        heading = column.heading
        if heading.unit and heading.unit != PERCENT and heading.unit.top != heading.unit.bottom:
            raise sheet.column_error(
                column,
                f"is in {heading.unit}, but a multiplier has no unit. Divide it by its rated "
                "value; temperatures belong under `conditions`.",
            )
    values = {plain(column.heading.name): numbers_in(sheet, column).fractions for column in columns}
    table = pd.DataFrame(values, _times(sheet))
    for name in table.columns.intersection(EFFICIENCY_COLUMNS):
        if not table[name].all():
            raise sheet.row_error(
                int(table[name].argmin()),
                f"`{name}` is 0, from which no flow follows. A `capacity` of 0 stops the unit.",
            )
    flows = dict(_in_order(sheet, table).items())
    return Multipliers(flows.pop("capacity", None), flows, sheet.source)


def read_conditions(path: Path) -> Conditions:
    """Read a time column, and beside it temperatures. Those without a unit are in °C."""
    sheet = read_time_sheet(path, "time,outdoor temperature (°C)")
    every = list(filter(has_numbers, sheet.columns))
    named = [column for column in every if column.heading.role == "temperature"]
    bare = [
        c for c in every if c.heading.role == "flow" and not (c.heading.unit or c.heading.unknown)
    ]
    columns = named + [c for c in bare if not named or place_of(c.heading.words)] or every
    for column in (column for column in every if column not in columns):
        sheet.log.note(column.label, "no temperature, and left out")
    names = {column.heading.name or column.heading.text: column for column in columns}
    values = {name: celsius_in(sheet, column) for name, column in names.items()}
    table = _in_order(sheet, pd.DataFrame(values, _times(sheet)))
    unitless = tuple(name for name, column in names.items() if not column.heading.unit)
    by_name = {name: table[name].to_numpy() for name in names}
    return Conditions(sheet.source, by_name, table.index, unitless)


def _in_order(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    repeated = table.index.duplicated()
    conflicts = repeated & (table != table.groupby(level=0).transform("first")).any(axis=1)
    if conflicts.any():
        index = int(conflicts.argmax())
        raise sheet.row_error(
            index,
            f"{sheet.key.cells[index]} comes a second time, with other values. Keep one row a "
            "time, on a clock without daylight saving.",
        )
    return table[~repeated].sort_index()


def _times(sheet: Sheet) -> pd.DatetimeIndex:
    """The times as written. Day and month are told apart by the data, never by a guess."""
    cells = [_TWELVE_HOUR.sub(_as_24_hours, cell) for cell in _without_zone(sheet)]
    orders = [r"\4-\3-\1"]
    if any((match := _YEAR_LAST.match(cell)) and match[2] != "." for cell in cells):
        orders.append(r"\4-\1-\3")
    parsed = [
        pd.to_datetime([_YEAR_LAST.sub(order, c) for c in cells], format="ISO8601", errors="coerce")
        for order in orders
    ]
    times, *others = sorted(parsed, key=lambda times: times.isna().sum())
    mend = "Write times as 2005-01-31 18:00."
    if times.hasnans:
        index = int(times.isna().argmax())
        raise sheet.row_error(index, f"`{sheet.key.cells[index][:40]}` is not a time. {mend}")
    if others and not others[0].hasnans and not times.equals(others[0]):
        index = int(np.argmax(times != others[0]))
        raise sheet.row_error(
            index, f"`{sheet.key.cells[index]}` could start with the day or the month. {mend}"
        )
    return times.round("s").rename("timesteps")  # spreadsheets hold times as inexact fractions


def _without_zone(sheet: Sheet) -> list[str]:
    zones = [match[1] if (match := _ZONE.search(cell)) else "" for cell in sheet.key.cells]
    for index, zone in enumerate(zones):
        if zone != zones[0]:
            raise sheet.row_error(
                index,
                f"the time zone changes at `{sheet.key.cells[index]}`, and a model's timesteps "
                "have none. Write all times on the model's clock.",
            )
    return [_ZONE.sub("", cell) for cell in sheet.key.cells]


def _as_24_hours(match: re.Match[str]) -> str:
    return f"{int(match[1]) % 12 + 12 * (match[3].upper() == 'P'):02}{match[2]}"
