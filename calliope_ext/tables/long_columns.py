"""The numbers in a column that may have a million cells, and gaps among them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError
from calliope_ext.tables.numbers import AMBIGUOUS, NUMBER, decimal_marks, has_hundreds, value_of
from calliope_ext.tables.units import parse_unit
from calliope_ext.tables.vocabulary import GAPS
from calliope_ext.tables.workbook import UNSAVED

_NO_VALUE = GAPS | {"nan", "-nan", "null", "none", "<na>", "#n/a", "#nv", "?", "---", "no data"}
_CURRENCY = re.compile(r"[$€£¥] ?| ?[$€£¥]")
_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # as accountants write it
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN_LINES = {
    mark: re.compile(
        rf"(?:-?(?:[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}}){{1,6}}|[0-9]{{1,20}}+)(?:[{mark}][0-9]{{1,29}}+)?+\n)*+"
    )
    for mark, other in _OTHER_MARK.items()
}
"""By decimal mark: lines that are numbers and nothing else, which can be converted all at once."""
_THREE_DIGITS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,eE])")
_EVIDENCE = 2000
"""How many of a column's distinct cells are searched for its decimal mark."""


class CellError(InputError):
    """A cell that cannot be read, or that reads two ways. `index` is its place in its column."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


@dataclass(frozen=True)
class NumberStyle:
    """What a table shows of whether `1,234` and `1.234` are above a thousand or below two."""

    separator: str
    """Between its columns; empty for a workbook."""
    decimal_marks: frozenset[str]
    """Those of its numbers that read only one way."""
    has_dotted_dates: bool
    """As have the countries that write a decimal comma."""
    given: str | None = None
    """The decimal mark, if the user has named it."""

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], separator: str, given: str | None = None) -> Self:
        """Judge by some of a table's rows."""
        cells = list({cell for row in rows for cell in row})
        digits = [found["digits"] for found in map(_number, cells) if found]
        is_dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in cells)
        return cls(separator, frozenset(decimal_marks(digits)), is_dotted, given)

    def groups_thousands(self, mark: str, digits: Sequence[str]) -> bool | None:
        """Tell whether a column's `mark` is for thousands, or None if the table leaves it open."""
        if self.given:
            return mark != self.given
        if any(text.count(mark) > 1 for text in digits):
            return True
        for marks in (decimal_marks(digits), self.decimal_marks):
            if marks:
                return None if len(marks) > 1 else mark not in marks
        # Beside hundreds, 1,234 is far more likely to be in the thousands than below two.
        is_low = all(len(text) == 5 for text in digits if AMBIGUOUS.fullmatch(text))
        crosses_thousand = is_low and has_hundreds(digits)
        # Decimals are written to a fixed number of places, or without zeros at their end.
        if (
            crosses_thousand
            and self.separator != ","
            and any(re.search(r"[.,]\d\d0$", text) for text in digits)
        ):
            return True
        if mark == ".":
            is_ambiguous = crosses_thousand or self.has_dotted_dates
            return None if is_ambiguous and self.separator not in ("", ",") else False
        if self.separator == ";" or self.has_dotted_dates:
            return None if crosses_thousand else False
        return True if has_hundreds(digits) else None


def distinct(cells: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Return each cell's place among the distinct cells, and those."""
    codes, texts = pd.factorize(np.array(cells, dtype=object))
    return codes, texts.tolist()


def has_no_value(cell: str) -> bool:
    """Tell whether a cell is blank, or says that there is no reading."""
    return cell.casefold() in _NO_VALUE


def holds_number(cell: str) -> bool:
    """Tell whether a cell is a number, perhaps with a unit or a currency."""
    return _number(cell) is not None


def read_numbers(cells: Sequence[str], style: NumberStyle) -> tuple[np.ndarray, str]:
    """Return a column's values, with NaN for gaps, and the unit that its cells carry, if any."""
    codes, texts = distinct(cells)
    filled = [at for at, text in enumerate(texts) if not has_no_value(text)]
    texts = [texts[at] for at in filled]

    def refusal(at: int, cause: str) -> CellError:
        return CellError(f"`{texts[at][:40]}` {cause}", int((codes == filled[at]).argmax()))

    lines = "".join(f"{text}\n" for text in texts)
    thousands = ""
    if ambiguous := _THREE_DIGITS.search(lines):
        sample = [found["digits"] for found in map(_number, texts[:_EVIDENCE]) if found]
        groups = style.groups_thousands(ambiguous[1], sample)
        if groups is None:
            raise refusal(
                lines.count("\n", 0, ambiguous.start()),
                f"could have its `{ambiguous[1]}` for decimals or for thousands. Name the decimal "
                'mark, as `decimal: ","` or `decimal: "."`.',
            )
        thousands = ambiguous[1] if groups else ""
    values = np.full(codes.max() + 1, np.nan)
    first = _number(texts[0]) if texts else None
    unit = (first["unit"] or "") if first else ""
    bare = lines.replace(f" {unit}\n", "\n")
    for mark, plain in _PLAIN_LINES.items():
        is_possible = not ambiguous or (mark == ambiguous[1]) != bool(thousands)
        if is_possible and plain.fullmatch(bare):
            bare = bare.replace(_OTHER_MARK[mark], "").replace(mark, ".")
            values[filled] = np.array(bare.split(), dtype=float)
            return values[codes], unit
    for at, text in enumerate(texts):
        if text == UNSAVED:
            raise refusal(at, "is a formula without its value. Open the workbook and save it.")
        found = _number(text)
        if not found or not np.isfinite(value := value_of(found, thousands)):
            raise refusal(at, "is not a number. Give one, or leave the cell blank.")
        unit = unit or found["unit"] or ""
        if found["unit"] and parse_unit(found["unit"]) != parse_unit(unit):
            raise refusal(at, f"is not in {unit}, as the cells above are. Use one unit a column.")
        values[filled[at]] = value
    return values[codes], unit


def _number(cell: str) -> re.Match[str] | None:
    if len(cell) > 60:
        return None
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell))
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    found = NUMBER.fullmatch(text)
    if not found or (found["unit"] and not (parse_unit(found["unit"]) or [None])[0]):
        return None
    return found
