"""From times with offsets or daylight saving to one clock that never jumps: standard time."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from calliope_ext.tables.times import DAY, HOUR, Stamps

_RULES = (
    *("America/New_York", "Europe/Berlin", "Europe/London", "Europe/Athens"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem"),
)
"""One zone for each common rule of daylight saving, as a wall clock shows it."""


def standard_offset(zone: str, year: int) -> pd.Timedelta:
    """Return a time zone's offset from UTC in winter."""
    return pd.Timedelta(min(pd.Timestamp(year, month, 15, tz=zone).utcoffset() for month in (1, 7)))


def in_standard_time(
    stamps: Stamps, back: pd.Timedelta, zone: str | None = None
) -> tuple[pd.DatetimeIndex, pd.Timedelta | None]:
    """Return the times without daylight saving, and their offset from UTC if that is known.

    Without offsets or a zone, daylight saving shows as an hour that is skipped or repeated on
    just the night that some region changes its clocks. A time that was skipped becomes NaT.

    Args:
        stamps: The times as written, in the file's order.
        back: The step's length if they mark the ends of intervals, and else zero.
        zone: The site's time zone, if the user has named it.
    """
    times = stamps.times
    winter = standard_offset(zone, times[0].year) if zone else None
    if stamps.offsets is not None:
        if winter is None:
            winter = stamps.offsets.min()
        return times - stamps.offsets + winter, winter
    if zone:
        options = list(_readings(stamps, back, zone))
    else:
        faults = _uneven(times, by_an_hour=True)
        near = [rule for rule in _RULES if _changes_near(rule, faults)]
        options = [one for rule in near for one in _readings(stamps, back, rule)]
        options = [one for one in options if (one - times).nunique() > 1]
        if not options:
            return times, None
        options.append(times)
    return min(options, key=lambda one: (len(_uneven(one)), one.isna().sum())), winter


def _readings(stamps: Stamps, back: pd.Timedelta, zone: str) -> Iterator[pd.DatetimeIndex]:
    """Yield the times in a zone's standard time, by each way that files count across a change."""
    times = stamps.times
    winter = standard_offset(zone, times[0].year)
    is_summer = ~times.duplicated(keep="first" if times[0] <= times[-1] else "last")

    def converted(local: pd.DatetimeIndex) -> pd.DatetimeIndex:
        aware = local.tz_localize(ZoneInfo(zone), ambiguous=is_summer, nonexistent="NaT")
        return aware.tz_convert(None) + winter

    yield converted(times - back) + back
    if back:  # the end of the last hour before a change may be on either clock
        yield converted(times)
    if stamps.numbered_from_one:  # so that a day has 23 or 25 hours
        yield converted(stamps.days) + stamps.clock


def _uneven(times: pd.DatetimeIndex, by_an_hour: bool = False) -> pd.DatetimeIndex:
    """Return the times that are repeated, or that an unusual step follows.

    With `by_an_hour`, a step counts only if it is just an hour too long, as a change of clocks is.
    """
    ordered = times.dropna().sort_values().as_unit("ns")
    steps = np.diff(ordered.to_numpy()).astype("int64")
    if not steps.any():
        return ordered[:0]
    usual = np.quantile(steps[steps > 0], 0.5, method="lower")
    if by_an_hour:
        return ordered[:-1][(steps == 0) | (steps == usual + HOUR.value)]
    return ordered[:-1][abs(steps - usual) > min(usual, HOUR.value) / 2]


def _changes_near(zone: str, times: pd.DatetimeIndex) -> bool:
    """Tell whether a zone changes its clocks within a day of any of the times."""
    noons = times.normalize().unique() + DAY / 2
    before, after = (
        (noons + shift).tz_localize(ZoneInfo(zone), "NaT", "NaT") for shift in (-DAY, DAY)
    )
    return bool((abs(after - before - 2 * DAY) > pd.Timedelta(0)).any())
