"""Numbers and lists as a reader would write them."""

import math
import re
from collections.abc import Iterable

STATUSES = {
    "solved": "solved",
    "time_limit": "stopped early",
    "checkpoint": "unfinished",
    "stalled": "stalled short of the gap",
    "infeasible": "infeasible",
    "no_solution": "no solution",
    "shape_refused": "refused",
    "invalid": "invalid model",
    "crashed": "crashed",
}


def amount(value: float, digits: int = 3) -> str:
    """Write a number with at least `digits` significant digits, and all before the point."""
    if not math.isfinite(value):
        return "unlimited"
    if 0 < abs(value) < 1e-5:
        return _minus(f"{value:.1e}")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value + 0.0:,.{decimals}f}"
    return _minus(text.rstrip("0").removesuffix(".") if decimals else text)


def cost(value: float) -> str:
    """Write a cost to four significant digits, or to the unit."""
    return amount(value, 4)


def money(value: float) -> str:
    """Write a cost with its cents, where those matter."""
    return hundredths(value).removesuffix(".00") if 1 <= abs(value) < 1000 else cost(value)


def precise(value: float) -> str:
    """Write a number with enough digits to tell an objective from its bound."""
    return amount(value, 6)


def signed(value: float) -> str:
    """Write an `amount` with its sign, even if that is plus."""
    return ("+" if value > 0 else "") + amount(value)


def whole(value: float) -> str:
    """Write a number rounded to the unit."""
    return _minus(f"{round(value):,}")


def year(value: float) -> str:
    """Write a year, with no mark for thousands."""
    return f"{value:.0f}"


def signed_whole(value: float) -> str:
    """Write a `whole` number with its sign, even if that is plus."""
    return ("+" if round(value) > 0 else "") + whole(value)


def tenths(value: float) -> str:
    """Write a number with one decimal."""
    return _minus(f"{round(value, 1) + 0.0:,.1f}")


def hundredths(value: float) -> str:
    """Write a number with two decimals."""
    return _minus(f"{round(value, 2) + 0.0:,.2f}")


def percent(fraction: float) -> str:
    """Write a fraction as a percentage."""
    decimals = 2 if abs(fraction) < 0.01 else 1
    return _minus(f"{100 * fraction:,.{decimals}f}%")


def duration(seconds: float) -> str:
    """Write a time in seconds, minutes or hours, as suits its length."""
    if seconds < 120:
        return f"{amount(seconds, 2)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def span(hours: float) -> str:
    """Write a length of time, as `24 hours`, `7 days` or `2 years`."""
    if hours < 48:
        count, unit = amount(hours), "hour"
    elif hours < 2 * 8760:
        count, unit = amount(hours / 24), "day"
    else:
        count, unit = amount(hours / 8760), "year"
    return f"{count} {unit}" if count == "1" else f"{count} {unit}s"


def cost_class(name: str) -> str:
    """A cost class's name as a title."""
    return in_words(name[:1].upper() + name[1:])


def in_words(name: str) -> str:
    """A parameter's name as words: `peak_co2` is `peak CO₂`."""
    return re.sub(r"(?i)\bco2", "CO₂", name.replace("_", " "))


def listed(words: Iterable[str]) -> str:
    """Join words as `a, b and c`, or say `none`."""
    *most, last = list(words) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def _minus(text: str) -> str:
    return text.replace("-", "−")
