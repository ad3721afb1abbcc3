"""The one place that opens a user's files: their bytes and text, and the limits on their size."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import charset_normalizer

from calliope_ext.errors import InputError


@dataclass(frozen=True)
class SizeLimits:
    """The most that a kind of table may have."""

    size: int
    """In bytes."""
    rows: int
    columns: int


DATASHEET = SizeLimits(30_000_000, 200_000, 2000)
"""For curves, costs and designs. Their rows may run across, so a file may be wider than a table."""
LONG_TABLE = SizeLimits(300_000_000, 2_000_000, 20_000)
"""For time series and a model's data tables."""

MAX_COLUMNS = 100
"""Of a datasheet's table, once that is found."""
MAX_TITLE_ROWS = 100

INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")

_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252", "latin_1", "utf_16_le", "utf_16_be"]
"""By preference. Other code pages agree on digits and separators, so no number is misread."""
_ASCII = re.compile(r"[\n -~]")

_records: ContextVar[tuple[set[Path], ...]] = ContextVar("records", default=())


@contextmanager
def recording_files() -> Iterator[set[Path]]:
    """Yield a set that gains the absolute path of each file read in the block, or missed."""
    opened: set[Path] = set()
    token = _records.set((*_records.get(), opened))
    try:
        yield opened
    finally:
        _records.reset(token)


def record(path: Path) -> None:
    """Count a file among those that were read, though another library opens it."""
    for opened in _records.get():
        opened.add(path.absolute())


def read_bytes(path: Path, most: int = DATASHEET.size) -> bytes:
    """Read a file's content, unless it is missing or too large."""
    record(path)
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {cause}. Check the path.")
        if path.stat().st_size > most:
            raise InputError(
                f"{path} is larger than the limit of {most // 10**6} MB. Thin it out or average it."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def read_text(path: Path) -> str:
    """Read a file's text, with `\\n` for every line end."""
    return decode(path, read_bytes(path))


def decode(path: Path, data: bytes) -> str:
    """Return the text in the bytes of the file `path`, whatever their encoding."""
    # The library's own ranking goes by prose, and takes a table's `°C` in UTF-8 for `Â°C`.
    matches = charset_normalizer.from_bytes(
        data, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False
    )
    texts = (str(match) for name in _ENCODINGS for match in matches if name == match.encoding)
    text = next(
        (text for text in texts if "\0" not in text and (not text or _ASCII.search(text))), None
    )
    if text is None:
        raise InputError(f"{path} is neither text nor an .xlsx workbook. Save it as CSV or .xlsx.")
    return INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def too_long(source: str, limit: int = DATASHEET.rows) -> InputError:
    """Return the refusal of a table with too many rows."""
    return InputError(
        f"{source} has more than the limit of {limit:,} rows. Thin it out or average it."
    )


def too_wide(source: str, limit: int = MAX_COLUMNS) -> InputError:
    """Return the refusal of a table with too many columns."""
    return InputError(
        f"{source} has more than the limit of {limit:,} columns. Keep those that are needed."
    )
