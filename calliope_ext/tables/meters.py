"""One series from a file as a meter, a utility or a building's controls export it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError, concerning
from calliope_ext.tables.grids import long_grids
from calliope_ext.tables.long_columns import CellError, NumberStyle, has_no_value, read_numbers
from calliope_ext.tables.long_table import SAMPLE_ROWS, LongColumn, LongTable, names_unit
from calliope_ext.tables.meter_keys import MeterKeys
from calliope_ext.tables.names import listed
from calliope_ext.tables.readings import Readings, length, moment, usual_step
from calliope_ext.tables.series_units import SeriesUnit
from calliope_ext.tables.standard_time import in_standard_time
from calliope_ext.tables.time_columns import TimeCells, is_bookkeeping, times_across, times_down
from calliope_ext.tables.times import DAY, HOUR, Stamps, read_stamps
from calliope_ext.tables.vocabulary import REGISTER, UNIT_COLUMNS
from calliope_ext.tables.workbook import cell_at

_MINUTE = HOUR / 60
_SETTLE_DATES = "Say which, with `dates: day_first` or `dates: month_first`."


@dataclass(frozen=True)
class Meter:
    """A series as its file has it, but on even steps in standard time."""

    source: str
    """The file and the column, for a message."""
    heading: str
    """Empty for a table with a row for each day."""
    readings: Readings
    unit: SeriesUnit
    offset: pd.Timedelta | None
    """Of its times from UTC, if the file or its keys say."""
    remarks: tuple[str, ...]
    """What was done to the file's rows to get these readings."""


def find_tables(path: Path, sheet: str | None) -> list[LongTable]:
    """Read the table of readings in a text file, or that on each sheet of a workbook."""
    grids = long_grids(path, sheet)
    with concerning(path):
        tables = [table for table in map(LongTable.find, grids) if table]
    if not any(table.rows for table in tables):
        raise InputError(f"{path} has no rows of numbers. Check that the export is whole.")
    return [table for table in tables if table.rows]


def read_meter(tables: Sequence[LongTable], keys: MeterKeys) -> Meter:
    """Read one series.

    Args:
        tables: Those of its file, from `find_tables`.
        keys: What the model says of the series. `scale` and `fill` are left to the caller.
    """
    table = _one_table(tables, keys).selecting(keys.select or {})
    across = None if keys.column else times_across(table)
    if across:
        columns, times = across
        cells = [cell_at(row, column.place) for _, row in table.rows for column in columns]
        source = table.source
    else:
        columns = [_value_column(table, keys)]
        times, cells = times_down(table, columns[0]), table.cells(columns[0])
        source = f"{table.source}, {columns[0].label}"
    rows = np.repeat([number for number, _ in table.rows], len(columns))
    if times.dates is None and times.clocks is None:
        _refuse_empty_rows(table)
    remarks = []
    if table.left_out:
        more = f" and {len(table.left_out) - 1} more" if len(table.left_out) > 1 else ""
        remarks.append(f"row {table.left_out[0]}{more} left out, as no readings")
    style = NumberStyle.of(
        (row for _, row in table.rows[:SAMPLE_ROWS]), table.separator, keys.decimal
    )
    with concerning(source):
        try:
            values, cell_unit = read_numbers(cells, style)
            if np.isnan(values).all():
                raise InputError("it is blank throughout. Fill it in, or name another column.")
            stamps = _stamps(times, len(values), keys)
        except CellError as error:
            raise InputError(f"row {rows[error.index]}: {error}") from None
        written = [cell_unit, columns[0].header, columns[0].unit_cell, _unit_column(table)]
        if across:
            written += [column.header for column in table.columns if column not in columns]
        unit = SeriesUnit.of([*written, keys.column or ""], keys.unit, source)
        points = pd.DataFrame({"value": values, "row": rows})
        points, step, are_ends, offset = _on_even_clock(points, stamps, times, keys, remarks)
        points = _without_repeats(points, remarks)
        values, index = points["value"].to_numpy(), pd.DatetimeIndex(points.index)
        if keys.cumulative:
            values, index, are_ends = _differences(points), index[1:], True
            remarks.append("a register, so each reading less the one before")
        elif keys.cumulative is None and not unit.is_rate:
            _refuse_register(values, columns[0])
        readings = Readings.at_stamps(index, values, step, are_ends)
    if keys.start is not None and times.dates is not None and readings.edges[0] != keys.start:
        remarks.append(f"moved by `start` from {moment(readings.edges[0])}")
        readings = replace(readings, edges=readings.edges + (keys.start - readings.edges[0]))
        offset = None
    return Meter(
        source, "" if across else columns[0].header, readings, unit, offset, tuple(remarks)
    )


