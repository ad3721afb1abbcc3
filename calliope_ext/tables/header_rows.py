"""One header for each column, from the rows that a datasheet spreads it over."""

import re
from collections.abc import Sequence

from calliope_ext.tables import raw
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.headings import TEMPERATURE, parse_heading
from calliope_ext.tables.numbers import is_gap, is_number
from calliope_ext.tables.units import parse_unit
from calliope_ext.tables.workbook import Rows

_COMMENT = re.compile(r"(?i)^#+\s*(?:units?\s*[:=]\s*)?")
_LOAD_LABEL = re.compile(
    r"(?:(?:part[ -]?)?load|plr|at|@)?[ :=]*(\d+(?:[.,]\d+)?) ?% ?(?:of )?(?:(?:part|full)[ -])?"
    r"(?:load|capacity|last|rated|input|output|fire|firing(?: rate)?)?"
    r"|(?:full|rated|nominal|max\.?|maximum)(?:[ -]load)?"
    r"|([1-4])/([24])(?: load)?",
    re.IGNORECASE,
)


def load_label(cell: str) -> str | None:
    """`75%` for a cell such as `75 % load` or `3/4 load`, and `100%` for `Full load`."""
    if not (match := _LOAD_LABEL.fullmatch(cell.strip("*: "))):
        return None
    return f"{100 * int(match[2]) / int(match[3]):g}%" if match[2] else f"{match[1] or 100}%"


def corner(cell: str) -> tuple[str, str]:
    """What `Load \\ Outdoor temperature` says of the rows, and what of the columns."""
    parts = re.split(r"\s*\\\s*|\s+vs\.?\s+|\s*/\s*(?=[^\W\d]{3})", cell, maxsplit=1)
    roles = {parse_heading(part).role for part in parts}
    return (parts[0], parts[1]) if roles == {"load", "temperature"} else (cell, "")


def names_temperature(cell: str) -> bool:
    """Whether a label speaks of a temperature, as `Ambient` does where no carrier can be meant."""
    heading = parse_heading(cell)
    return heading.role == "temperature" or bool(heading.words & known.TEMPERATURE)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, or says that there is none."""
    parsed = parse_unit(cell)
    return bool(parsed and (parsed[0] or parsed[1] <= known.NO_UNIT))


def uncommented(rows: Rows) -> Rows:
    """The rows, with a comment that only gives each column's unit as a row like any other."""
    top = rows[: raw.MAX_TITLE_ROWS + 2]
    for at, (number, (first, *others)) in enumerate(top):
        if (own := _COMMENT.sub("", first)) != first and own and others:
            cells = [cell for cell in (own, *others) if cell]
            if (any(others) or own[0] in "[(") and all(
                is_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in cells
            ):
                top[at] = number, [own, *others]
    return top + rows[len(top) :]


def continues_above(above: Sequence[str], header: Sequence[str], key: int) -> bool:
    """Whether the row above a header is part of it, and no title."""
    upper = [cell for at, cell in enumerate(above) if cell and at != key]
    if not upper or any(map(is_number, upper)) or any(above[len(header) + 1 :]):
        return False
    lower = [cell for at, cell in enumerate(header) if cell and at != key]
    roles = {parse_heading(cell).role for cell in lower}
    return (
        len(set(lower)) < len(lower)
        or all(is_unit(cell) or is_number(cell) or TEMPERATURE.fullmatch(cell) for cell in lower)
        or any(cell and at > key and not any(header[at : at + 1]) for at, cell in enumerate(above))
        or (
            "efficiency" not in roles
            and any(
                parse_heading(cell).name.casefold() in known.EFFICIENCY_COLUMNS for cell in upper
            )
        )
    )


def merged(rows: Sequence[Sequence[str]], key: int) -> list[str]:
    """The rows as one. A name with blanks to its right spans the columns below them."""
    width = max(map(len, rows))
    header, *lower = ([*row, *[""] * (width - len(row))] for row in rows)
    for row in lower:
        spans = set()
        for at in range(1, width):
            if row[at] and not header[at] and header[at - 1] and row[at - 1] and at - 1 != key:
                header[at] = header[at - 1]
                spans |= {at - 1, at}
        header = [joined(header[at], row[at], at in spans) for at in range(width)]
    return header


def joined(upper: str, lower: str, spans: bool = False) -> str:
    """What is not clearly more of the name goes in brackets, where it must be a known unit."""
    if not upper or is_gap(lower) or upper == lower:
        return upper or lower
    is_name = (
        spans
        or lower.endswith((")", "]"))
        or (is_number(lower) and lower != "1")
        or parse_heading(lower).role in ("efficiency", "temperature")
        or parse_heading(upper).role == "machine"
        or parse_unit(lower)
    )
    in_brackets = is_unit(lower) and not lower.endswith((")", "]")) and not (spans and lower == "1")
    return f"{upper} {lower}" if is_name and not in_brackets else f"{upper} ({lower})"
