"""A file's text or cells, whatever program saved it."""

import codecs
import csv
import io
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from calliope_ext.errors import InputError

MAX_BYTES = 30_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 100
MAX_TITLE_ROWS = 100

Rows = Iterator[tuple[int, list[str]]]
"""Rows of trimmed cells, each with its number as an editor or a spreadsheet shows it."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def read_text(path: Path) -> str:
    """A file's text, with `\\n` for every line end."""
    return _decode(path, _read_bytes(path))


def readings(path: Path) -> Iterator[tuple[str, Rows]]:
    """Each way to see a file as rows, with its name: by worksheet, or by separator."""
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        yield from _worksheets(path, data)
        return
    text = _decode(path, data)
    if text.count("\n") > 2 * MAX_ROWS + MAX_TITLE_ROWS:  # leaves room for blank rows
        raise too_long(str(path))
    for separator in "\t;,| ":
        if separator in text:
            yield str(path), _split(path, text, separator)


def too_long(source: str) -> InputError:
    """The refusal of a table with too many rows."""
    return InputError(
        f"{source} has more than the limit of {MAX_ROWS:,} rows. Thin it out or average it."
    )


def _read_bytes(path: Path) -> bytes:
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB and {MAX_ROWS:,} rows. "
            "Thin it out or average it."
        )
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def _decode(path: Path, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(data[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong guess cannot change a number.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text or data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
    return text.translate(_INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")


def _split(path: Path, text: str, separator: str) -> Rows:
    # Line by line, so that a stray quote in a title cannot swallow the table.
    for number, line in enumerate(text.split("\n"), start=1):
        if separator == " ":
            line = line.strip()
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, row {number} cannot be read as CSV: {error}.") from error
        yield number, [cell.strip() for cell in cells]


def _worksheets(path: Path, data: bytes) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write wrong ones
            rows = islice(sheet.iter_rows(), MAX_ROWS + MAX_TITLE_ROWS + 2)
            sheets[sheet.title] = [[_as_text(cell) for cell in row] for row in rows]
    except Exception as error:  # openpyxl lets every error of its zip and XML readers through
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error
    for title, cells in sheets.items():
        source = f"{path}, sheet `{title}`" if len(sheets) > 1 else str(path)
        if len(cells) > MAX_ROWS + MAX_TITLE_ROWS + 1 and any(cells[-1]):
            raise too_long(source)
        yield source, enumerate(cells, start=1)


def _as_text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{cell.value * 100:.15g}%"
    return "" if cell.value is None else str(cell.value).translate(_INVISIBLE).strip()