def _one_table(tables: Sequence[LongTable], keys: MeterKeys) -> LongTable:
    """Of a workbook's sheets, choose the one that has the column, or that has times."""
    if keys.column:
        tables = [table for table in tables if table.matching(keys.column)] or tables[:1]
    if len(tables) > 1:
        timed = [table for table in tables if len(table.rows) > 1 and times_down(table).dates]
        tables = timed or tables
    if len(tables) > 1:
        raise InputError(
            f"{' and '.join(table.source for table in tables[:3])} each hold a table. Name one "
            "under `sheet`."
        )
    return tables[0]


def _value_column(table: LongTable, keys: MeterKeys) -> LongColumn:
    if keys.column:
        return table.column(keys.column)
    others = [column for column in table.columns if not is_bookkeeping(column)]
    numbers = [column for column in others if column.kind == "number"]
    if len(numbers) > 1:  # a row's or a meter's number is no reading
        numbers = [column for column in numbers if not _is_label(table, column)] or numbers
    if not numbers:
        numbers = [c for c in table.columns if c.kind == "number" and c.words == {"t"}]
    if not numbers:
        numbers = [column for column in others if column.header and column.kind == "blank"]
    if len(numbers) == 1:
        return numbers[0]
    if not numbers:
        raise InputError(
            f"{table.source} has no column of numbers. Check that the export is whole."
        )
    if not all(column.header for column in numbers):
        raise InputError(
            f"{table.source} has numbers under no heading. Give each column one; with decimal "
            "commas, separate the columns by semicolons."
        )
    raise InputError(
        f"{table.source} has {len(numbers)} columns of numbers. Name one under `column`: "
        f"{listed(column.header for column in numbers[:30])}."
    )


def _is_label(table: LongTable, column: LongColumn) -> bool:
    if not column.header and column.place == 0:
        return table.cells(column)[:3] in (["0", "1", "2"], ["1", "2", "3"])
    is_named = column.words & {"id", "number", "account", "mpan", "nmi", "serial", "status"}
    return bool(is_named) and len(set(table.cells(column))) == 1


def _unit_column(table: LongTable) -> str:
    """Return the unit that a column of units gives to every row, if there is one."""
    for column in table.columns:
        if column.kind == "text" and column.words & (UNIT_COLUMNS | {"uom"}):
            units = sorted(cell for cell in set(table.cells(column)) if not has_no_value(cell))
            if len({unit.casefold() for unit in units}) > 1 and any(map(names_unit, units)):
                raise InputError(
                    f"its rows are in {listed(units[:9])}. Keep those of one unit, as with "
                    f"`select: {{{column.header}: {units[0]}}}`."
                )
            return f"({units[0]})"
    return ""


def _refuse_empty_rows(table: LongTable) -> None:
    """Without times, an empty row may be a missing reading that would shift all the later ones."""
    numbers = [number for number, _ in (*table.above[-1:], *table.rows)]
    skipped = np.flatnonzero(np.diff(numbers) > 1)
    if skipped.size and len(table.rows) % 24:
        raise InputError(
            f"{table.source} has no times, and no reading in row {numbers[skipped[0]] + 1}. Give "
            "one there, or `n/a` if it is missing, or delete the row."
        )


def _stamps(times: TimeCells, count: int, keys: MeterKeys) -> Stamps:
    start = keys.start
    if times.dates is not None:
        year = None if start is None else start.year
        return read_stamps(
            times.dates,
            times.clocks,
            keys.dates,
            year=year,
            is_unbroken=True,
            settled_by=_SETTLE_DATES,
        )
    if start is None:
        raise InputError("it has no dates. Give its first time, as in `start: 2030-01-01 00:00`.")
    if times.clocks is not None:
        stamps = read_stamps([f"{start:%Y-%m-%d}"] * count, times.clocks)
        midnights = np.r_[0, np.cumsum(np.diff(stamps.clock.to_numpy()) <= np.timedelta64(0, "s"))]
        return replace(stamps, days=stamps.days + midnights * DAY)
    steps = start + (keys.step or _step_of_count(count)) * pd.Index(np.arange(count))
    return Stamps(steps.normalize(), steps - steps.normalize())


def _step_of_count(count: int) -> pd.Timedelta:
    """Return an hour, unless the values are just as many as a year has shorter steps."""
    for in_an_hour in (2, 4, 6, 12, 60):
        if count in (8760 * in_an_hour, 8784 * in_an_hour):
            return HOUR / in_an_hour
    return HOUR


