"""Writing text, JSON and CSV, and the paths that stand in them."""

import csv
import io
import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calliope_ext.files.transaction import atomic_path

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def path_from(folder: Path, path: str) -> Path:
    """`path` as seen from `folder`; absolute if they are on different drives."""
    try:
        return Path(os.path.relpath(path, folder.resolve()))
    except ValueError:
        return Path(path)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, data: Any) -> None:
    """Write strict JSON atomically; a number that is not finite becomes `null`."""
    write_text(path, json.dumps(_finite(data), indent=2, allow_nan=False) + "\n")


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table's columns (not its index) atomically.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_as_text, table.columns))
    cells = table.astype(object).where(table.notna(), None)
    writer.writerows(map(_as_text, row) for row in cells.itertuples(index=False))
    write_text(path, out.getvalue())


def original_text(cell: str) -> str:
    """A text cell that `write_csv` wrote, as it was given."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
