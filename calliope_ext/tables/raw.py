"""A file's bytes and text, whatever program saved it, and the limits on its size."""

import codecs
from pathlib import Path

from calliope_ext.errors import InputError

MAX_BYTES = 30_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 100
MAX_TITLE_ROWS = 100

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_text(path: Path) -> str:
    """A file's text, with `\\n` for every line end."""
    return decode(path, read_bytes(path))


def too_long(source: str) -> InputError:
    """The refusal of a table with too many rows."""
    return InputError(
        f"{source} has more than the limit of {MAX_ROWS:,} rows. Thin it out or average it."
    )


def read_bytes(path: Path) -> bytes:
    """A file's content, unless it is missing or too large."""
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


def decode(path: Path, data: bytes) -> str:
    """The text in a file's bytes, whatever their encoding."""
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
    return text.translate(INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")
