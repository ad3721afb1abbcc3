"""The numbers in a column's cells, with their decimal marks, thousands marks and units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.curves.formats.workbook import UNSAVED
from calliope_ext.curves.quantities.headings import Heading
from calliope_ext.curves.quantities.marks import (
    as_decimal,
    decimal_marks,
    first_in_doubt,
    groups_thousands,
)
from calliope_ext.curves.quantities.units import PERCENT, parse_unit, to_celsius
from calliope_ext.curves.sheet import Column, Sheet
from calliope_ext.errors import PartLoadWarning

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
_DECIMALS = re.compile(r"(?:[0-9]{1,20}+(?:\.[0-9]{1,29}+)?+(?:\n(?!\Z)|\Z))++")
_LARGEST = 1e30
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
        if abs(value) > _LARGEST:
            raise sheet.refusal(
                index,
                f"`{name}` is {cell}, which is too large for a curve. Give flows per unit of "
                "capacity, or in kW with the rated output under `rated`.",
            )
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
        values[index] = value if abs(value) > 1 / _LARGEST else 0.0
    if not heading.unit and column is not sheet.key and percent.any() and values[~percent].any():
        meaning = "only some cells have a percent sign, and only these are divided by 100"
        sheet.account.note(f"cells of {column.label}", meaning, PartLoadWarning)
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
    return "." not in text or "." in decimal_marks(column.cells[:100])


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
    digits = as_decimal(match["digits"], "" if match["power"] else thousands)
    value = np.inf if digits is None else float(digits + (match["power"] or ""))
    return value if match["sign"] in ("", "+") else -value


def _thousands_mark(sheet: Sheet, heading: Heading, digits: Sequence[str]) -> str:
    """The mark that groups a column's thousands, if any."""
    if (first := first_in_doubt(digits)) is None:
        return ""
    mark = digits[first][-4]
    table = (_digits(column.cells) for column in (sheet.key, *sheet.columns))
    if (groups := groups_thousands(mark, digits, heading.unit, table)) is None:
        raise sheet.refusal(
            first,
            f"the {'comma' if mark == ',' else 'point'} in `{digits[first]}` could mark decimals "
            f"or thousands, given the table's other numbers. Write `{heading.name}` "
            "with one decimal mark, and none for thousands.",
        )
    return mark if groups else ""


def _digits(cells: Sequence[str]) -> list[str]:
    return [match["digits"] for cell in cells[:1000] if (match := _CELL.fullmatch(cell))]
