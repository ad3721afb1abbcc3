"""A tariff as a modeller writes it in YAML, checked, with all of its faults in one refusal."""

import calendar
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from calliope_ext.errors import Faults, InputError, concerning, shortened
from calliope_ext.mip.matrix.problem import Bools
from calliope_ext.model.tariffs.terms import (
    ALL_MONTHS,
    DAY,
    Amounts,
    Metering,
    Ratchet,
    Rate,
    Tariff,
    Tiers,
)
from calliope_ext.tables.names import listed, plain, suggestion

MOST_ROWS, MOST_TIERS = 500, 50

TARIFF_KEYS = (
    *("name", "standing", "minimum", "energy", "demand", "export"),
    *("metering", "shared_tiers", "demand_window"),
)
_RATE_KEYS = ("name", "price", "tiers", "months", "days", "hours")
_KEYS = {
    "energy": (*_RATE_KEYS, "up_to_per"),
    "demand": (*_RATE_KEYS, "price_per", "ratchet", "ratchet_months", "look_back"),
    "export": (*_RATE_KEYS, "up_to_per"),
}
_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_GROUPS_OF_DAYS = {
    **dict.fromkeys(("weekday", "weekdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(calendar.SATURDAY, 7)),
    "all": range(7),
}

Parser = Callable[[Any], Any]


def parse_tariff(data: Any) -> Tariff:
    """The tariff that a mapping in our format describes.

    Raises:
        InputError: With every fault that the mapping has.
    """
    parsers: dict[str, Parser] = {
        "name": str,
        "standing": _amounts,
        "minimum": _amounts,
        **{charge: partial(_rates, charge) for charge in _KEYS},
        "metering": partial(_choice, get_args(Metering)),
        "shared_tiers": _flag,
        "demand_window": _positive,
    }
    given = _fields(data, parsers)
    tariff = Tariff(
        name=given.get("name", ""),
        standing=given.get("standing", Amounts()),
        minimum=given.get("minimum", Amounts()),
        energy=given.get("energy", ()),
        demand=given.get("demand", ()),
        export=given.get("export", ()),
        metering=given.get("metering", "net_billing"),
        shared_tiers=given.get("shared_tiers", False),
        demand_window=given.get("demand_window"),
    )
    if not any(given.get(key) for key in ("standing", "minimum", *_KEYS)):
        raise InputError("it has no charge. Give it `standing`, `energy`, `demand` or `export`.")
    _check_metering(tariff)
    return tariff


def number(value: Any) -> float:
    """A finite number, which may be in quotes."""
    try:
        found = float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if isinstance(value, bool) or not math.isfinite(found):
        raise InputError(
            f"{shown(value)} is no number. Write one with a decimal point, and without a unit or "
            "a mark between thousands."
        )
    return found


def shown(value: Any) -> str:
    """A value of the user's, for a message."""
    return "an empty value" if value is None else f"`{shortened(str(value), 60)}`"


def _check_metering(tariff: Tariff) -> None:
    if tariff.metering == "sell_all" and not tariff.export:
        raise InputError("`metering: sell_all` needs a price under `export`.")
    if tariff.metering != "net_metering":
        return
    if tariff.export:
        raise InputError(
            "`metering: net_metering` credits export at the price of `energy`, so it has no use "
            "for `export`. Remove one of the two."
        )
    if not tariff.energy or any(min(rate.tiers.prices) < 0 for rate in tariff.energy):
        raise InputError("`metering: net_metering` needs prices under `energy`, of 0 or more.")


def _fields(data: Any, parsers: Mapping[str, Parser]) -> dict[str, Any]:
    """A mapping's values, each through the parser of its key."""
    if not isinstance(data, Mapping):
        raise InputError(f"{shown(data)} should have keys, of {listed(parsers)}.")
    fields = {}
    with Faults() as faults:
        for written, value in data.items():
            key = plain(str(written))
            if key not in parsers:
                faults.add(_unknown(str(written), value, parsers))
            elif key in fields:
                faults.add(f"`{key}` is given twice.")
            else:
                with faults.gathering(), concerning(f"`{key}`"):
                    fields[key] = parsers[key](value)
    return fields


def _unknown(key: str, value: Any, known: Collection[str]) -> str:
    if value is None and key.isdigit():
        return (
            f"a comma splits a number before `{key}`. Write decimals with a point, and thousands "
            "without a mark."
        )
    return f"there is no key {shown(key)}." + (
        suggestion(key, known) or f" The keys are {listed(known)}."
    )


def _items(value: Any, parse: Parser, what: str, most: int) -> list[Any]:
    """Each item of a list through `parse`. A single item needs no brackets."""
    items = value if isinstance(value, list) else [value]
    if len(items) > most:
        raise InputError(f"there are {len(items):,} {what}s, and the limit is {most}.")
    parsed = []
    with Faults() as faults:
        for position, item in enumerate(items, 1):
            with faults.gathering(), concerning(f"{what} {position}"):
                parsed.append(parse(item))
    return parsed


def _rates(charge: str, value: Any) -> tuple[Rate, ...]:
    rates = _items([] if value is None else value, partial(_rate, charge), "row", MOST_ROWS)
    return tuple(
        replace(rate, name=rate.name or f"row {position}") for position, rate in enumerate(rates, 1)
    )


def _rate(charge: str, data: Any) -> Rate:
    parsers: dict[str, Parser] = {
        "name": str,
        "price": lambda value: Tiers((number(value),)),
        "tiers": _tiers,
        "months": _months,
        "days": _days,
        "hours": _week,
        "up_to_per": lambda value: _items(value, partial(_choice, ("day", "peak")), "item", 2),
        "price_per": lambda value: [_choice(("day", "month"), value)],
        "ratchet": _share,
        "ratchet_months": _months,
        "look_back": _count,
    }
    if isinstance(data, int | float | str):
        data = {"price": data}
    given = _fields(data, {key: parsers[key] for key in _KEYS[charge]})
    if ("price" in given) == ("tiers" in given):
        raise InputError("give it either a `price` or `tiers`.")
    week = given.get("hours", np.ones((7, DAY), dtype=bool))
    week[[day for day in range(7) if day not in given.get("days", range(7))]] = False
    months = given.get("months", ALL_MONTHS)
    per = given.get("up_to_per") or given.get("price_per") or ()
    rate = Rate(
        name=given.get("name", ""),
        tiers=given.get("price") or given["tiers"],
        months=months,
        week=week.ravel(),
        per_day="day" in per,
        per_peak="peak" in per,
        ratchet=_ratchet(given, months),
    )
    _check_rate(charge, rate)
    return rate


def _check_rate(charge: str, rate: Rate) -> None:
    """A peak is only known to be at least the flows, so a higher one must never be cheaper."""
    if not rate.week.any():
        raise InputError("its `days` and `hours` have no time in common.")
    if charge == "demand" and min(rate.tiers.prices) < 0:
        raise InputError(
            "a demand price below 0 would pay for a higher peak, which is not modelled."
        )
    if rate.per_peak and (charge == "export" or max(rate.tiers.steps, default=0) > 0):
        raise InputError(
            "tiers for each unit of the peak (kWh/kW) are modelled only for energy prices that "
            "fall."
        )


def _ratchet(given: Mapping[str, Any], months: frozenset[int]) -> Ratchet | None:
    if "ratchet" not in given:
        if idle := [key for key in ("look_back", "ratchet_months") if key in given]:
            raise InputError(f"{listed(idle)} does nothing without a `ratchet`.")
        return None
    if not given["ratchet"]:
        return None
    months = given.get("ratchet_months", months)
    return Ratchet(given["ratchet"], months, given.get("look_back", math.inf))


def _tiers(value: Any) -> Tiers:
    parse = partial(_fields, parsers={"up_to": _positive, "price": number})
    tiers = _items(value, parse, "tier", MOST_TIERS)
    if not tiers or any("price" not in tier for tier in tiers):
        raise InputError("each tier needs a `price`.")
    if "up_to" in tiers[-1]:
        raise InputError("the last tier has an `up_to`. Add a tier with the `price` beyond it.")
    if any("up_to" not in tier for tier in tiers[:-1]):
        raise InputError("each tier but the last needs an `up_to`.")
    limits = tuple(tier["up_to"] for tier in tiers[:-1])
    if (np.diff(limits) <= 0).any():
        raise InputError("each `up_to` counts from 0, so it must be above the one before.")
    return Tiers(tuple(tier["price"] for tier in tiers), limits)


def _amounts(value: Any) -> Amounts:
    if isinstance(value, Mapping):
        return Amounts(**_fields(value, dict.fromkeys(("day", "month", "year"), number)))
    return Amounts(month=number(value))


def _months(value: Any) -> frozenset[int]:
    numbers = {f"{month:0{digits}}": [month - 1] for month in ALL_MONTHS for digits in (1, 2)}
    hint = "is no month. Give a number from 1 to 12, a name, or a range such as `jun-sep`."
    found = _named(value, _MONTHS.split(), numbers | {"all": range(12)}, hint)
    return frozenset(position + 1 for position in found)


def _days(value: Any) -> set[int]:
    hint = "is no day. Give `weekdays`, `weekends`, a name, or a range such as `mon-sat`."
    return _named(value, _DAYS.split(), _GROUPS_OF_DAYS, hint)


def _named(
    value: Any, names: Sequence[str], others: Mapping[str, Sequence[int]], hint: str
) -> set[int]:
    """The positions in a cycle that a list names, by the starts of `names` or by ranges."""

    def positions(word: str, item: Any) -> Sequence[int]:
        starting = [at for at, name in enumerate(names) if len(word) > 2 and name.startswith(word)]
        if not (word in others or starting):
            raise InputError(f"{shown(item)} {hint}")
        return others.get(word, starting)

    if value == []:
        raise InputError("the list is empty. Leave the key out to mean all.")
    found: set[int] = set()
    for item in value if isinstance(value, list) else [value]:
        first, *last = re.split(r"\s*[-–]\s*", str(item).strip().casefold(), maxsplit=1)
        found.update(positions(first, item))
        if last:
            start, end = positions(first, item)[0], positions(last[0], item)[-1]
            length = (end - start) % len(names)
            found.update((start + ahead) % len(names) for ahead in range(length + 1))
    return found


def _week(value: Any) -> Bools:
    """By day and minute. A mapping gives different days their own hours."""
    week = np.zeros((7, DAY), dtype=bool)
    for days, hours in (value if isinstance(value, Mapping) else {"all": value}).items():
        is_nested = isinstance(hours, list) and all(isinstance(one, list) for one in hours)
        for span in hours if is_nested else [hours]:
            week[sorted(_days(days))] |= _minutes(span)
    return week


def _minutes(span: Any) -> Bools:
    if not isinstance(span, list) or len(span) != 2:
        raise InputError(
            f"{shown(span)} is not a start and an end. Write `[12, 18]` for 12:00 up to 18:00, or "
            "`[[7, 10], [17, 20]]` for two stretches."
        )
    start, end = map(_minute_of_day, span)
    if start == end:
        raise InputError(f"{shown(span)} ends where it starts. The whole day is `[0, 24]`.")
    minutes = np.arange(DAY)
    if start < end:
        return (minutes >= start) & (minutes < end)
    return (minutes >= start) | (minutes < end)


def _minute_of_day(value: Any) -> int:
    clock = re.fullmatch(r"(\d\d?):([0-5]\d)(?::00)?", str(value).strip())
    minute = 60 * int(clock[1]) + int(clock[2]) if clock else 60 * number(value)
    if not 0 <= minute <= DAY:
        raise InputError(f"{shown(value)} is no time of day. Give 0 to 24, or a time like `07:30`.")
    return round(minute)


def _share(value: Any) -> float:
    is_percentage = isinstance(value, str) and value.strip().endswith("%")
    share = number(value.strip()[:-1]) / 100 if is_percentage else number(value)
    if not 0 <= share <= 1:
        raise InputError(f"{shown(value)} is no share from 0 to 1. Write 80% as `0.8`.")
    return share


def _positive(value: Any) -> float:
    if number(value) <= 0:
        raise InputError(f"{shown(value)} must be above 0.")
    return number(value)


def _count(value: Any) -> int:
    if not _positive(value).is_integer():
        raise InputError(f"{shown(value)} must be a whole number of months.")
    return int(number(value))


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{shown(value)} must be `true` or `false`.")
    return value


def _choice(choices: Sequence[str], value: Any) -> str:
    if plain(str(value)) not in choices:
        raise InputError(f"{shown(value)} is not one of {listed(choices)}.")
    return plain(str(value))
