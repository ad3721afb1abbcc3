"""Finding a small table in a file, among titles, other sheets and other ways to split its lines."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from calliope_ext.errors import InputError
from calliope_ext.tables import raw
from calliope_ext.tables.body_rows import make_sheet
from calliope_ext.tables.grids import grids
from calliope_ext.tables.header_rows import (
    continues_above,
    corner,
    is_unit,
    load_label,
    merged,
    names_temperature,
    uncommented,
)
from calliope_ext.tables.headings import TEMPERATURE, parse_heading
from calliope_ext.tables.names import plain
from calliope_ext.tables.numbers import is_meant_as_number, is_number
from calliope_ext.tables.sheet import ColumnError, ReadingLog, Sheet
from calliope_ext.tables.vocabulary import TIME_COLUMNS
from calliope_ext.tables.workbook import Rows, cell_at

FindKey = Callable[[Sequence[str]], int | None]
Finder = Callable[[str, Rows], Sheet | None]


def read_time_sheet(path: Path, example: str) -> Sheet:
    """Read the table that has a column of times."""

    def find_time(header: Sequence[str]) -> int | None:
        own = [plain(parse_heading(cell).name).replace("/", "_") for cell in header]
        return next((own.index(name) for name in TIME_COLUMNS if name in own), None)

    def unnamed_first(source: str, rows: Rows) -> Sheet | None:  # as pandas writes an index
        if not rows or rows[0][1][0]:
            return None
        (number, header), *body = rows
        return find_down(find_time, source, [(number, ["time", *header[1:]]), *body])

    return read_sheet(
        path,
        None,
        [partial(find_down, find_time), unnamed_first],
        lambda: no_table("time", example),
    )


def no_table(key: str, example: str) -> str:
    return (
        f"found no table with a `{key}` column and another beside it. Give a header such as "
        f"`{example}`, and rows of numbers below it."
    )


def read_sheet(
    path: Path, name: str | None, finders: Sequence[Finder], if_none: Callable[[], str]
) -> Sheet:
    """Read the table that the earliest of the `finders` sees, on any sheet or by any separator."""
    found: dict[int, dict[str, Sheet | InputError]] = {}
    for source, rows in grids(path, name):
        for rank, finder in enumerate(finders):
            try:
                result: Sheet | InputError | None = finder(source, rows)
            except InputError as error:
                result = error
            if result:
                found.setdefault(rank, {})[source] = result
                break
        if found and source == str(path):  # the other grids are other splittings of this text
            break
    if not found:
        raise ColumnError(f"{path}: {if_none()}")
    best = found[min(found)]
    source, result = next(iter(best.items()))
    if len(best) > 1:
        raise InputError(
            f"{' and '.join(best)} each hold a table. Keep one, or name it in a YAML curve file, "
            f"as in `{{table: {path.name}, sheet: {source.split('`')[-2]}}}`."
        )
    if isinstance(result, InputError):
        raise result
    for other in (other for rank in found for other in found[rank] if other != source):
        result.log.note(other.removeprefix(f"{path}, "), "not read; `sheet` would name it")
    return result


def find_down(find_key: FindKey, source: str, rows: Rows) -> Sheet | None:
    """The header is the last row to name the key before numbers start: a title may name it too."""
    first, key, rows = 0, None, uncommented(rows)
    for index, (_, cells) in enumerate(rows[: raw.MAX_TITLE_ROWS + 2]):
        if len(cells) < 2:
            continue
        if key is not None and _is_data(cells, key, rows[first][1]):
            is_row_of_loads = any(map(is_number, rows[first][1][key + 1 :])) and not any(
                map(is_meant_as_number, cells[key : key + 1])
            )
            return None if is_row_of_loads else _sheet(source, rows, first, index, key)
        if sum(map(bool, cells)) > 1 and (place := find_key(cells)) is not None:
            above = rows[max(index - 2, 0) : index]
            is_lower_row = key == place and first == index - 1 and is_unit(cells[place])
            if not is_lower_row and _is_header(cells, [cell for _, row in above for cell in row]):
                first, key = index, place
    return None


def _is_header(cells: Sequence[str], above: Sequence[str]) -> bool:
    """Numbers may stand in a header only as temperatures."""
    if sum(load_label(cell) is not None for cell in cells) > 1:
        return False
    bare = [cell for cell in cells if is_number(cell) and not TEMPERATURE.fullmatch(cell)]
    return not bare or (len(bare) > 1 and _names_temperature([*cells, *above]))


def _is_data(cells: Sequence[str], key: int, header: Sequence[str]) -> bool:
    own = cell_at(cells, key)
    if is_meant_as_number(own) and not (own == "1" and not any(map(is_number, cells[key + 1 :]))):
        return sum(map(bool, cells)) > 1 or (is_number(own) and not TEMPERATURE.fullmatch(own))
    beside = [cell for cell in cells[key + 1 : key + 2] if not TEMPERATURE.fullmatch(cell)]
    if is_unit(own) and (_names_temperature(header) or beside == ["1"]):
        return False
    return any(map(is_meant_as_number, beside)) and not _names_temperature([own])


def _names_temperature(cells: Sequence[str]) -> bool:
    parts = (part for cell in cells for part in corner(cell) if not is_number(part))
    return any(map(names_temperature, parts))


def _sheet(source: str, rows: Rows, first: int, data: int, key: int) -> Sheet:
    header = rows[first][1]
    start = first - bool(
        first
        and rows[first - 1][0] == rows[first][0] - 1
        and continues_above(rows[first - 1][1], header, key)
    )
    lower = []
    for _, cells in rows[first + 1 : data]:
        filled = [cell for cell in cells if cell]
        is_title = len(filled) == 1 and any(cells[: key + 1]) and not is_unit(filled[0])
        if is_title or cells[0].startswith("#"):
            break
        lower.append(cells)
    header_rows = [*(cells for _, cells in rows[start : first + 1]), *lower]
    names = merged(header_rows, key)
    names[key], caption = corner(names[key])
    titles = [*(" ".join(filter(None, cells)) for _, cells in rows[:start]), caption]
    log = ReadingLog(source)
    if numbered := [number for number, cells in rows[:start] if any(map(is_number, cells))]:
        log.say(f"row {', '.join(map(str, numbered[:9]))}", "above the table, and left out")
    body = [row for row in rows[first + 1 + len(lower) :] if row[1] not in header_rows[1:]]
    return make_sheet(log, names, key, body, list(filter(None, titles)), header_rows[0])
