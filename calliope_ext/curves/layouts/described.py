"""A table whose columns a YAML curve file describes, and a draft of such a file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calliope_ext.curves.layouts.across import find_across
from calliope_ext.curves.layouts.finding import ANY_OUTPUT, find_load
from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.body_rows import make_sheet
from calliope_ext.tables.finding import read_sheet
from calliope_ext.tables.grids import grids
from calliope_ext.tables.header_rows import is_unit, load_label, merged, uncommented
from calliope_ext.tables.headings import TEMPERATURE, parse_heading
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.tables.numbers import is_number
from calliope_ext.tables.sheet import ColumnError, ReadingLog, Sheet
from calliope_ext.tables.vocabulary import IGNORE, words_of
from calliope_ext.tables.workbook import Rows, cell_at

_OPEN = "?"
_HOW = (
    f"A YAML curve file beside the table can say what each column is. Replace each `{_OPEN}`, as "
    "in `load (%)`, `output (kW)`, `gas input (Nm3/h)`, `COP` or `ignore`, and name that file in "
    "the table's place:"
)


def read_described_sheet(path: Path, sheet: str | None, columns: Mapping[str, str]) -> Sheet:
    """`columns` has the header to read each column by, under its own header or its number."""
    if left := [name for name, meaning in columns.items() if not meaning or _OPEN in meaning]:
        raise ColumnError(f"{path}: `columns` leaves open what {listed(left)} is. Complete it.")
    seen: list[str] = []

    def find(source: str, rows: Rows) -> Sheet | None:
        rows = uncommented(rows)
        seen.extend(cell for _, cells in rows[:5] for cell in cells if not is_number(cell))
        return _down(source, rows, columns) or _across(source, rows, columns)

    def missing() -> str:
        lost = [name for name in columns if plain(name) not in map(plain, seen)] or list(columns)
        lost = [name for name in lost if not name.isdigit()] or lost
        return (
            f"found no table of numbers with {listed(lost)}, which `columns` names. Give each "
            "column by its header, or by its number from 1." + suggestion(lost[0], seen)
        )

    return read_sheet(path, sheet, [find], missing)


def _down(source: str, rows: Rows, columns: Mapping[str, str]) -> Sheet | None:
    named = {plain(name) for name in columns if not name.isdigit()}
    heads = (at for at, (_, cells) in enumerate(rows[: raw.MAX_TITLE_ROWS + 1]) if len(cells) > 1)
    first = next((at for at in heads if named and named <= set(map(plain, rows[at][1]))), None)
    if (span := _header_span(rows, first)) is None:
        return None
    own = _header(rows, *span)
    header, log, ignored = list(own), ReadingLog(source), set()
    for name, meaning in columns.items():
        spellings = [own, *(cells for _, cells in rows[slice(*span)])]
        places = {
            at for row in spellings for at, cell in enumerate(row) if plain(cell) == plain(name)
        }
        if not places and name.isdigit() and 0 < int(name) <= len(own):
            places = {int(name) - 1}
        if len(places) > 1:
            raise ColumnError(f"{source} has several columns `{name}`. Give their numbers, from 1.")
        if not places:
            return None
        place = places.pop()
        header[place] = _with_unit(meaning, own[place])
        label = f"`{own[place][:80]}`" if own[place] else f"column {place + 1}"
        if words_of(meaning) & IGNORE:
            ignored.add(place)
            log.say(label, "left out, as `columns` says")
        elif header[place] != own[place]:
            log.say(label, f"read as `{header[place]}`")

    def kept(cells: Sequence[str]) -> list[str]:
        return [cell for at, cell in enumerate(cells) if at not in ignored]

    if (key := find_load(kept(header), ANY_OUTPUT)) is None:
        raise ColumnError(f"{source}: `columns` gives no `load`, and no `output (kW)`. Give one.")
    titles = [" ".join(filter(None, cells)) for _, cells in rows[: span[0]]]
    body = [(number, kept(cells)) for number, cells in rows[span[1] :] if any(kept(cells))]
    as_written = kept(rows[span[0]][1]) if any(own) else []
    return make_sheet(log, kept(header), key, body, titles, as_written)


def _across(source: str, rows: Rows, columns: Mapping[str, str]) -> Sheet | None:
    """Where the loads run across, each row's first cell is its header."""
    meant = {plain(name): meaning for name, meaning in columns.items()}
    if not set(meant) <= {plain(cells[0]) for _, cells in rows if len(cells) > 1}:
        return None
    renamed = [
        (number, [_with_unit(meant.get(plain(cells[0]), cells[0]), cells[0]), *cells[1:]])
        for number, cells in rows
        if not words_of(meant.get(plain(cells[0]), "")) & IGNORE
    ]
    if (sheet := find_across(source, renamed)) is None:
        raise ColumnError(f"{source}: `columns` names no row as the `load`. Name one.")
    for name, meaning in columns.items():
        sheet.log.say(f"`{name}`", f"read as `{meaning}`")
    return sheet


