"""Writing outputs so that a reader never sees half a file."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class WriteError(OSError):
    """Outputs that cannot be written."""


@dataclass
class _Batch:
    scratches: dict[Path, Path] = field(default_factory=dict)
    """By the file that each will replace."""
    stale: list[Path] = field(default_factory=list)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces `path` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _batched() as batch:
        batch.scratches[path] = path.with_name(f".{path.stem}.{os.getpid()}.tmp{path.suffix}")
        yield batch.scratches[path]


@contextmanager
def written_together(folder: Path, stale: Iterable[Path]) -> Iterator[None]:
    """The block's files take the place of the `stale` ones, but only once all are written.

    The last to be written marks them as whole: it is missing while the others are replaced.
    """
    with _batched() as batch:
        batch.stale += stale
        try:
            yield
        except WriteError:
            raise
        except (OSError, RuntimeError) as error:  # the second is netCDF's
            raise WriteError(
                f"could not write to {folder}: {_cause(error)}. What it held is unchanged. Check "
                "its free space, your quota and its permissions."
            ) from error


def check_writable(folder: Path, files: Iterable[Path]) -> None:
    """Make the folder, and refuse it if its `files` could not be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryFile(dir=folder) as probe:
            probe.write(b"?")
    except OSError as error:
        raise WriteError(f"cannot write to {folder}: {_cause(error)}. Choose another.") from None
    for path in filter(Path.is_dir, files):
        raise WriteError(f"cannot write {path}, which is a folder. Move it, or choose another.")


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


@contextmanager
def _batched() -> Iterator[_Batch]:
    """The batch that is open, or else a new one, which takes effect if the block succeeds."""
    if batch := _batch.get():
        yield batch
        return
    token = _batch.set(batch := _Batch())
    try:
        yield batch
        if len(batch.scratches) > 1:
            list(batch.scratches)[-1].unlink(missing_ok=True)
        for path, scratch in batch.scratches.items():
            scratch.replace(path)
        for path in set(batch.stale) - batch.scratches.keys():
            path.unlink(missing_ok=True)
    finally:
        _batch.reset(token)
        for scratch in batch.scratches.values():
            scratch.unlink(missing_ok=True)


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
