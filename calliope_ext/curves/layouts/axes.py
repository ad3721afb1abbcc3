"""Whether a table's temperatures span a grid with its loads, or only belong to its test points."""

from dataclasses import dataclass

import numpy as np

from calliope_ext.curves.quantities.numbers import celsius_in, is_number, numbers_in
from calliope_ext.curves.sheet import Column, Sheet
from calliope_ext.curves.temperatures import Axis
from calliope_ext.curves.vocabulary import REMARK, place_of
from calliope_ext.errors import PartLoadWarning

_MAX_AXES = 3
_MAX_POINTS = 2000
_MOST_AMBIENT = 5
_LOG_ROWS = 30
_MEND = (
    "Give a table over load × temperature, with each load at each temperature, and name the "
    "weather under `conditions` in a YAML curve file"
)


@dataclass(frozen=True)
class Grid:
    """A table's rows by their temperatures. Without axes there is one part."""

    axes: tuple[Axis, ...]
    parts: dict[tuple[float, ...], Sheet]


def by_temperature(sheet: Sheet) -> Grid:
    """The table without its extra columns, split by the temperatures that it ranges over."""
    extras = [column for column in sheet.columns if _is_extra(column)]
    for column in extras:
        tell = sheet.account.note if any(map(is_number, column.cells)) else sheet.account.say
        tell(column.label, "no flow, and left out")
    given = [column for column in sheet.columns if _is_temperature(sheet, column)]
    # Of two temperatures that change together the first counts, and a boiler follows its return.
    given.sort(key=lambda column: place_of(column.heading.words) != "return")
    rest, load = sheet.without([*extras, *given]), numbers_in(sheet, sheet.key).values
    if not rest.columns:
        raise sheet.question(sheet.key, "has no flow or efficiency beside it. Add one.")

    spanning = _spanning(sheet, given, load)
    for column in (column for column in given if column not in spanning):
        _account_for(sheet, column, load, bool(spanning))
    if not spanning:
        return Grid((), {(): rest})
    axes, values = [], []
    for column in spanning:
        values.append(celsius_in(sheet, column).tolist())
        unit, points = str(column.heading.unit), tuple(sorted(set(values[-1])))
        axes.append(Axis(column.heading.name or "temperature", points, unit=unit))
        meaning = f"{len(points)} temperatures from {points[0]:.4g} to {points[-1]:.4g} °C"
        sheet.account.say(column.label, meaning + ", as no unit is given" * (not unit))
    if len(axes) > _MAX_AXES or np.prod([len(axis.points) for axis in axes]) > _MAX_POINTS:
        raise sheet.question(
            spanning[-1],
            f"takes the table over the limit of {_MAX_AXES} temperatures with {_MAX_POINTS} "
            "combinations. Thin it out, or fix one with `select`.",
        )
    rows: dict[tuple[float, ...], list[int]] = {}
    for row, point in enumerate(zip(*values, strict=True)):
        rows.setdefault(point, []).append(row)
    return Grid(tuple(axes), {point: rest.only(own) for point, own in rows.items()})


def _is_extra(column: Column) -> bool:
    heading = column.heading
    return heading.role == "extra" or (heading.role == "load" and bool(heading.words & REMARK))


def _is_temperature(sheet: Sheet, column: Column) -> bool:
    """A bare `ambient` may be a heat pump's source, whose flow is positive and small."""
    if column.heading.role == "flow" and column.heading.words == {"ambient"}:
        values = numbers_in(sheet, column, signed=True).values
        return not column.heading.unit and bool(values.min() < 0 or values.max() > _MOST_AMBIENT)
    return column.heading.role == "temperature"


def _spanning(sheet: Sheet, columns: list[Column], load: np.ndarray) -> list[Column]:
    """The temperatures at which the table has whole curves, less any that the others settle."""
    kept: list[Column] = []
    groups: list[tuple[str, ...]] = [()] * len(load)
    for column in columns:
        finer = [(*group, cell) for group, cell in zip(groups, column.cells, strict=True)]
        by_group: dict[tuple[str, ...], list[float]] = {}
        for group, value in zip(finer, load, strict=True):
            by_group.setdefault(group, []).append(value)
        if len(by_group) == len(set(groups)):
            continue
        if (sheet.key.heading.rank or 0) > 0:  # outputs, whose largest differs by temperature
            whole = [len(set(own)) > 1 for own in by_group.values()]
        else:
            whole = [max(own) >= 0.98 * min(load.max(), _full(load)) for own in by_group.values()]
        if all(whole) or (sum(whole) > max(1, len(whole) / 2) and len(load) < 10 * len(whole)):
            kept, groups = [*kept, column], finer
    return kept


def _full(load: np.ndarray) -> float:
    return 1 if load.max() < 2 else 100


def _account_for(sheet: Sheet, column: Column, load: np.ndarray, has_grid: bool) -> None:
    if len(set(column.cells)) == 1:
        sheet.account.say(column.label, f"{column.cells[0]} throughout")
        return
    if has_grid or not all(map(is_number, column.cells)):
        sheet.account.note(column.label, "follows from the other columns, and is left out")
        return
    if len(load) >= _LOG_ROWS:
        meaning = f"left out, so the curve is the mean over these temperatures. {_MEND}"
        sheet.account.note(column.label, meaning, PartLoadWarning)
        return
    warmth = celsius_in(sheet, column)
    words = frozenset().union(*(each.heading.words for each in sheet.columns))
    is_outside = place_of(column.heading.words) in ("outdoor", "source")
    follows_weather = is_outside and np.ptp(load) > 0 and np.cov(load, warmth)[0, 1] < 0
    if follows_weather or words & {"tj", "pdh", "pdc", "copd", "eerd"}:
        raise sheet.question(
            column,
            "changes from point to point along with the load, as in EN 14825, so the table mixes "
            f"the weather's effect with that of part load. {_MEND}.",
        )
    if (sheet.key.heading.rank or 0) > 1:
        raise sheet.question(
            column,
            "changes from row to row, and there is no load, so these seem to be full-load points. "
            "Add a `load` column (100% in each row, for an on/off machine), and name the weather "
            "under `conditions` in a YAML curve file.",
        )
    sheet.account.note(
        column.label,
        "these temperatures belong to the test points, so the curve includes their effect and "
        "does not follow the weather",
    )
