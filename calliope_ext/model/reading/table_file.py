"""One of a model's data tables, seen as Calliope will see it once it is cleaned.

A file that stock Calliope would read in just that way stays on disk. Any other is held in memory,
and `prepare` writes it out as a clean copy.
"""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from calliope.util.tools import listify

from calliope_ext.errors import InputError
from calliope_ext.model.reading.table_cleaning import TableCleaner
from calliope_ext.tables import raw

_BLANK = ("", "nan", "NaN", "-nan", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "<NA>")
"""What pandas takes for no value."""


@dataclass(frozen=True)
class DataTable:
    """`cells` is text, under the labels of the dimensions that the model gives its axes."""

    name: str
    """For a message."""
    key: str
    """Its name under `data_tables`."""
    settings: Mapping[str, Any]
    cells: pd.DataFrame
    clean: pd.DataFrame | None = None
    """What Calliope is to read in place of the file, unless it can read that."""
    offset: pd.Timedelta | None = None
    """Of its times from UTC, if the file says."""

    @classmethod
    def read(cls, name: str, key: str, path: Path, cleaner: TableCleaner) -> Self:
        """Read the file of the table that the model calls `key`, and messages call `name`."""
        settings = cleaner.data["data_tables"][key]
        down, across = (listify(settings.get(axis)) for axis in ("rows", "columns"))
        table, offset = cleaner.read(path, settings)
        side, labels = len(down), [row[len(down) :] for row in table.header]
        cells = pd.DataFrame(
            table.body[:, side:],
            pd.MultiIndex.from_arrays(list(table.body[:, :side].T), names=down) if down else None,
            pd.MultiIndex.from_arrays(labels, names=across) if across else None,
            dtype=object,
        )
        _refuse_repeats(cells, down, across)
        rows = table.text_rows()
        is_clean = "\\" not in str(settings["table"]) and rows == _stock_rows(path)
        clean = None if is_clean else _as_frame(rows, side, len(across))
        return cls(name, key, settings, cells, clean, offset)

    @cached_property
    def selected(self) -> pd.DataFrame:
        cells = self.cells
        for dim, wanted in (self.settings.get("select") or {}).items():
            for axis, index in enumerate(cells.axes):
                if dim in index.names:
                    keep = index.get_level_values(dim).isin(list(map(str, listify(wanted))))
                    cells = cells.loc(axis=axis)[keep]
        return cells

    def labels(self, dim: str) -> list[str]:
        """Return a dimension's labels that reach the model, from the file or from `add_dims`."""
        if dim in (added := self.settings.get("add_dims") or {}):
            return listify(added[dim])
        if dim in listify(self.settings.get("drop")):
            return []
        axes = [index for index in self.selected.axes if dim in index.names]
        return axes[0].unique(dim).tolist() if axes else []

    def series(self) -> Iterator[tuple[dict[str, str], pd.Series]]:
        """The place of each time series, and whether it has a value, by timestep as written."""
        if not self.labels("timesteps") or "timesteps" in (self.settings.get("add_dims") or {}):
            return
        filled = ~self.selected.isin(_BLANK)
        filled = filled if "timesteps" in filled.index.names else filled.T
        if others := [dim for dim in filled.index.names if dim != "timesteps"]:
            listed = (filled | True).unstack(others, fill_value=False).any()
            filled = filled.unstack(others, fill_value=False).loc[:, listed]
        filled.index = filled.index.get_level_values("timesteps")
        added, dropped = self.settings.get("add_dims") or {}, listify(self.settings.get("drop"))
        for key, column in filled.items():
            labels = key if isinstance(key, tuple) else (key,)
            own = zip(filled.columns.names, labels, strict=True)
            place = {dim: label for dim, label in own if dim and dim not in dropped}
            for more in product(*map(listify, added.values())):
                yield place | dict(zip(added, more, strict=True)), column

    def find(self, text: str) -> str | None:
        """The place of the first cell that holds `text`, in words."""
        for row, column in np.argwhere(self.selected.to_numpy() == text)[:1]:
            keys = (self.selected.index[row], self.selected.columns[column])
            return " and ".join(f"`{', '.join(key)}`" for key in keys if isinstance(key, tuple))
        return None


def _stock_rows(path: Path) -> list[list[str]]:
    """Return a file's cells as stock Calliope would split them; none if it could not."""
    if path.suffix != ".csv":
        return []
    try:
        text = raw.read_bytes(path, raw.LONG_TABLE.size).decode("utf-8-sig")
        rows = list(filter(None, csv.reader(io.StringIO(text, newline=None))))
    except (UnicodeDecodeError, csv.Error):
        return []
    rows[:5] = [[cell.replace("\n", " ") for cell in row] for row in rows[:5]]  # long comments
    return rows


def _as_frame(rows: list[list[str]], down: int, across: int) -> pd.DataFrame:
    """Return what Calliope would make of a file with these cells."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    text.seek(0)
    return pd.read_csv(
        text,
        header=list(range(across or 1)),
        index_col=list(range(down)) or None,
    )


def _refuse_repeats(cells: pd.DataFrame, down: Sequence[str], across: Sequence[str]) -> None:
    for axis, dims, kind in ((cells.index, down, "row"), (cells.columns, across, "column")):
        if dims and (twice := axis[axis.duplicated()]).size:
            raise InputError(f"it has the {kind} `{', '.join(twice[0])}` twice. Keep one.")
