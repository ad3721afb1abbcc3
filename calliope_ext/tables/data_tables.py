"""A table with labels down its side and across its top, from a file as someone saved it."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError, Note
from calliope_ext.tables.grids import Grid, long_grids
from calliope_ext.tables.long_columns import (
    CellError,
    NumberStyle,
    has_no_value,
    holds_number,
    read_numbers,
)
from calliope_ext.tables.long_table import LongTable, is_rule, is_unit_row, refuse_unheaded
from calliope_ext.tables.meter_keys import FileKeys
from calliope_ext.tables.names import plain
from calliope_ext.tables.readings import usual_step
from calliope_ext.tables.standard_time import in_standard_time
from calliope_ext.tables.time_columns import times_down
from calliope_ext.tables.times import DAY, Stamps, has_date, read_stamps
from calliope_ext.tables.workbook import Rows, cell_at

TIMESTEPS = "timesteps"

_PLAIN_CELLS = re.compile(
    r"(?:(?:[-+]?(?:[0-9]++(?:\.[0-9]*+)?+(?:[eE][-+]?[0-9]++)?+|inf))?+\n)*+"
)
_TOTALS = ("Total", "TOTAL", "Totals", "Sum", "SUM")  # in lower case these may be names
_NO_ROW = re.compile(r"#(?: |$)|```|(?i:sep=)")
_SETTLE_DATES = "Say which beside `table`, with `dates: day_first` or `dates: month_first`."


@dataclass
class LabelledTable:
    """A table's cells as text, without titles, totals, or empty rows and columns.

    Each row of `header` and of `body` starts with a cell for each of the `down` dimensions.
    """

    down: Sequence[str]
    header: np.ndarray
    body: np.ndarray
    rows: np.ndarray
    """The number that an editor shows for each row of the body."""
    separator: str
    names_row: list[str] | None = None
    """The row under a header of several rows that names the side's dimensions."""
    units: dict[int, str] = field(default_factory=dict)
    """By column, where a row of the header or the cells give one."""
    clocks: Sequence[str] | None = None
    """Times of day that the file has in a column of their own."""
    are_ends: bool = False

    @classmethod
    def read(
        cls, path: Path, down: Sequence[str], across: Sequence[str], keys: FileKeys
    ) -> "LabelledTable":
        """Read a text file or a workbook, and write its numbers with a point and nothing else.

        Args:
            path: The file.
            down: The dimensions whose labels run down the side.
            across: Those whose labels run across the top, a row each.
            keys: What the user says of the file.
        """
        grid = _one_grid(long_grids(path, keys.sheet))
        rows = [row for row in grid.rows if not _NO_ROW.match(row[1][0])]
        if not rows:
            raise InputError("it is empty.")
        grid = Grid(grid.source, rows, grid.separator)
        table = _by_times(grid, across) if list(down) == [TIMESTEPS] else None
        table = table or _by_position(grid, down, across)
        table._tidy_numbers(keys.decimal, TIMESTEPS in (*down, *across))
        return table

    def text_rows(self) -> list[list[str]]:
        """Return the whole table, as a clean file would have it."""
        return [
            *self.header.tolist(),
            *([self.names_row] if self.names_row else []),
            *self.body.tolist(),
        ]

    def keep_rows(self, kept: np.ndarray) -> None:
        """Reduce or reorder the body, by a mask or by places."""
        self.body, self.rows = self.body[kept], self.rows[kept]

    def keep_columns(self, kept: Sequence[int]) -> None:
        """Reduce the table to the columns at these places."""
        self.header = self.header[:, kept]
        self.names_row = self.names_row and self.names_row[: len(kept)]
        self.units = {new: self.units[old] for new, old in enumerate(kept) if old in self.units}
        self.body = self.body[:, kept]

    def times(
        self, labels: Sequence[str], keys: FileKeys
    ) -> tuple[pd.DatetimeIndex, pd.Timedelta | None]:
        """Return the start of each labelled step in standard time, and any offset from UTC."""
        stamps = read_stamps(labels, self.clocks, keys.dates, settled_by=_SETTLE_DATES)
        back = usual_step(stamps.times) if self._marks_ends(stamps) else pd.Timedelta(0)
        if stamps.offsets is None and len(self.down) != 1:
            return stamps.times - back, None
        times, offset = in_standard_time(stamps, back)
        return (stamps.times if times.hasnans else times) - back, offset

    def _marks_ends(self, stamps: Stamps) -> bool:
        has_no_midnight = stamps.clock.max() >= DAY and stamps.clock.min() > pd.Timedelta(0)
        return self.are_ends or stamps.numbered_from_one or has_no_midnight

    def _tidy_numbers(self, decimal: str | None, is_timed: bool) -> None:
        values = self.body[:, len(self.down) :]
        is_usual = self.separator in ("", ",") and decimal != ","
        if is_usual and _PLAIN_CELLS.fullmatch("\n".join([*values.ravel(), ""])):
            return
        style = NumberStyle.of(self.body[:300, :100].tolist(), self.separator, decimal)
        for place, cells in enumerate(values.T, start=len(self.down)):
            if is_timed and not is_usual and "%" not in "".join(cells):
                with suppress(CellError):  # which is placed below, unless it is only text
                    self._store(place, slice(None), *read_numbers(cells.tolist(), style))
                    continue
            if is_timed:
                cells[[has_no_value(cell) for cell in cells]] = ""
            numbers = {cell for cell in set(cells) if holds_number(cell)}
            if not is_timed:  # where `2 MW` may be a name
                numbers = {cell for cell in numbers if not re.search(r"[^\W\deE]", cell)}
            at = np.flatnonzero([cell in numbers for cell in cells])
            if not at.size or (is_usual and _PLAIN_CELLS.fullmatch("\n".join([*numbers, ""]))):
                continue
            is_percent = np.array(["%" in cell for cell in cells[at]])
            try:
                read, unit = read_numbers([cell.rstrip("% ") for cell in cells[at]], style)
            except CellError as error:
                raise InputError(f"row {self.rows[at[error.index]]}: {error}") from None
            self._store(place, at, np.where(is_percent, read / 100, read), unit)

    def _store(self, place: int, rows: slice | np.ndarray, values: np.ndarray, unit: str) -> None:
        self.body[rows, place] = as_cells(values)
        if unit:
            self.units[place] = unit


