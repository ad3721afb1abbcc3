"""A table file as rows of text."""

from collections.abc import Iterator
from pathlib import Path

from calliope_ext.curves import raw
from calliope_ext.curves.formats.separated import splittings
from calliope_ext.curves.formats.workbook import Rows, worksheets
from calliope_ext.errors import InputError


def grids(path: Path, sheet: str | None = None) -> Iterator[tuple[str, Rows]]:
    """Each way to see a file as rows, with its name: by worksheet, or by separator."""
    data = raw.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        yield from worksheets(path, data, sheet)
    elif sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet `{sheet}`. Remove `sheet`.")
    else:
        yield from ((str(path), rows) for rows in splittings(path, raw.decode(path, data)))
