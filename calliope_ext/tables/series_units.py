"""The unit of a series, and its conversion to a model's units of power, energy and price."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.tables.headings import parse_heading
from calliope_ext.tables.units import PERCENT, PhysicalUnit, parse_unit

HOURS = PhysicalUnit(("h",))

_ENERGY = r"[kmg]?wh|therms?|dth|mmbtu|kbtu|[mg]j"
_PRICE = re.compile(
    rf"(?i)([^\s_(\[/]*)(?:[ _]?co2e?q?)?(?: ?/ ?|[ _]per[ _]|_)({_ENERGY})(?![^\W_])"
)
_MONEY = re.compile(r"(?i).*[$€£¥]|eur|euros?|usd|gbp|chf|dkk|sek|nok|aud|cad")
_CENTS = re.compile(r"(?i)€?c|ct|cents?|¢|p|pence|rp|øre|öre")
_MASS = re.compile(r"(?i)(g|kg|t|tonnes?|lbs?) ?(?:co2.*)?")
_WORD = re.compile(
    rf"(?i)(?<![^\W_])(?<!\d[ _])({_ENERGY}|[kmg]w|mbh|tons|ton[ _-]?h(?:ou)?rs?)(?![^\W_])"
)
_NO_ENERGY = re.compile(r"(?i)(?<![^\W_])([km]?var?h?|mbtu(?! ?/ ?h)|mcf|amps?)(?![^\W_])")


@dataclass(frozen=True)
class SeriesUnit:
    """A unit as a file or a model writes it. A price has a `per`, and perhaps no `unit`."""

    text: str = ""
    """Empty where none is written. One that is written may yet be unknown, and have no `unit`."""
    unit: PhysicalUnit = field(default_factory=PhysicalUnit)
    per: PhysicalUnit = field(default_factory=PhysicalUnit)
    is_cents: bool = False

    @classmethod
    def of(cls, headings: Iterable[str], given: str | None, source: str) -> Self:
        """Return the unit that the user has `given`, or else the first that the headings state."""
        found = [cls.in_heading(heading) for heading in headings]
        known = [one for one in found if one.is_known]
        written = next(iter(known or [one for one in found if one.text]), cls())
        if given is None:
            return written
        own = cls.in_heading(f"({given})")
        if not own.is_known and given.strip() not in ("1", "-", ""):
            raise InputError(f"`unit: {given}` is not known. Give one such as kW, kWh or therm.")
        if written.is_known and (written.unit, written.per) != (own.unit, own.per):
            message = f"{source} is taken in `unit: {given}`, though the file says {written.text}."
            warnings.warn(message, PartLoadWarning, stacklevel=2)
        return own if own.is_known else cls()

    @classmethod
    def in_heading(cls, heading: str) -> Self:
        """Find the unit in `Import (kWh)`, `load_MW`, `kWh delivered` or `Price (ct/kWh)`."""
        heading = unicodedata.normalize("NFKC", heading[:200])
        heading = re.sub(r"(?i)(?<![^\W_])([kmg])[ _](wh?)(?![^\W_])", r"\1\2", heading)  # `k Wh`
        price = _PRICE.search(heading)
        if price:
            top, mass = price[1], _MASS.fullmatch(price[1])
            is_cents = bool(_CENTS.fullmatch(top))
            if mass or is_cents or _MONEY.fullmatch(top) or ("/" in price[0] and not _unit(top)):
                text = f"{top}/{price[2]}"
                return cls(text, _unit(mass[1] if mass else ""), _unit(price[2]), is_cents)
        if other := _NO_ENERGY.search(heading):
            return cls(other[1])
        parsed = parse_heading(heading)
        unit = parsed.unit or _unit(heading)
        if not unit and not re.search(r"/|\bper\b", parsed.unknown):
            units = {_unit(word) for word in _WORD.findall(heading)}
            unit = units.pop() if len(units) == 1 else unit
        if unit:
            return cls(str(unit), unit)
        return cls(parsed.unknown if "/" in parsed.unknown else "")

    @property
    def is_known(self) -> bool:
        return bool(self.unit or self.per)

    @property
    def is_share(self) -> bool:
        """Whether it is a percentage, or a ratio such as kW/kWp."""
        return self.unit == PERCENT or (not self.per and self.unit.dimension == "ratio")

    @property
    def is_rate(self) -> bool:
        """Whether a value holds at each moment of its step, and is no sum over the step."""
        is_level = bool(self.per) or self.is_share or self.unit.is_temperature
        return is_level or self.unit.dimension in ("power", "rate")


def conversion(unit: PhysicalUnit, target: PhysicalUnit) -> float | None:
    """Return how many of the `target` one of a unit is, or None if they do not convert."""
    return unit.factor("kw/kw", target.inverse())


def times_hours(unit: PhysicalUnit) -> PhysicalUnit:
    """Return the unit of what a rate adds up to in an hour."""
    return PhysicalUnit(unit.top + HOURS.top, unit.bottom)


def _unit(text: str) -> PhysicalUnit:
    parsed = parse_unit(text)
    return parsed[0] if parsed else PhysicalUnit()