def as_cells(values: np.ndarray) -> list[str]:
    """Write numbers as a clean file has them, and NaN as a blank."""
    return ["" if value != value else f"{value:.15g}" for value in values.tolist()]


def _one_grid(grids: list[Grid]) -> Grid:
    def has_table(grid: Grid) -> bool:
        cells = [row for _, row in grid.rows[:200] if sum(map(bool, row)) > 1]
        return any(holds_number(cell) or has_date(cell) for row in cells for cell in row[:20])

    filled = list(filter(has_table, grids)) or grids[:1]
    if len(filled) > 1:
        timed = [g for g in filled if any(has_date(c) for _, row in g.rows[-3:] for c in row[:3])]
        filled = timed if len(timed) == 1 else filled
    if len(filled) != 1:
        raise InputError(
            f"{' and '.join(grid.source for grid in filled[:3])} each hold a table. Name one "
            "beside `table`, under `sheet`."
        )
    return filled[0]


def _by_times(grid: Grid, across: Sequence[str]) -> LabelledTable | None:
    """Read a table with a row for each timestep, which is found by its times."""
    table = LongTable.find(grid)
    if not table or not table.rows:
        return None
    times = times_down(table)
    if times.dates is None:
        return None
    above = [cells for _, cells in table.above]
    filled = [c.place for c in table.columns if c.above or c.kind != "blank"]
    places = [at for at in filled if at not in {column.place for column in times.columns}]
    names_row, units = None, {}
    while len(above) > (len(across) or 1):
        own = [cell_at(above[-1], at) for at in places]
        if not any(own) and len(across) > 1:
            names_row = [cell_at(above[-1], times.columns[0].place), *[""] * len(places)]
        elif is_unit_row(own):
            units = {at: cell for at, cell in enumerate(own, start=1) if not has_no_value(cell)}
        elif any(own) and not is_rule(own):
            break
        above.pop()
    if len(above) < (len(across) or 1):
        raise InputError(f"it needs {len(across) or 1} rows of headings above its first timestep.")
    above = above[-(len(across) or 1) :]
    refuse_unheaded(table.rows, max(map(len, above)))
    if table.left_out:
        message = (
            f"{Path(grid.source).name}: row {table.left_out[0]} is no timestep, and is left out."
        )
        warnings.warn(message, Note, stacklevel=2)
    picked = [times.columns[0].place, *places]
    body = _as_array([cells for _, cells in table.rows], max(picked) + 1)[:, picked]
    body[:, 0] = times.dates
    header = _as_array(above, max(picked) + 1)[:, picked]
    rows = np.array([number for number, _ in table.rows])
    found = LabelledTable(
        [TIMESTEPS],
        header,
        body,
        rows,
        grid.separator,
        names_row,
        units,
        times.clocks,
        times.are_ends,
    )
    return _without_empty_columns(found)


