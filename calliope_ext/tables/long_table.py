"""Finding a long table among a file's titles, details, repeated headers and totals."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.grids import Grid
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.long_columns import has_no_value, holds_number
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.numbers import is_meant_as_number
from calliope_ext.tables.times import has_date, is_clock
from calliope_ext.tables.units import PhysicalUnit, parse_unit
from calliope_ext.tables.workbook import Rows, cell_at

Kind = Literal["blank", "date", "clock", "number", "text"]

SAMPLE_ROWS = raw.MAX_TITLE_ROWS + 200
_SAMPLE_COLUMNS = 120
_HEADER_ROWS = 4
_MISTYPED = {
    True: re.compile(r"\d.*"),
    False: re.compile(r"(?i)#\S+[!?]|-?inf\w*|(?:about|approx\.?|est\.?|[<>~]) ?\d.*|\d.*"),
}
"""A failed attempt at a reading's time, or at its number in a table without times."""
_SUMMARY = re.compile(
    r"(?i)\W*(?:(?:grand|sub|daily|monthly)[ -]?)?"
    r"(?:totals?|sum|summe|gesamt\w*|average|avg|mean|mittel\w*|min(?:imum)?|max(?:imum)?)\b"
)


def kind_of(cell: str) -> Kind:
    """Tell what a cell holds."""
    if has_no_value(cell):
        return "blank"
    if has_date(cell):
        return "clock" if cell.startswith(("1899-12-3", "1900-01-0")) else "date"
    if is_clock(cell):
        return "clock"
    return "number" if holds_number(cell) else "text"


def is_summary(cell: str) -> bool:
    """Tell whether a cell names a total, a mean or the like."""
    return bool(_SUMMARY.match(cell[:40]))


def is_unit_row(cells: Sequence[str]) -> bool:
    """Tell whether a row gives units, beside which there may be a label or a format of dates."""
    units = [cell for cell in cells if names_unit(cell)]
    words = [cell for cell in cells if cell not in units and not has_no_value(cell)]
    others = [
        cell for cell in words if not re.search(r"(?i)yy|jj|hh|^\W*(units?|einheit)\W*$", cell)
    ]
    return bool(units) and all(cell[0] in "[(" for cell in others)


def names_unit(cell: str) -> bool:
    """Tell whether a cell is a unit and nothing else, such as `kWh`, `[kW]` or `€/MWh`."""
    text = cell.strip("[]() ")[:40]
    parsed = parse_unit(text)
    if parsed and parsed[0] and not parsed[1] - {"th", "el", "hhv", "lhv"}:
        return len(text) > 1 or text != cell or text in "%W"
    return bool(re.fullmatch(r"(?i)[^\s_(\[]{1,8} ?/ ?([kmg]?wh|therm|mmbtu|gj)|kva(r?h?)", text))


