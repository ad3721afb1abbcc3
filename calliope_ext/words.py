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
    """At least `digits` significant digits, and all of those before the point."""
    if not math.isfinite(value):
        return "unlimited"
    if 0 < abs(value) < 1e-5:
        return _minus(f"{value:.1e}")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value + 0.0:,.{decimals}f}"
    return _minus(text.rstrip("0").removesuffix(".") if decimals else text)


def cost(value: float) -> str:
    return amount(value, 4)


def money(value: float) -> str:
    """With its cents, where those matter."""
    return hundredths(value).removesuffix(".00") if 1 <= abs(value) < 1000 else cost(value)


def precise(value: float) -> str:
    """Enough to tell an objective from its bound."""
    return amount(value, 6)


def signed(value: float) -> str:
    return ("+" if value > 0 else "") + amount(value)


def whole(value: float) -> str:
    return _minus(f"{round(value):,}")


def signed_whole(value: float) -> str:
    return ("+" if round(value) > 0 else "") + whole(value)


def tenths(value: float) -> str:
    return _minus(f"{round(value, 1) + 0.0:,.1f}")


def hundredths(value: float) -> str:
    return _minus(f"{round(value, 2) + 0.0:,.2f}")


def percent(fraction: float) -> str:
    return _minus(f"{100 * fraction:,.{2 if abs(fraction) < 0.01 else 1}f}%")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{amount(seconds, 2)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def span(hours: float) -> str:
    """A horizon, as `24 hours`, `7 days` or `2 years`."""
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
    *most, last = list(words) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def _minus(text: str) -> str:
    return text.replace("-", "−")
