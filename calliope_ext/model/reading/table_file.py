"""One of a model's data tables, seen as Calliope will see it.

A file that Calliope cannot read is refused and not converted, so that the model stays one that
stock Calliope solves.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from calliope.util.tools import listify

from calliope_ext.errors import InputError
from calliope_ext.tables.raw import read_bytes

_SAVE = "Save it as CSV in UTF-8, with commas between columns and points for decimals."
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_WIDE = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_BLANK = ("", "nan", "NaN", "-nan", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "<NA>")
"""What pandas takes for no value."""


@dataclass(frozen=True)
class Table:
    """`cells` is text, under the labels of the dimensions that the model gives its axes."""

    name: str
    settings: Mapping[str, Any]
    cells: pd.DataFrame

    @classmethod
    def read(cls, name: str, settings: Mapping[str, Any], path: Path) -> Self:
        down, across = (listify(settings.get(axis)) for axis in ("rows", "columns"))
        rows = _rows(_text(path), len(down))
        header, body = rows[: len(across) or 1], rows[len(across) or 1 :]
        if len(across) > 1 and body and not any(body[0][len(down) :]):
            body = body[1:]  # it names the row labels
        if across:  # where Calliope passes over the empty rows and columns that spreadsheets leave
            body = [row for row in body if any(row)]
            used = [at for at, cells in enumerate(zip(*rows, strict=True)) if any(cells)]
            header, body = ([[row[at] for at in used] for row in part] for part in (header, body))
        if not body or len(header[0]) <= len(down):
            raise InputError("it has no values. Check `rows` and `columns` against the file.")
        grid = np.array(body, dtype=object)
        labels = [row[len(down) :] for row in header]
        cells = pd.DataFrame(
            grid[:, len(down) :],
            pd.MultiIndex.from_arrays(list(grid[:, : len(down)].T), names=down) if down else None,
            pd.MultiIndex.from_arrays(labels, names=across) if across else None,
        )
        for axis, dims, kind in ((cells.index, down, "row"), (cells.columns, across, "column")):
            if dims and (twice := axis[axis.duplicated()]).size:
                clock = ", or use a clock without daylight saving" * (dims == ["timesteps"])
                label = ", ".join(twice[0])
                raise InputError(f"it has the {kind} `{label}` twice. Keep one{clock}.")
        return cls(name, settings, cells)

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
        """Those that reach the model, from the file or from `add_dims`."""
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
            filled = filled.unstack(others, fill_value=False)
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


def _text(path: Path) -> str:
    if not path.is_file():
        raise InputError("there is no such file. Its path leads from the model's top YAML file.")
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"it is a workbook, which Calliope cannot read. {_SAVE}")
    if data.startswith(_WIDE) or b"\0" in data[:200]:
        raise InputError(f"it is in UTF-16 or UTF-32, and Calliope reads only UTF-8. {_SAVE}")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not in UTF-8, the only encoding that Calliope reads. {_SAVE}"
        ) from None


def _rows(text: str, labels: int) -> list[list[str]]:
    """The rows that are not empty, all as long as the header."""
    reader = csv.reader(io.StringIO(text, newline=None))
    rows = {}
    try:
        for row in reader:
            if len(row) > 1 or "".join(row).strip():
                rows[reader.line_num] = row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV: {error}. {_SAVE}") from None
    if not rows:
        raise InputError("it is empty.")
    first = next(iter(rows.values()))
    if re.match(r"sep=", first[0], re.IGNORECASE):
        raise InputError(f"its first line names a separator, which Calliope cannot read. {_SAVE}")
    if len(first) <= labels:
        usual = Counter(map(len, rows.values())).most_common(1)[0][0]
        for mark, name in _SEPARATORS.items():
            if mark in first[0] and (mark != " " or usual == len(first)):
                raise InputError(f"it has {name} between its columns, not commas. {_SAVE}")
    for line, row in rows.items():
        if len(row) > len(first):
            raise InputError(
                f"line {line} has {len(row)} cells, and the first line {len(first)}. Remove any "
                "title above the header, and any comma within a number."
            )
    return [row + [""] * (len(first) - len(row)) for row in rows.values()]
