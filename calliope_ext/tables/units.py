"""The units of datasheets. pint does the arithmetic, and is imported only for that.

The registry is our own: here a ton is of refrigeration, case does not count, and `MW` is never a
milliwatt. It also loads in a hundredth of the time of pint's.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from calliope_ext.tables.vocabulary import QUALIFIERS, Words

BTU_PER_WH = 3.412141633

_DEFINITIONS = {
    "kj": "[energy]",
    "s sec": "[time]",
    "kg": "[mass]",
    "m3": "[volume]",
    "m2": "[area]",
    "minute": "60 * s",
    "h hr hour hrs hours": "3600 * s",
    "day24": "24 * h",
    "kw kilowatt kilowatts kwp": "kj / s",
    "w watt watts": "kw / 1000",
    "mw megawatt megawatts mwp": "1000 * kw",
    "gw": "1000 * mw",
    "kwh": "kw * h",
    "wh": "w * h",
    "mwh": "mw * h",
    "gwh": "gw * h",
    "j": "kj / 1000",
    "mj": "1000 * kj",
    "gj": "1000 * mj",
    "kcal": "4.1868 * kj",
    "gcal": "1e6 * kcal",
    "btu": "1.05505585262 * kj",
    "kbtu": "1000 * btu",
    "mmbtu": "1e6 * btu",
    "therm therms": "1e5 * btu",
    "dth dekatherm dekatherms decatherm decatherms": "10 * therm",
    "btuh": "btu / h",
    "mbh kbtuh mbtuh": "kbtu / h",
    "mmbh mmbtuh": "mmbtu / h",
    "ton tons tr rt tonr usrt": "12000 * btu / h",
    "tonh trh rth tonhr tonhrs": "ton * h",
    "hp horsepower": "0.74569987 * kw",
    "bohp": "33475 * btu / h",
    "hph": "hp * h",
    "g": "kg / 1000",
    "t tonne tonnes": "1000 * kg",
    "lb lbs": "0.45359237 * kg",
    "l litre litres liter liters": "m3 / 1000",
    "gal gallon gallons": "3.785411784 * l",
    "ft3 cf": "0.028316846592 * m3",
    "ccf": "100 * ft3",
    # Amounts of gas, by their volume at 0 °C: normal is at 0 °C, standard at 15 °C or 60 °F.
    "nm3 mn3 m3n": "m3",
    "sm3 scm": "273.15 / 288.15 * nm3",
    "scf": "273.15 / 288.706 * ft3",
    "mscf": "1000 * scf",
    "mmscf": "1e6 * scf",
    "scfh": "scf / h",
    "scfm": "scf / minute",
    "gph": "gal / h",
    "gpm": "gal / minute",
    "lph": "l / h",
    "cfh": "ft3 / h",
    "cfm": "ft3 / minute",
    "thousand": "1000",
}
_NAMES = {alias: names.split()[0] for names in _DEFINITIONS for alias in names.split()}
_CASED = "W kW MW GW Wh kWh MWh GWh J kJ MJ GJ Gcal Btu kBtu MMBtu Btuh MBH MMBH Nm3 Sm3 BoHP"
_SHOWN = {name.casefold(): name for name in _CASED.split()} | {"day24": "day"}
_GAS_AT = {"nm3": 1.0, "sm3": 288.15 / 273.15}
_GAS_AT |= dict.fromkeys(("scf", "mscf", "mmscf", "scfh", "scfm"), 288.706 / 273.15)
_SPELLINGS = {
    r"\bboiler ?(?:b?hp|horsepower)\b": "bohp",
    r"\bper\b": "/",
    r"\^|\b0 ?(?:-|–|\.+|to) ?1(?:00)?\b": "",
    r"(?<=/) ?min\b": "minute",
    r"(?<=/) ?d(?:ay)?\b": "day24",
    r"\bmbtu ?/ ?hr?\b": "mbh",
    r"\btons? ?/ ?hr?\b": "t/h",
}
_SUFFIXES = {"e": "el", "el": "el", "elec": "el", "th": "th", "t": "th", "r": "cooling"}
_SUFFIXES |= {"i": "input", "c": "cooling", "f": "fuel", "lhv": "lhv", "hhv": "hhv"}
_SUFFIXED = re.compile(rf"([kmg]?wh?)({'|'.join(_SUFFIXES)})|([eib])([km]wh?)")
_DEGREES = re.compile(r"\W?(?:deg(?:rees?)?[ ._]?|o)? ?(c|f|k|celsius|fahrenheit|kelvin)")

Dimension = Literal["power", "energy", "ratio", "rate", "per energy", "energy per", "other"]
"""`rate` is a mass or a volume per time; `per energy` one per energy; `energy per` its inverse."""


@dataclass(frozen=True)
class PhysicalUnit:
    """The product of `top` over that of `bottom`."""

    top: tuple[str, ...] = ()
    bottom: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.top or self.bottom)

    def __str__(self) -> str:
        top, bottom = (
            [_SHOWN.get(name, name) for name in side] for side in (self.top, self.bottom)
        )
        return "/".join(["·".join(top), *bottom])

    @property
    def is_temperature(self) -> bool:
        return self in (CELSIUS, FAHRENHEIT, KELVIN)

    @property
    def dimension(self) -> Dimension:
        if not self or self == PERCENT or self.is_temperature:
            return "other"
        kinds: dict[Dimension, list[str]] = {
            "power": ["kw"],
            "energy": ["kwh"],
            "ratio": ["kw/kw"],
            "rate": ["kg/h", "m3/h"],
            "per energy": ["kg/kwh", "m3/kwh"],
            "energy per": ["kwh/kg", "kwh/m3"],
        }
        found = (kind for kind, likes in kinds.items() if any(map(self.factor, likes)))
        return next(found, "other")

    @property
    def kilowatts(self) -> float | None:
        """What one of this unit is in kW; an energy counts as one an hour."""
        return self.factor("kw") or self.factor("kwh")

    @property
    def gas_expansion(self) -> float | None:
        """Where it names a state of a gas: the volume there for each unit of that at 0 °C."""
        return next((_GAS_AT[name] for name in self.top + self.bottom if name in _GAS_AT), None)

    def factor(self, target: str, times: "PhysicalUnit | None" = None) -> float | None:
        """What one of this unit, `times` another, is in `target`; None if they do not convert."""
        if not self or self == PERCENT or self.is_temperature:
            return None
        ratio = (
            _quantity(self) * _quantity(times or PhysicalUnit()) / _registry().Quantity(1, target)
        )
        return None if ratio.dimensionality else float(ratio.to_root_units().magnitude)

    def inverse(self) -> "PhysicalUnit":
        return PhysicalUnit(self.bottom, self.top)


PERCENT, CELSIUS, FAHRENHEIT, KELVIN = (PhysicalUnit((name,)) for name in ("%", "°C", "°F", "K"))


@cache
def parse_unit(text: str) -> tuple[PhysicalUnit, Words] | None:
    """The unit in a text, which may be none, and the words around it. None if any is unknown."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    if degrees := _DEGREES.fullmatch(text):
        return {"c": CELSIUS, "f": FAHRENHEIT, "k": KELVIN}[degrees[1][0]], frozenset()
    text = re.sub(r"([^\W_]+)_(?=([^\W_]+))", _snake_case, text)
    for spelling, plainly in _SPELLINGS.items():
        text = re.sub(spelling, plainly, text)
    sides: list[list[str]] = [[], []]
    words = set()
    for place, part in enumerate(text.split("/")):
        for token in re.findall(r"[^\W_]+|%", part):
            if suffixed := _SUFFIXED.fullmatch(token):
                token = suffixed[1] or suffixed[4]
                word = _SUFFIXES.get(suffixed[2] or suffixed[3], "mechanical")
                words.add(f"per {word}" if place else word)
            if token in _NAMES:
                sides[place > 0].append(_NAMES[token])
            elif token in ("%", "percent", "pct"):
                sides[0].append("%")
            elif token in QUALIFIERS or token in ("e", "1"):
                words.add(token)
            else:
                return None
    unit = PhysicalUnit(*map(tuple, sides))
    return None if "%" in unit.top and unit != PERCENT else (unit, frozenset(words))


def _snake_case(pair: re.Match[str]) -> str:
    """`_` between two units stands for `/`, as in `mmbtu_hr`, but `kw_h` is an energy."""
    top, bottom = (_NAMES.get(name) for name in pair.groups())
    is_energy = top in ("w", "kw", "mw", "gw") and bottom == "h"
    return pair[1] + ("/" if top and bottom and not is_energy else " ")


def to_celsius(values: Any, unit: PhysicalUnit) -> Any:
    """Temperatures in °C. Those without a unit are taken as they are."""
    if unit == FAHRENHEIT:
        return (values - 32) / 1.8
    return values - 273.15 if unit == KELVIN else values


@cache
def _quantity(unit: PhysicalUnit) -> Any:
    quantity = _registry().Quantity(1.0)
    for power, names in ((1, unit.top), (-1, unit.bottom)):
        for name in names:
            quantity = quantity * _registry().Quantity(1.0, name) ** power
    return quantity


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    for names, definition in _DEFINITIONS.items():
        registry.define(f"{names.split()[0]} = {definition}")
    return registry