@dataclass(frozen=True, eq=False)
class LongColumn:
    """One column of a long table."""

    place: int
    header: str
    above: tuple[str, ...]
    """All the cells above it that may name it, from the nearest upwards."""
    kind: Kind
    """That of most of its first cells."""

    @property
    def label(self) -> str:
        """The header, for a message."""
        return f"`{self.header[:80]}`" if self.header else f"column {self.place + 1}"

    @property
    def unit_cell(self) -> str:
        """The unit that a row of the header gives for it, if any."""
        return next((cell.strip("[]() ") for cell in self.above if names_unit(cell)), "")

    @cached_property
    def words(self) -> frozenset[str]:
        """The words of its header in lower case, with `HourEnding` as two."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.header)
        return frozenset(re.findall(r"[^\W_]+", spaced.casefold()))


@dataclass(frozen=True)
class LongTable:
    """The rows of readings in a sheet or a text file, under their header."""

    source: str
    separator: str
    columns: Sequence[LongColumn]
    rows: Rows
    above: Rows
    """The titles and the header."""
    left_out: Sequence[int] = ()
    """The rows within or below the table that have numbers and are no readings, as totals are."""

    @classmethod
    def find(cls, grid: Grid) -> Self | None:
        """Return the table in a grid, or None if it has no rows of numbers."""
        rows = grid.rows
        kinds = [list(map(kind_of, cells[:_SAMPLE_COLUMNS])) for _, cells in rows[:SAMPLE_ROWS]]
        key, is_timed = _key_column(kinds)
        if key is None:
            return None
        start = _first_reading(rows, kinds, key, is_timed)
        body, left_out = _readings(rows[start:], key, is_timed, rows[:start])
        if grid.separator == "," and start:
            refuse_unheaded(body, max(len(cells) for _, cells in rows[:start][-_HEADER_ROWS:]))
        columns = _columns(rows[:start], body)
        return cls(grid.source, grid.separator, columns, body, rows[:start], left_out)

    def cells(self, column: LongColumn) -> list[str]:
        """Return all the cells of a column."""
        place = column.place
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def matching(self, name: str) -> list[LongColumn]:
        """Return the columns with this header, or else those that it names most nearly."""
        wanted, parts = _letters(name), parse_heading(name)
        tests = (
            lambda column: column.header == name.strip(),
            lambda column: _letters(column.header) == wanted,
            lambda column: _letters(column.header + column.unit_cell) == wanted,
            lambda column: _letters(parse_heading(column.header).name) == wanted,
            lambda column: wanted in map(_letters, column.above),
            lambda column: wanted == _letters("".join(reversed(column.above[:2]))),
            lambda column: (
                _letters(column.header) == _letters(parts.name)
                and parse_heading(column.header).unit == PhysicalUnit()
            ),
        )
        for test in tests if wanted else tests[:1]:
            if found := list(filter(test, self.columns)):
                return found
        return []

    def column(self, name: str) -> LongColumn:
        """Return the one column of this name."""
        found = self.matching(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.source} has {len(found)} columns that `{name}` could mean: "
                f"{listed(column.header for column in found[:9])}. Give the whole heading, or "
                "rename one."
            )
        headers = [column.header for column in self.columns if column.header]
        raise InputError(
            f"{self.source} has no column `{name}`. Its headings are "
            f"{listed(headers[:30]) or 'missing'}.{suggestion(name, headers)}"
        )

    def selecting(self, wanted: Mapping[str, str]) -> Self:
        """Return the table with only the rows that have these texts in these columns."""
        table = self
        for name, text in wanted.items():
            cells = table.cells(table.column(name))
            alike = {cell for cell in set(cells) if plain(cell) == plain(text)}
            if not alike:
                raise InputError(
                    f"{self.source} has no row with `{text}` under `{name}`. Choose from "
                    f"{listed(sorted(set(cells))[:20])}."
                )
            rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell in alike]
            table = replace(table, rows=rows)
        return table


def refuse_unheaded(rows: Rows, width: int) -> None:
    """Refuse a row that is longer than the header, as one with decimal commas between commas is."""
    for number, cells in rows:
        if len(cells) > width and any(cells[width:]):
            raise InputError(
                f"row {number} has a value under no heading. Name its column or remove it; with "
                "decimal commas, separate the columns by semicolons."
            )


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", plain(text))


def _key_column(kinds: Sequence[Sequence[Kind]]) -> tuple[int | None, bool]:
    """Return the column by which rows of readings are known, and whether it holds times."""
    counts: dict[Kind, Counter[int]] = {"date": Counter(), "clock": Counter(), "number": Counter()}
    for row in kinds:
        for place, kind in enumerate(row):
            if kind in counts:
                counts[kind][place] += 1
    most_numbers = max(counts["number"].values(), default=0)
    timed = counts["date"] + counts["clock"]
    if timed and 2 * max(timed.values()) >= most_numbers:
        return min(timed, key=lambda at: (-timed[at], -counts["date"][at], at)), True
    numbers = counts["number"]
    return min(numbers, key=lambda at: (-numbers[at], at), default=None), False


def _first_reading(rows: Rows, kinds: Sequence[Sequence[Kind]], key: int, is_timed: bool) -> int:
    """Details above a table may hold dates and numbers too, but not in the shape of its rows."""
    key_kinds = ("date", "clock") if is_timed else ("number",)
    keyed = [at for at, row in enumerate(kinds) if cell_at(row, key) in key_kinds]
    usual = Counter(tuple(kinds[at]) for at in keyed[len(keyed) // 2 :]).most_common(1)[0][0]

    def has_usual_shape(at: int) -> bool:
        row = kinds[at]
        if _is_comment(rows[at][1]):
            return False
        return len(row) >= len(usual) - usual.count("blank") and all(
            kind == like or "blank" in (kind, like) for kind, like in zip(row, usual, strict=False)
        )

    start = next(filter(has_usual_shape, keyed), keyed[0])
    # The first readings may be missing or mistyped, and must not pass for the header.
    while start:
        above, cell = kinds[start - 1], cell_at(rows[start - 1][1], key)
        extra_texts = above.count("text") - usual.count("text")
        is_mistyped = start > 1 and bool(_MISTYPED[is_timed].fullmatch(cell))
        if is_timed:
            is_reading = (kind_of(cell) in key_kinds or is_mistyped) and extra_texts <= 1
        else:
            is_reading = is_mistyped or (extra_texts <= 0 and "clock" not in above)
        if not is_reading:
            break
        start -= 1
    return start


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and not is_meant_as_number(cells[0])


def _readings(rows: Rows, key: int, is_timed: bool, above: Rows) -> tuple[Rows, list[int]]:
    """Return the rows of readings, and the numbers of the other rows that hold numbers."""
    headers = [cells for _, cells in above]
    body, left_out = [], []
    for row in rows:
        cells = row[1]
        own = cells[key] if key < len(cells) else ""
        if own[:1].isdigit() and (is_timed or not is_summary(cells[0])):
            is_reading = len(cells) > 1 or not is_timed or kind_of(own) != "text"
        elif cells in headers or _is_comment(cells):
            continue
        elif any(map(is_summary, cells)):
            is_reading = False
        elif is_timed:  # a time with a weekday or a month first, or a mistyped one
            is_reading = has_date(own) or bool(
                re.search(r"\d:\d\d", own) and sum(map(bool, cells)) > 1
            )
        else:
            is_reading = kind_of(own) != "text" or row is not rows[-1]
        if is_reading:
            body.append(row)
        elif any(map(holds_number, cells)):
            left_out.append(row[0])
    if (
        is_timed
        and len(body) > 1
        and body[-1][0] > body[-2][0] + 1
        and sum(map(bool, body[-1][1])) == 1
    ):
        body.pop()  # the time of the export
    return body, left_out


def _columns(above: Rows, body: Rows) -> list[LongColumn]:
    sample = [cells for _, cells in body[:: max(1, len(body) // 50)]]
    width = max(map(len, sample), default=0)
    used = sum(any(cell_at(cells, place) for cells in sample) for place in range(width))
    near = [cells for _, cells in reversed(above[-_HEADER_ROWS:])]
    full = [cells for cells in near if sum(map(bool, cells)) >= min(2, used - 1)]
    full = [cells for cells in full if not cells[0].startswith("#")] or full
    named = [cells for cells in full if not is_unit_row(cells) and not is_rule(cells)]
    wide = [cells for cells in named if any(cells[max(used - 1, 0) :])]
    header = next(iter(wide or full), [])
    columns = []
    for place in range(max(width, len(header))):
        kinds = Counter(kind_of(cell_at(cells, place)) for cells in sample)
        filled = [kind for kind, _ in kinds.most_common() if kind != "blank"]
        cells = tuple(filter(None, (cell_at(cells, place) for cells in near)))
        name = cell_at(header, place) or next((cell_at(row, place) for row in wide[1:2]), "")
        columns.append(LongColumn(place, name, cells, filled[0] if filled else "blank"))
    return columns


def is_rule(cells: Sequence[str]) -> bool:
    """Tell whether a row only draws a line under the header."""
    return not re.search(r"\w", "".join(cells))
