"""The keys by which a model names a series in a file."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, ConfigDict, FiniteFloat

from calliope_ext.tables.names import plain
from calliope_ext.tables.settings import CheckedKeys
from calliope_ext.tables.times import DateOrder


def _duration(value: Any) -> pd.Timedelta:
    found = re.fullmatch(
        r"(\d{1,6}(?:\.\d+)?) ?(s|m|h|d)(?:ec|in|r|our|ay|inute|econd)?s?", str(value).lower()
    )
    if not found or not 0 < float(found[1]) < 1e5:
        raise ValueError(f"`{value}` is no length of time. Write it as `15 min`, `2 h` or `1 d`.")
    return pd.Timedelta(float(found[1]), unit={"m": "min", "d": "D"}.get(found[2], found[2]))


def _moment(value: Any) -> pd.Timestamp:
    time = pd.to_datetime(str(value), format="ISO8601", errors="coerce")
    if pd.isna(time) or time.tzinfo or not 1700 < time.year < 2200:
        raise ValueError(f"`{value}` is not a time. Write it as `2030-01-31 18:00`.")
    return time.as_unit("ns")


def _zone(name: str) -> str:
    try:
        datetime.now(ZoneInfo(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"`{name}` is no time zone. Write it as `America/Chicago`.") from None
    return name


_LOOSELY = BeforeValidator(lambda value: plain(str(value)))
Duration = Annotated[pd.Timedelta, BeforeValidator(_duration)]


class FileKeys(CheckedKeys):
    """What settles how any long table is read."""

    sheet: str | None = None
    dates: Annotated[DateOrder, _LOOSELY] | None = None
    decimal: Literal[".", ","] | None = None


class MeterKeys(FileKeys):
    """One series. docs/site-data.md says what each key means."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    file: str
    column: str | None = None
    select: dict[str, str] | None = None
    unit: str | None = None
    scale: FiniteFloat = 1.0
    stamps: Annotated[Literal["start", "end"], _LOOSELY] | None = None
    start: Annotated[pd.Timestamp, BeforeValidator(_moment)] | None = None
    step: Duration | None = None
    fill: Duration | None = None
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    cumulative: bool | None = None
