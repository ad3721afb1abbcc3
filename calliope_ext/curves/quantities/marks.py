"""Whether a point or a comma in a number marks decimals or thousands."""

import re
from collections.abc import Iterable, Sequence

from calliope_ext.curves.quantities.units import Unit

_IN_DOUBT = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"\d*([.,])?\d*")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_SMALL_UNITS = (("btu",), ("kj",), ("kcal",))  # no heat rate or output is below 1000 of these


def first_in_doubt(digits: Sequence[str]) -> int | None:
    """The place of the first number like `2,563`, which could be read either way."""
    return next((at for at, text in enumerate(digits) if _IN_DOUBT.fullmatch(text)), None)


def groups_thousands(
    mark: str, digits: Sequence[str], unit: Unit, table: Iterable[Sequence[str]]
) -> bool | None:
    """For a column with a number in doubt, by the whole table's numbers. None if they leave it."""
    if unit.top in _SMALL_UNITS and unit.bottom and set(unit.bottom) <= {"kwh", "kw", "h"}:
        return True
    own = decimal_marks(digits)
    if own == {mark}:
        return False
    columns = list(table)
    marks = set().union(*map(decimal_marks, columns))
    if mark in marks:
        return None if own or _has_hundreds(digits) else False
    # Beside hundreds, 2,563 is far more likely to be in the thousands than below three.
    if any(map(_has_hundreds, [digits, *columns])):
        return True if marks or mark == "," else None
    if marks:
        return None if own else True
    return None if mark == "," and unit.kilowatts else False


def as_decimal(digits: str, thousands: str) -> str | None:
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
        if not _IN_DOUBT.fullmatch(text):
            plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
            mark = plain[1] if plain else grouped and ("," if grouped[1] == "." else ".")
            marks |= {mark} if mark else set()
    return marks


def _has_hundreds(digits: Sequence[str]) -> bool:
    """Whether a column has a number in doubt, and one from 100 to 999."""
    sure = [text for text in digits if not _IN_DOUBT.fullmatch(text)]
    return len(sure) < len(digits) and any(re.fullmatch(r"[1-9]\d\d([.,]\d*)?", t) for t in sure)
