"""Dates and times of day, however a table spells them.

A long table repeats its dates and its times of day, so each spelling is parsed only once.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from calliope_ext.tables.long_columns import CellError, distinct

DateOrder = Literal["day_first", "month_first"]

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = re.compile(
    r"(?i)\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]*|^(?:mo|di|mi|do|fr|sa|so)\b[.,]*"
)
_DATE = re.compile(
    rf"(?i)\d{{1,4}}([./-]) ?\d\d?\1 ?\d{{1,4}}|\d\d?(?:st|nd|rd|th)?[ ./-]*{_MONTH}[ ,/-]*\d\d|"
    rf"{_MONTH}[ /-]+\d\d|^\d{{4}}-\d\d$|^(?:19|20)\d{{6}}T\d\d"
)
_NUMERIC_DATE = re.compile(r"(\d\d?)([./-]) ?(\d\d?)(?:\2 ?(\d\d|\d{4})?)?")
_CLOCK_START = re.compile(
    r"(?i)(?<![\d:])\d\d?(?::\d\d| ?[ap]\.?m\b)|(?<=\dT)\d\d|(?<=\d{4} )\d\d?\.\d\d(?![./\d])"
)
_ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **{"BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
"""Hours ahead of UTC. pandas no longer reads these names, which trend logs still write."""
_CLOCK = re.compile(
    rf"""(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?
    \s*(?:(?P<half>[ap])\.?m\.?|uhr|h)?
    (?P<until>\s+(?:-|–|to|bis)\s+\d.*)?
    \s*\(?(?P<zone>{"|".join(_ZONES)})?\s*(?:(?P<sign>[-+−])(?P<ahead>\d\d?):?(?P<more>\d\d)?)?\)?
    (?:\[.*\])?""",
    re.IGNORECASE | re.VERBOSE,
)
_RANGE = re.compile(r"^(\d\d?:\d\d)[-–](\d\d?:\d\d)$")
_NUMBERED = re.compile(r"(?i)(?:he|h|hr|hour|hh|p|period|sp)?[ _]?(\d{1,4})(?:\.0+)?[*abx]?")
_LONGEST = 80
_SHOWN = "Write times as 2030-01-31 18:00."


@dataclass(frozen=True)
class Stamps:
    """The times of a table's rows, as they are written."""

    days: pd.DatetimeIndex
    clock: pd.TimedeltaIndex
    """The time of day, which may be 24:00."""
    offsets: pd.TimedeltaIndex | None = None
    """From UTC, where the table gives them."""
    numbered_from_one: bool = False
    """Whether the times are the ends of hours or periods that the table numbers from 1."""

    @property
    def times(self) -> pd.DatetimeIndex:
        return self.days + self.clock


def has_date(cell: str) -> bool:
    """Tell whether a cell starts with a date, or with a weekday or a time and then a date."""
    found = _DATE.search(cell[:_LONGEST])
    if not found:
        return bool(re.match(r"\d\d?[./]\d\d?\.? +\d\d?:\d\d", cell))  # without a year
    before = _WEEKDAY.sub("", cell[: found.start()]).strip(" ,'")
    return not before or is_clock(before)


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a time of day alone, such as `18:00`, `6 PM` or `18:00-18:30`."""
    return bool(_CLOCK_START.match(cell) and _match_clock(cell))


def is_numbered(cell: str) -> bool:
    """Tell whether a cell numbers an hour or a period of the day, as `7`, `HE07` and `2*` do."""
    return bool(_NUMBERED.fullmatch(cell))


def read_stamps(
    dates: Sequence[str],
    clocks: Sequence[str] | None = None,
    order: DateOrder | None = None,
    *,
    year: int | None = None,
    is_unbroken: bool = False,
    settled_by: str = "",
) -> Stamps:
    """Parse a column of times, or one of dates with one of times of day.

    Day and month are told apart by the data, never by a guess.

    Args:
        dates: Dates, with or without a time of day. Numbers count as spreadsheets or Unix do.
        clocks: Times of day, or the numbers of each day's hours or periods.
        order: Whether dates start with the day or the month, if the user has said.
        year: For dates that have none.
        is_unbroken: Whether the days are known to follow each other, which may settle the order.
        settled_by: The sentence that says how to give the order.
    """
    stamps = _counted_stamps(dates)
    if stamps is None:
        days, own_clocks = _split(dates)
        stamps = _with_clocks(_days(days, dates, order, year, is_unbroken, settled_by), own_clocks)
    if clocks is None:
        return stamps
    if all(map(is_numbered, set(clocks))):
        return _with_numbers(stamps.days, clocks)
    if _CLOCK_START.search(clocks[0]) and has_date(clocks[0]):  # a spreadsheet's day 0, or a copy
        clocks = _split(clocks)[1]
    return _with_clocks(stamps.days, clocks)


def _split(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """Cut each cell into its date and its time of day."""
    dates, clocks = [], []
    for cell, found in zip(cells, map(_CLOCK_START.search, cells), strict=True):
        cut = found.start() if found else len(cell)
        if cut == 0 and (date := _DATE.search(cell[:_LONGEST])):
            dates.append(cell[date.start() :])
            clocks.append(cell[: date.start()].strip(" ,"))
        else:
            dates.append(cell[:cut])
            clocks.append(cell[cut:])
    return dates, clocks


def _days(
    cells: Sequence[str],
    written: Sequence[str],
    order: DateOrder | None,
    year: int | None,
    is_unbroken: bool,
    settled_by: str,
) -> pd.DatetimeIndex:
    codes, texts = distinct(cells)
    texts = [_WEEKDAY.sub("", text).strip(" ,_'Tt-:") for text in texts]
    texts = [text if len(text) <= _LONGEST else "" for text in texts]
    readings = [_in_order(texts, one, year) for one in _orders(texts, order)]
    days = min(readings, key=lambda days: days.isna().sum())
    if days.hasnans:
        index = int(days.isna()[codes].argmax())
        found = _NUMERIC_DATE.fullmatch(texts[codes[index]])
        if found and not found[4] and year is None:
            raise CellError(
                f"`{written[index][:40]}` has no year. Give one; a series takes it from `start`.",
                index,
            )
        as_given = f" with `dates: {order}`" if order and found else ""
        raise CellError(f"`{written[index][:40]}` is not a time{as_given}. {_SHOWN}", index)
    others = [one for one in readings if not one.hasnans and not one.equals(days)]
    if others:
        unbroken = [one for one in (days, *others) if one.max() - one.min() < DAY * one.nunique()]
        if not (is_unbroken and len(unbroken) == 1 and len(cells) > len(texts)):
            index = int((days != others[0])[codes].argmax())
            raise CellError(
                f"`{written[index][:40]}` could start with the day or the month. "
                + (settled_by or _SHOWN),
                index,
            )
        days = unbroken[0]
    return days[codes]


def _orders(texts: Sequence[str], given: DateOrder | None) -> list[DateOrder]:
    """Dates with points start with the day."""
    if given:
        return [given]
    marks = {found[2] for found in map(_NUMERIC_DATE.fullmatch, texts) if found}
    return ["day_first", "month_first"] if marks - {"."} else ["day_first"]


def _in_order(texts: Sequence[str], order: DateOrder, year: int | None) -> pd.DatetimeIndex:
    """Parse dates, of which those in figures with the year last are in the given order."""
    spelled = []
    for text in texts:
        found = _NUMERIC_DATE.fullmatch(text)
        if found:
            day, month = (found[1], found[3]) if order == "day_first" else (found[3], found[1])
            own = found[4] or str(year)
            if len(own) == 2:
                own = ("20" if own < "70" else "19") + own
            spelled.append(f"{own}-{month}-{day}")
        elif re.search(_MONTH, text, re.IGNORECASE) and re.search(r"\d\D+\d|\d{4}", text):
            with warnings.catch_warnings(action="ignore"):
                spelled.append(str(pd.to_datetime(text, errors="coerce", dayfirst=True))[:10])
        else:
            spelled.append(text.replace(". ", ".").rstrip(".") if len(text) > 6 else "")
    days = pd.to_datetime(spelled, format="ISO8601", errors="coerce")
    return days.where((days.year > 1700) & (days.year < 2262)).as_unit("ns")


def _with_clocks(days: pd.DatetimeIndex, cells: Sequence[str]) -> Stamps:
    codes, texts = distinct(cells)
    seconds, offsets = np.full((2, len(texts)), np.nan)
    for at, text in enumerate(texts):
        seconds[at], offsets[at] = _clock(text)
    if np.isnan(seconds).any():
        index = int(np.isnan(seconds)[codes].argmax())
        raise CellError(f"`{cells[index][:40]}` is not a time of day. {_SHOWN}", index)
    stamps = Stamps(days, _as_durations(seconds[codes]))
    lacking = np.isnan(offsets)
    if lacking.all():
        return stamps
    if lacking.any():
        index = int(lacking[codes].argmax())
        raise CellError("its time has no offset from UTC, and others have. Give it one.", index)
    return replace(stamps, offsets=_as_durations(offsets[codes]))


def _match_clock(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _CLOCK.fullmatch(_RANGE.sub(r"\1", text))


def _clock(text: str) -> tuple[float, float]:
    """Return a time of day and its offset from UTC in seconds, with NaN for what is not there."""
    if re.fullmatch(r"0?[.,]\d{3,}|0[.,]\d+|[01]|", text):  # a spreadsheet's share of a day
        return 86400 * float(text.replace(",", ".") or 0), np.nan
    found = _match_clock(text)
    if not found:
        return np.nan, np.nan
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] in "pP" else 0)
    seconds = 3600 * hour + 60 * minute + float((found["second"] or "0").replace(",", "."))
    if minute > 59 or seconds > 25 * 3600:
        return np.nan, np.nan
    if found["sign"]:
        offset = 3600 * int(found["ahead"]) + 60 * int(found["more"] or 0)
        return seconds, offset if found["sign"] == "+" else -offset
    return seconds, 3600 * _ZONES[found["zone"].upper()] if found["zone"] else np.nan


def _with_numbers(days: pd.DatetimeIndex, cells: Sequence[str]) -> Stamps:
    """Read a day's hours or shorter periods by their numbers, or times written as `1830`."""
    codes, texts = distinct(cells)
    numbers = np.array([int(found[1]) for found in map(_NUMBERED.fullmatch, texts) if found])
    highest = numbers.max()
    if highest > 300 and (numbers % 100 < 60).all():
        return Stamps(days, _as_durations((3600 * (numbers // 100) + 60 * (numbers % 100))[codes]))
    # A day on which the clocks go back has an hour more.
    in_a_day = next((count for count in (24, 48, 96, 144, 288) if highest <= count * 25 / 24), 0)
    if not in_a_day:
        index = int(numbers[codes].argmax())
        raise CellError(f"`{cells[index]}` is not an hour or a period of a day. {_SHOWN}", index)
    clock = _as_durations(numbers[codes] * 86400 / in_a_day)
    return Stamps(
        days, clock, numbered_from_one=numbers.min() > 0 and highest >= in_a_day * 23 / 24
    )


def _counted_stamps(cells: Sequence[str]) -> Stamps | None:
    """Read times that are numbers: a spreadsheet's days, Unix time, or digits as in `20300131`."""
    if not re.fullmatch(r"\d{5,}([.,]\d+)?", cells[0]):
        return None
    numbers = pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce")
    first, offsets = numbers[0], None
    patterns = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
    if len(cells[0]) in patterns and cells[0].isdigit() and cells[0].startswith(("19", "20")):
        times = pd.to_datetime(list(cells), format=patterns[len(cells[0])], errors="coerce")
        if times.hasnans and len(cells[0]) == 10:
            times = None  # Unix time of the 2030s
    else:
        times = None
    if times is None:
        if first < 1e5:
            seconds = (numbers - 25569) * 86400  # a spreadsheet's day 25,569 is 1 January 1970
        else:
            seconds = numbers / (1000 if first > 1e11 else 1)
            offsets = _as_durations(np.zeros(len(cells)))
        times = pd.to_datetime(np.where(abs(seconds) < 8e9, seconds, np.nan).round(), unit="s")
    if times.hasnans:
        index = int(times.isna().argmax())
        raise CellError(f"`{cells[index][:40]}` is not a time. {_SHOWN}", index)
    days = times.as_unit("ns").normalize()
    return Stamps(days, times - days, offsets)


def _as_durations(seconds: np.ndarray) -> pd.TimedeltaIndex:
    """Round to the second, since spreadsheets hold times as inexact shares of a day."""
    whole = np.round(seconds).astype("int64").astype("timedelta64[s]")
    return pd.TimedeltaIndex(whole).as_unit("ns")