def _by_position(grid: Grid, down: Sequence[str], across: Sequence[str]) -> LabelledTable:
    """Read a table whose header is its first rows, once any titles are passed."""
    rows = grid.rows[_titles(grid.rows, down, across) :]
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in rows[:200])
    rows = [(number, cells[margin:]) for number, cells in rows]
    if len(across) < 2:
        rows = _labels_first(rows, down)
    height, side = len(across) or 1, len(down)
    header, rows, names_row = [cells for _, cells in rows[:height]], rows[height:], None
    width = max(map(len, header))
    units = {}
    if down and rows and not any(rows[0][1][:side]) and is_unit_row(rows[0][1]):
        units = {at: cell for at, cell in enumerate(rows.pop(0)[1]) if not has_no_value(cell)}
    if height > 1 and rows and not any(rows[0][1][side:]):
        names_row, rows = _as_array([rows[0][1]], width)[0].tolist(), rows[1:]
    if TIMESTEPS not in down:  # a row without values is a note, or says nothing
        rows = [(number, cells) for number, cells in rows if any(cells[side:])]
    if side and rows and rows[-1][1][0] in _TOTALS:
        message = f"{Path(grid.source).name}: row {rows.pop()[0]} is a total, and is left out."
        warnings.warn(message, Note, stacklevel=2)
    if not rows or width <= side:
        raise InputError("it has no values. Check `rows` and `columns` against the file.")
    refuse_unheaded(rows, width)
    table = LabelledTable(
        down,
        _as_array(header, width),
        _as_array([cells for _, cells in rows], width),
        np.array([number for number, _ in rows]),
        grid.separator,
        names_row,
        units,
    )
    return _without_empty_columns(table)


def _labels_first(rows: Rows, down: Sequence[str]) -> Rows:
    """Move the columns of labels to the left, where a header of one row names them elsewhere."""
    header = list(map(plain, rows[0][1]))
    if not down or header[: len(down)] == list(down) or not set(down) <= set(header):
        return rows
    order = [header.index(dim) for dim in down]
    order += [at for at in range(max(len(cells) for _, cells in rows)) if at not in order]
    return [(number, [cell_at(cells, at) for at in order]) for number, cells in rows]


def _titles(rows: Rows, down: Sequence[str], across: Sequence[str]) -> int:
    """Count the rows above the header: those that stop short of the table's right edge."""
    ends = [max(at for at, cell in enumerate(cells) if cell) for _, cells in rows[:200]]
    for index, (number, cells) in enumerate(rows[: len(ends) - 1]):
        if plain(cells[0]) in (*down[:1], *across[:1]):
            return index
        is_apart = any(
            b[0] > a[0] + 1 for a, b in zip(rows[index:9], rows[index + 1 : 9], strict=False)
        )
        is_named_below = any(
            plain(row[0]) in (*down[:1], *across[:1]) for _, row in rows[index + 1 : 9]
        )
        if is_named_below and (len(across) < 2 or is_apart) and cells[0]:
            continue
        is_short = ends[index] < max(ends[index + 1 :]) and sum(map(bool, cells)) <= 2
        if not (is_short and (across or rows[index + 1][0] > number + 1)):
            return index
    return 0


def _as_array(rows: Sequence[list[str]], width: int) -> np.ndarray:
    even = [row if len(row) == width else [*row, *[""] * width][:width] for row in rows]
    return np.array(even, dtype=object)


def _without_empty_columns(table: LabelledTable) -> LabelledTable:
    """Drop the columns that spreadsheets leave, and repeat a heading that spans several."""
    side = len(table.down)
    is_used = (table.body != "").any(axis=0) | (table.header != "").any(axis=0)
    table.keep_columns([at for at, used in enumerate(is_used) if used or at < side])
    if table.body.shape[1] <= side:
        raise InputError("it has no values. Check `rows` and `columns` against the file.")
    for row in table.header[:-1]:
        for at in range(side + 1, len(row)):
            row[at] = row[at] or row[at - 1]
    return table