def _on_even_clock(
    points: pd.DataFrame, stamps: Stamps, times: TimeCells, keys: MeterKeys, remarks: list[str]
) -> tuple[pd.DataFrame, pd.Timedelta, bool, pd.Timedelta | None]:
    """Return the points by standard time, their step, whether times are ends, and their offset."""
    step = keys.step or usual_step(stamps.times)
    error = _stamping_error(stamps.times, step)
    is_just_short = bool((error < pd.Timedelta(0)).all()) and error.nunique() == 1  # as 23:59 is
    stamps = replace(stamps, clock=stamps.clock - error)
    has_no_midnight = stamps.clock.max() >= DAY and stamps.clock.min() > pd.Timedelta(0)
    are_ends = times.are_ends or stamps.numbered_from_one or has_no_midnight or is_just_short
    if keys.stamps:
        are_ends = keys.stamps == "end"
    if times.dates is None and times.clocks is None:
        return points.set_axis(stamps.times), step, False, None
    if are_ends:
        remarks.append("stamped at the end of each step")
    index, offset = in_standard_time(stamps, step if are_ends else 0 * step, keys.timezone)
    is_spare = index.isna() | (stamps.clock > DAY)  # a table may keep cells for a 25th hour
    is_spare &= ~(abs(points["value"].to_numpy()) > 0)
    if (skipped := index.isna() & ~is_spare).any():
        raise InputError(
            f"row {points['row'][skipped].iloc[0]} has a reading at a time that daylight saving "
            "skips. If the file is in standard time, give no `timezone`."
        )
    if not index.equals(stamps.times):
        remarks.append("put into standard time")
    return points.set_axis(index)[~is_spare], step, are_ends, offset


def _stamping_error(times: pd.DatetimeIndex, step: pd.Timedelta) -> pd.TimedeltaIndex:
    """Return by how much each time misses a whole step, where that is only a logger's delay."""
    near = min(step / 5, 2 * _MINUTE)
    for origin in (times[0].normalize(), times.min().round(min(step, _MINUTE))):
        error = (times - origin) - (times - origin).round(min(step, HOUR))
        is_near = abs(error) <= near
        if is_near.mean() > 0.9:
            return error.where(is_near, pd.Timedelta(0))
    if step < DAY and (abs(times.sort_values().diff()[1:] - step) <= near).mean() < 0.4:
        raise InputError(
            f"its times are not evenly spaced: few are {length(step)} apart, the commonest step. "
            "Export it at a fixed interval."
        )
    return times - times


def _without_repeats(points: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """Sort the points, and keep one of those that share a time and do not disagree."""
    points = points.sort_index(kind="stable")
    if points.index.is_unique:
        return points
    by_time = points.groupby(level=0)
    first = by_time.first()
    differs = (by_time["value"].max() > by_time["value"].min()).to_numpy()
    if differs.any():
        time = first.index[differs][0]
        rows = points.loc[time, "row"].tolist()
        raise InputError(
            f"rows {rows[0]} and {rows[-1]} are both for {moment(time)}, with different values. "
            "Keep one. If the file has several meters, choose one, as in `select: {Meter: A1}`."
        )
    remarks.append(f"{len(points) - len(first)} repeated readings left out")
    return first


def _refuse_register(values: np.ndarray, column: LongColumn) -> None:
    """Refuse a column that counts up as a meter's dial does, unless it is plainly a test ramp."""
    known = values[~np.isnan(values)]
    rises = np.diff(known)
    is_named = bool(column.words & REGISTER)
    if rises.size < (2 if is_named else 11) or (rises < 0).mean() > 0.01:
        return
    is_ramp = np.allclose(rises, rises[0]) and known[0] < 1000 * rises[0]
    if (is_named and rises.any()) or ((rises > 0).mean() > 0.3 and not is_ramp):
        raise InputError(
            "its values only rise, as those of a cumulative register do. Give `cumulative: true` "
            "to take the difference between readings, or `cumulative: false` if each is one step's."
        )


def _differences(points: pd.DataFrame) -> np.ndarray:
    """Return a register's rise over each step; unknown where a reading is missing at an end."""
    rises, steps = np.diff(points["value"]), np.diff(points.index)
    if not rises.size:
        raise InputError("a register needs two readings or more.")
    if (rises < 0).any():
        raise InputError(
            f"row {points['row'].iloc[(rises < 0).argmax() + 1]} is below the reading before it, "
            "which a register never is. If the meter was reset, add its last reading from there on."
        )
    is_even = steps <= 1.2 * usual_step(pd.DatetimeIndex(points.index))
    return np.where(is_even, rises, np.nan)
