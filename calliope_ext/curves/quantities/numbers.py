"""The numbers in a column's cells, with their decimal marks, thousands marks and units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.curves.formats.workbook import UNSAVED
from calliope_ext.curves.quantities.headings import Heading
from calliope_ext.curves.quantities.units import PERCENT, parse_unit, to_celsius
from calliope_ext.curves.sheet import Column, Sheet

_CELL = re.compile(
    r"""(?:[~≈'="]|ca\.?|approx\.?)*\s*(?P<sign>[-+−–]?)
    (?P<digits>\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)
    (?P<power>e[-+]?\d{1,3})?\s*(?P<unit>(?:[%°º]|[^\W\d¹²³])[^*†"]{0,30}?)?
    (?:\s*(?:[*†"¹²³]+|\(?\d\)))?""",
    re.IGNORECASE | re.VERBOSE,
)
_MEANT_AS_NUMBER = re.compile(
    r"""[-+−–'="~≈<>≤≥ ]*[.,]?\d|#[A-Z/0]+[!?]$|#N/A$|(?i:nan|inf)$|(?i:ca|approx)\.? ?\d"""
)
_DECIMALS = re.compile(r"(?:[0-9]{1,20}+(?:\.[0-9]++)?+(?:\n(?!\Z)|\Z))++")
_IN_DOUBT = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"\d*([.,])?\d*")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_SMALL_UNITS = (("btu",), ("kj",), ("kcal",))  # no heat rate or output is below 1000 of these
_GAPS = {"", "-", "–", "—", "--", "n/a", "na", "n.a.", "x", "/"}


@dataclass(frozen=True)
class Numbers:
    """A column's values as written, but in one unit."""

    values: np.ndarray
    percent: np.ndarray
    """Which cells carry a percent sign."""
    heading: Heading
    """The column's, with the cells' unit if they have one."""

    @property
    def fractions(self) -> np.ndarray:
        """The values, with percentages (by cell or by header) as fractions."""
        return np.where(
            self.percent | (self.heading.unit == PERCENT), self.values / 100, self.values
        )


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a known unit."""
    match = _CELL.fullmatch(cell)
    return bool(match and (not match["unit"] or parse_unit(match["unit"])))


def is_meant_as_number(cell: str) -> bool:
    """Whether a cell is a number, or a failed attempt at one."""
    return bool(_MEANT_AS_NUMBER.match(cell))


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in _GAPS


def heading_of(column: Column) -> Heading:
    """A column's heading, with the unit of its cells if it has none of its own."""
    heading = column.heading
    if heading.unit:
        return heading
    units = (match["unit"] for cell in column.cells[:50] if (match := _CELL.fullmatch(cell)))
    parsed = next((parse_unit(unit) for unit in units if unit and unit != "%"), None)
    return (
        replace(heading, unit=parsed[0], remarks=heading.remarks | parsed[1]) if parsed else heading
    )


def numbers_in(sheet: Sheet, column: Column, signed: bool = False) -> Numbers:
    """A column's values, which may be negative only if `signed`."""
    heading, name = heading_of(column), column.heading.name or column.heading.text
    if _are_plain(column):  # as a long log's are, which would be slow to go through
        plain = np.array(column.cells, dtype=float)
        return Numbers(plain, np.zeros(plain.size, dtype=bool), heading)
    matches = [_match(sheet, index, name, cell) for index, cell in enumerate(column.cells)]
    thousands = _thousands_mark(sheet, heading, [match["digits"] for match in matches])
    values, percent = np.empty(len(matches)), np.zeros(len(matches), dtype=bool)
    for index, match in enumerate(matches):
        value, cell = _value(match, thousands), column.cells[index][:40]
        if not np.isfinite(value):
            raise sheet.refusal(index, _no_number(name, cell))
        if value < 0 and not signed:
            raise sheet.refusal(
                index,
                f"`{name}` is negative ({cell}). Write every value, of inputs and outputs alike, "
                "as 0 or more.",
            )
        unit = parsed[0] if match["unit"] and (parsed := parse_unit(match["unit"])) else None
        percent[index] = unit == PERCENT
        if unit and unit != heading.unit and (unit != PERCENT or heading.unit):
            factor = (
                unit.factor("kw/kw", heading.unit.inverse()) if heading.unit.kilowatts else None
            )
            if not factor:
                raise sheet.refusal(
                    index, f"`{cell}` is not in the unit of {column.label}. Use one unit a column."
                )
            value *= factor
        values[index] = value + 0.0
    return Numbers(values, percent, heading)


def celsius_in(sheet: Sheet, column: Column) -> np.ndarray:
    """A column of temperatures."""
    numbers = numbers_in(sheet, column, signed=True)
    if numbers.heading.unknown or (
        numbers.heading.unit and not numbers.heading.unit.is_temperature
    ):
        raise sheet.question(column, "is in no known unit of temperature. Write (°C), (°F) or (K).")
    return to_celsius(numbers.values, numbers.heading.unit).round(9)


def _are_plain(column: Column) -> bool:
    """Whether the cells are unsigned decimals, in which a point surely marks decimals."""
    text = "\n".join(column.cells)
    if not _DECIMALS.fullmatch(text) or text.count("\n") >= len(column.cells):
        return False
    return "." not in text or "." in _decimal_marks(column.cells[:100])


def _match(sheet: Sheet, index: int, name: str, cell: str) -> re.Match[str]:
    if cell == UNSAVED:
        raise sheet.refusal(
            index,
            f"`{name}` is a formula whose value the workbook does not hold. Open it in a "
            "spreadsheet program and save it, so that it is saved with its values.",
        )
    match = _CELL.fullmatch(cell)
    if not match or (match["unit"] and not parse_unit(match["unit"])):
        raise sheet.refusal(index, _no_number(name, cell[:40]))
    return match


def _no_number(name: str, cell: str) -> str:
    found = f"is `{cell}`, which is not a number in a known unit" if cell else "is empty"
    return f"`{name}` {found}. Give a plain number, or remove the row."


def _value(match: re.Match[str], thousands: str) -> float:
    digits = match["digits"]
    if not digits.isdigit():
        digits = re.sub(r"[\s'’]", "", digits)
        grouped, plain = _GROUPED.fullmatch(digits), _PLAIN.fullmatch(digits)
        if grouped and (not plain or (grouped[1] == thousands and not match["power"])):
            digits = digits.replace(grouped[1], "")
        elif not plain:
            return np.inf
    value = float(digits.replace(",", ".") + (match["power"] or ""))
    return -value if match["sign"] not in "+" else value


def _thousands_mark(sheet: Sheet, heading: Heading, digits: Sequence[str]) -> str:
    """The mark that groups thousands in numbers such as `2,563`, or none if it marks decimals."""
    first = next((i for i, text in enumerate(digits) if _IN_DOUBT.fullmatch(text)), None)
    if first is None:
        return ""
    mark, unit, name = digits[first][-4], heading.unit, heading.name or heading.text
    if unit.top in _SMALL_UNITS and set(unit.bottom) <= {"kwh", "kw", "h"} and unit.bottom:
        return mark
    other = "." if mark == "," else ","
    own = _decimal_marks(digits)
    if own == {mark}:
        return ""
    columns = [_digits(column.cells) for column in (sheet.key, *sheet.columns)]
    marks = set().union(*map(_decimal_marks, columns))
    # Beside hundreds, 2,563 is far more likely to be in the thousands than below three.
    beside_hundreds = _has_hundreds(digits) or (
        mark not in marks and any(map(_has_hundreds, columns))
    )
    if mark not in marks and (other in marks or (beside_hundreds and mark == ",")):
        if beside_hundreds or not own:
            return mark
    elif not (own or beside_hundreds or (mark == "," and mark not in marks and unit.kilowatts)):
        return ""
    raise sheet.refusal(
        first,
        f"the {'comma' if mark == ',' else 'point'} in `{digits[first]}` could mark decimals or "
        f"thousands, given the table's other numbers. Write `{name}` with one decimal mark, and "
        "none for thousands.",
    )


def _digits(cells: Sequence[str]) -> list[str]:
    return [match["digits"] for cell in cells[:1000] if (match := _CELL.fullmatch(cell))]


def _decimal_marks(digits: Sequence[str]) -> set[str]:
    """The marks that can only stand for decimals."""
    marks = set()
    for text in digits:
        if not _IN_DOUBT.fullmatch(text):
            plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
            mark = plain[1] if plain else grouped and ("," if grouped[1] == "." else ".")
            marks |= {mark} if mark else set()
    return marks


def _has_hundreds(digits: Sequence[str]) -> bool:
    """Whether a column has a number in doubt, and one from 100 to 999."""
    sure = [text for text in digits if not _IN_DOUBT.fullmatch(text)]
    return len(sure) < len(digits) and any(re.fullmatch(r"[1-9]\d\d([.,]\d*)?", t) for t in sure)
