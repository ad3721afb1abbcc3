"""Reading time series: of multipliers, or of the temperatures that a curve depends on."""

from pathlib import Path

import pandas as pd

from calliope_ext.curves.machine import Conditions
from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.tables.body_rows import has_numbers
from calliope_ext.tables.finding import read_time_sheet
from calliope_ext.tables.long_columns import CellError
from calliope_ext.tables.names import plain
from calliope_ext.tables.numbers import celsius_in, numbers_in
from calliope_ext.tables.sheet import Sheet
from calliope_ext.tables.standard_time import in_standard_time
from calliope_ext.tables.times import read_stamps
from calliope_ext.tables.units import PERCENT
from calliope_ext.tables.vocabulary import EFFICIENCY_COLUMNS, place_of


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
            f"{sheet.key.cells[index]} comes a second time, with other values. Keep one.",
        )
    return table[~repeated].sort_index()


def _times(sheet: Sheet) -> pd.DatetimeIndex:
    """Return the times in standard time, as those of a meter would be."""
    try:
        stamps = read_stamps(sheet.key.cells, is_unbroken=True)
    except CellError as error:
        raise sheet.row_error(error.index, str(error)) from None
    times, _ = in_standard_time(stamps, pd.Timedelta(0))
    return (stamps.times if times.hasnans else times).rename("timesteps")
