"""Reading a table of time multipliers."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.curves.names import EFFICIENCY, plain
from calliope_ext.curves.sheet import Sheet, read_sheet

_TIME_NAMES = (
    "time",
    "timesteps",
    "timestep",
    "timestamp",
    "datetime",
    "date_time",
    "date/time",
    "date",
)
_YEAR_LAST = re.compile(r"^(\d{1,2})([./-])(\d{1,2})\2(\d{4})")
_ZONE = re.compile(r"(?<=:\d\d)(?:\.0+)? ?(Z|UTC|[-+]\d\d:?\d\d)$")
_TWELVE_HOUR = re.compile(r"(\d{1,2})(:[\d:]+)\s*([AP])M$", re.IGNORECASE)


def read_multipliers(path: Path) -> Multipliers:
    """Read a time column, and beside it multipliers on `capacity` and on flows."""
    sheet = read_sheet(path, _TIME_NAMES, "time,capacity,electricity")
    table = pd.DataFrame(
        {plain(column.name): sheet.fractions(column) for column in sheet.columns}, _times(sheet)
    )
    for name in table.columns.intersection(EFFICIENCY):
        if not table[name].all():
            raise sheet.refusal(
                int(table[name].argmin()),
                f"`{name}` is 0, from which no flow follows. A `capacity` of 0 stops the unit.",
            )
    repeated = table.index.duplicated()
    conflicts = repeated & (table != table.groupby(level=0).transform("first")).any(axis=1)
    if conflicts.any():
        index = int(conflicts.argmax())
        raise sheet.refusal(
            index,
            f"{sheet.key.cells[index]} comes a second time, with other values. Keep one row a "
            "time, on a clock without daylight saving.",
        )
    flows = dict(table[~repeated].sort_index().items())
    return Multipliers(flows.pop("capacity", None), flows, sheet.source)


def _times(sheet: Sheet) -> pd.DatetimeIndex:
    """The times as written. Day and month are told apart by the data, never by a guess."""
    cells = [_TWELVE_HOUR.sub(_as_24_hours, cell) for cell in _without_zone(sheet)]
    orders = [r"\4-\3-\1"]
    if any((match := _YEAR_LAST.match(cell)) and match[2] != "." for cell in cells):
        orders.append(r"\4-\1-\3")
    parsed = [
        pd.to_datetime([_YEAR_LAST.sub(order, c) for c in cells], format="ISO8601", errors="coerce")
        for order in orders
    ]
    times, *others = sorted(parsed, key=lambda times: times.isna().sum())
    mend = "Write times as 2005-01-31 18:00."
    if times.hasnans:
        index = int(times.isna().argmax())
        raise sheet.refusal(index, f"`{sheet.key.cells[index][:40]}` is not a time. {mend}")
    if others and not others[0].hasnans and not times.equals(others[0]):
        index = int(np.argmax(times != others[0]))
        raise sheet.refusal(
            index, f"`{sheet.key.cells[index]}` could start with the day or the month. {mend}"
        )
    return times.round("s").rename("timesteps")  # spreadsheets hold times as inexact fractions


def _without_zone(sheet: Sheet) -> list[str]:
    zones = [match[1] if (match := _ZONE.search(cell)) else "" for cell in sheet.key.cells]
    for index, zone in enumerate(zones):
        if zone != zones[0]:
            raise sheet.refusal(
                index,
                f"the time zone changes at `{sheet.key.cells[index]}`, and a model's timesteps "
                "have none. Write all times on the model's clock.",
            )
    return [_ZONE.sub("", cell) for cell in sheet.key.cells]


def _as_24_hours(match: re.Match[str]) -> str:
    return f"{int(match[1]) % 12 + 12 * (match[3].upper() == 'P'):02}{match[2]}"