def _with_unit(meaning: str, header: str) -> str:
    """The file's own unit holds unless another is given."""
    unit, meant = parse_heading(header).unit, parse_heading(meaning)
    return f"{meaning} ({unit})" if unit and not (meant.unit or meant.remarks) else meaning


def _header_span(rows: Rows, first: int | None = None) -> tuple[int, int] | None:
    """The header's first row, and the first row of numbers. They are one if there is no header."""
    for index in range(0 if first is None else first + 1, min(len(rows), raw.MAX_TITLE_ROWS + 3)):
        cells = [cell for cell in rows[index][1] if not TEMPERATURE.fullmatch(cell)]
        if sum(is_number(cell) or bool(load_label(cell)) for cell in cells) > 1:
            break
    else:
        return None
    if first is not None:
        return first, index
    start = index
    while start:
        above = rows[start - 1][1]
        if sum(map(bool, above)) <= 1 and not is_unit("".join(above)):
            break
        start -= 1
        filled = [cell for cell in rows[start][1] if cell]
        if sum(is_unit(cell) or cell[0] in "([" for cell in filled) <= len(filled) / 2:
            break
    return start, index


def _header(rows: Rows, start: int, data: int) -> list[str]:
    lines = [cells for _, cells in rows[start:data] if not cells[0].startswith("# ")]
    header = merged(lines or [cells for _, cells in rows[start:data]] or [[]], key=-1)
    return [cell_at(header, at) for at in range(max(len(header), len(rows[data][1])))]


def draft(path: Path, keys: Mapping[str, Any], refusal: str) -> str:
    """The end of a refusal: a YAML curve file for the table, with the `keys` that it has so far."""
    import yaml

    try:
        tables = [
            (not refusal.count(source), place, table)
            for place, (source, rows) in enumerate(grids(path, keys.get("sheet")))
            if (table := _by_header(uncommented(rows)))
        ]
    except InputError:
        tables = []
    if not tables:
        return ""
    table = min(tables)[2]
    said = {plain(name): meaning for name, meaning in keys.get("columns", {}).items() if meaning}
    has_load = find_load([said.get(plain(str(n)), h) for n, h, _ in table], ANY_OUTPUT) is not None
    columns = {}
    for name, header, cells in table:
        columns[name] = said.get(plain(str(name))) or _guess(header, cells, has_load, refusal)
        has_load = has_load or columns[name].startswith("load")
    file: dict[str, Any] = {"table": path.name}
    if rated := re.search(r"`rated: \{(?:(\w+): \.\.\.)?", refusal):
        file["rated"] = {rated[1] or "output": f"{_OPEN} kW"}
    if content := re.search(r"`heating_value: [\d.]+ (\S+)`", refusal):
        file["heating_value"] = f"{_OPEN} {content[1]}"
    file |= {**keys, "columns": columns}
    return f"\n{_HOW}\n\n" + yaml.safe_dump(file, allow_unicode=True, sort_keys=False).rstrip()


def _by_header(rows: Rows) -> list[tuple[str | int, str, list[str]]]:
    """Return each column's key under `columns`, its header and its cells."""
    if (span := _header_span(rows)) is None:
        return []
    header, body = _header(rows, *span), [cells for _, cells in rows[span[1] :]]
    labels = [cells[0] for cells in body if len(cells) > 1]
    if not any(header) and all(labels) and not any(map(is_number, labels)):  # loads run across
        return [(cells[0], cells[0], cells[1:]) for cells in body if len(cells) > 1]
    names = [plain(cell) for _, cells in rows[slice(*span)] for cell in cells]
    return [
        (text if text and names.count(plain(text)) < 2 else at + 1, text, cells)
        for at, text in enumerate(header[: raw.MAX_COLUMNS])
        if any(cells := [cell_at(row, at) for row in body])
    ]


def _guess(header: str, cells: Sequence[str], has_load: bool, refusal: str) -> str:
    """The header if the reader knows it; else what the numbers look like."""
    heading = parse_heading(header)
    values = [cell.removesuffix(".0").removesuffix(".00") for cell in cells if is_number(cell)]
    ends = set(values[:1] + values[-1:])
    is_count = any(values == [str(start + n) for n in range(len(values))] for start in (0, 1))
    is_load = not (has_load or is_count) and len(ends) > 1 and ends & {"1", "1,0", "100", "100%"}
    if heading.unknown:
        return f"{heading.name} ({_OPEN})"
    if heading.role == "machine" or not values:  # labels, which `select` may need
        return header or "ignore"
    if heading.role not in ("flow", "extra") or heading.family or heading.side or heading.unit:
        is_meant = f"column `{header[:80]}`" in refusal and "`rated" not in refusal
        return f"{header} ({_OPEN})" if is_meant and not heading.unit else header
    if is_load:
        return "load"
    return "ignore" if heading.role == "extra" or (is_count and len(values) > 1) else _OPEN
