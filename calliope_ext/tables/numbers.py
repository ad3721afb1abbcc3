"""The numbers in a column's cells, with their decimal marks, thousands marks and units."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.errors import PartLoadWarning
from calliope_ext.tables.headings import Heading
from calliope_ext.tables.sheet import Column, Sheet
from calliope_ext.tables.units import PERCENT, PhysicalUnit, parse_unit, to_celsius
from calliope_ext.tables.vocabulary import GAPS
from calliope_ext.tables.workbook import UNSAVED

NUMBER = re.compile(
    r"""(?:[~≈'="]|ca\.?|approx\.?)*\s*(?P<sign>[-+−–]?)
    (?P<digits>\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)
    (?P<power>e[-+]?\d{1,3})?\s*(?P<unit>(?:[%°º]|[^\W\d¹²³])[^*†"]{0,30}?)?
    (?:\s*(?:[*†"¹²³]+|\(?\d\)))?""",
    re.IGNORECASE | re.VERBOSE,
)
_MEANT_AS_NUMBER = re.compile(
    r"""[-+−–'="~≈<>≤≥ ]*[.,]?\d|#[A-Z/0]+[!?]$|#N/A$|(?i:nan|inf)$|(?i:ca|approx)\.? ?\d"""
)
_DECIMALS = re.compile(r"(?:[0-9]{1,20}+(?:\.[0-9]{1,29}+)?+(?:\n(?!\Z)|\Z))++")
_LARGEST = 1e30

AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # as 2,563, which reads either way
_PLAIN = re.compile(r"\d*([.,])?\d*")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_SMALL_UNITS = (("btu",), ("kj",), ("kcal",))  # no heat rate or output is below 1000 of these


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
    match = NUMBER.fullmatch(cell)
    return bool(match and (not match["unit"] or parse_unit(match["unit"])))


def is_meant_as_number(cell: str) -> bool:
    """Whether a cell is a number, or a failed attempt at one."""
    return bool(_MEANT_AS_NUMBER.match(cell))


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in GAPS


def heading_of(column: Column) -> Heading:
    """A column's heading, with the unit of its cells if it has none of its own."""
    heading = column.heading
    if heading.unit:
        return heading
    units = (match["unit"] for cell in column.cells[:50] if (match := NUMBER.fullmatch(cell)))
    parsed = next((parse_unit(unit) for unit in units if unit and unit != "%"), None)
    return (
        replace(heading, unit=parsed[0], remarks=heading.remarks | parsed[1]) if parsed else heading
    )


def numbers_in(sheet: Sheet, column: Column, signed: bool = False, large: bool = False) -> Numbers:
    """A column's values: negative only if `signed`, and well in the thousands if `large`."""
    heading, name = heading_of(column), column.heading.name or column.heading.text
    if _are_plain(column):  # as a long log's are, which would be slow to go through
        plain = np.array(column.cells, dtype=float)
        return Numbers(plain, np.zeros(plain.size, dtype=bool), heading)
    matches = [_match(sheet, index, name, cell) for index, cell in enumerate(column.cells)]
    thousands = _thousands_mark(sheet, heading, [match["digits"] for match in matches], large)
    values, percent = np.empty(len(matches)), np.zeros(len(matches), dtype=bool)
    for index, match in enumerate(matches):
        value, cell = value_of(match, thousands), column.cells[index][:40]
        if not np.isfinite(value):
            raise sheet.row_error(index, _no_number(name, cell))
        if abs(value) > _LARGEST:
            raise sheet.row_error(
                index,
                f"`{name}` is {cell}, which is too large for a curve. Give flows per unit of "
                "capacity, or in kW with the rated output under `rated`.",
            )
        if value < 0 and not signed:
            raise sheet.row_error(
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
                raise sheet.row_error(
                    index, f"`{cell}` is not in the unit of {column.label}. Use one unit a column."
                )
            value *= factor
        values[index] = value if abs(value) > 1 / _LARGEST else 0.0
    if not heading.unit and column is not sheet.key and percent.any() and values[~percent].any():
        meaning = "only some cells have a percent sign, and only these are divided by 100"
        sheet.log.note(f"cells of {column.label}", meaning, PartLoadWarning)
    return Numbers(values, percent, heading)


def celsius_in(sheet: Sheet, column: Column) -> np.ndarray:
    """A column of temperatures."""
    numbers = numbers_in(sheet, column, signed=True)
    if numbers.heading.unknown or (
        numbers.heading.unit and not numbers.heading.unit.is_temperature
    ):
        raise sheet.column_error(
            column, "is in no known unit of temperature. Write (°C), (°F) or (K)."
        )
    return to_celsius(numbers.values, numbers.heading.unit).round(9)


def _are_plain(column: Column) -> bool:
    """Whether the cells are unsigned decimals, in which a point surely marks decimals."""
    text = "\n".join(column.cells)
    if not _DECIMALS.fullmatch(text) or text.count("\n") >= len(column.cells):
        return False
    return "." not in text or "." in decimal_marks(column.cells[:100])


def _match(sheet: Sheet, index: int, name: str, cell: str) -> re.Match[str]:
    if cell == UNSAVED:
        raise sheet.row_error(
            index,
            f"`{name}` is a formula whose value the workbook does not hold. Open it in a "
            "spreadsheet program and save it, so that it is saved with its values.",
        )
    match = NUMBER.fullmatch(cell)
    if not match or (match["unit"] and not parse_unit(match["unit"])):
        raise sheet.row_error(index, _no_number(name, cell[:40]))
    return match


def _no_number(name: str, cell: str) -> str:
    found = f"is `{cell}`, which is not a number in a known unit" if cell else "is empty"
    return f"`{name}` {found}. Give a plain number, or remove the row."


def value_of(match: re.Match[str], thousands: str) -> float:
    """Return the value of a match of `NUMBER`, or infinity if its marks are out of place."""
    digits = _as_decimal(match["digits"], "" if match["power"] else thousands)
    value = np.inf if digits is None else float(digits + (match["power"] or ""))
    return value if match["sign"] in ("", "+") else -value


def _thousands_mark(sheet: Sheet, heading: Heading, digits: Sequence[str], large: bool) -> str:
    """The mark that groups a column's thousands, if any."""
    first = next((at for at, text in enumerate(digits) if AMBIGUOUS.fullmatch(text)), None)
    if first is None:
        return ""
    mark = digits[first][-4]
    table = (
        [match["digits"] for cell in column.cells[:1000] if (match := NUMBER.fullmatch(cell))]
        for column in (sheet.key, *sheet.columns)
    )
    if (groups := _groups_thousands(mark, digits, heading.unit, table, large)) is None:
        raise sheet.row_error(
            first,
            f"the {'comma' if mark == ',' else 'point'} in `{digits[first]}` could mark decimals "
            f"or thousands, given the table's other numbers. Write `{heading.name}` "
            "with one decimal mark, and none for thousands.",
        )
    if groups and large:
        sheet.log.say(f"`{digits[first]}`", f"`{mark}` marks thousands")
    return mark if groups else ""


def _groups_thousands(
    mark: str,
    digits: Sequence[str],
    unit: PhysicalUnit,
    table: Iterable[Sequence[str]],
    large: bool,
) -> bool | None:
    """Tell whether a column's ambiguous `mark` is for thousands; None if that is open."""
    if unit.top in _SMALL_UNITS and unit.bottom and set(unit.bottom) <= {"kwh", "kw", "h"}:
        return True
    own = decimal_marks(digits)
    if own == {mark}:
        return False
    if mark not in own and any(text.count(mark) > 1 for text in digits):
        return True
    columns = list(table)
    marks = set().union(*map(decimal_marks, columns))
    if mark in marks:
        return None if own or has_hundreds(digits) else False
    # Beside hundreds, 2,563 is far more likely to be in the thousands than below three.
    if any(map(has_hundreds, [digits, *columns])):
        return True if marks or mark == "," else None
    if marks:
        return None if own else True
    if large:
        return True if mark == "," else None
    return None if mark == "," and unit.kilowatts else False


def _as_decimal(digits: str, thousands: str) -> str | None:
    """A number with a point for decimals and no other mark; None if it is malformed."""
    if digits.isdigit():
        return digits
    digits = re.sub(r"[\s'’]", "", digits)
    grouped, plain = _GROUPED.fullmatch(digits), _PLAIN.fullmatch(digits)
    if grouped and (not plain or grouped[1] == thousands):
        return digits.replace(grouped[1], "").replace(",", ".")
    return digits.replace(",", ".") if plain else None


def decimal_marks(digits: Sequence[str]) -> set[str]:
    """The marks that can only stand for decimals."""
    marks = set()
    for text in digits:
        if AMBIGUOUS.fullmatch(text):
            continue
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and plain[1]:
            marks.add(plain[1])
        elif grouped and not plain:
            marks.add("," if grouped[1] == "." else ".")
    return marks


def has_hundreds(digits: Sequence[str]) -> bool:
    """Whether a column has an ambiguous number, and one from 100 to 999."""
    sure = [text for text in digits if not AMBIGUOUS.fullmatch(text)]
    return len(sure) < len(digits) and any(re.fullmatch(r"[1-9]\d\d([.,]\d*)?", t) for t in sure)
