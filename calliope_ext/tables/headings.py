"""What a column's header says: a name, a unit, and the kind of quantity."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.names import plain
from calliope_ext.tables.units import PERCENT, PhysicalUnit, parse_unit
from calliope_ext.tables.vocabulary import Side, Words, family_of, side_of, words_of

TEMPERATURE = re.compile(
    r"(?<![^\W_])(?<![.,/])(?:(?:\d+ ?/ ?)?(?P<value>[-+−–]?\d+(?:[.,]\d+)?) ?"
    r"(?P<unit>(?:[^\w\s%/,()]|o|deg ?)? ?[CF])"
    r"|(?P<source>[ABW])(?P<cold>[-−–]?\d+) ?/? ?W(?P<warm>\d+))(?![\w/])",
    re.IGNORECASE,
)
"""A temperature as in `35 °C` or `80/60 °C`, or a heat pump's two as in `A7/W35`."""

_LONGEST = 200
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_PERCENT = re.compile(r"%|(?<![^\W_])(?:percent(?:age)?|pct)(?![^\W_])", re.IGNORECASE)
_CARRIER = re.compile(r"(?i)[a-z]+_(?:\d+[cf]|(?:low|medium|high)_temp[a-z]*)")
_HORSEPOWER = re.compile(r"(?i)(?<![^\W_])(?:b?hp|horsepower)(?![^\W_])(?![ _]?steam)")
_FOOTNOTE = re.compile(r"[*†¹²³⁴⁵]+(?<![mtMT]³)|(?<=\s)\d\)$")
# A footnote's number, a standard or a tolerance.
_REMARK = re.compile(r"(?:note ?)?\d|(?:en|iso|ahri|ari|din) ?[\d /-]+|[+±]/?-? ?\d+ ?%")

Role = Literal["load", "efficiency", "consumption", "temperature", "machine", "extra", "flow"]
"""`consumption` is input over output. An `extra` says nothing of the curve."""


@dataclass(frozen=True)
class Heading:
    """A header as written, and its parts."""

    text: str
    name: str
    unit: PhysicalUnit = field(default_factory=PhysicalUnit)
    remarks: Words = frozenset()
    """The words in brackets or after the unit."""
    unknown: str = ""
    """What stands in brackets and is neither a unit nor a known word."""

    @cached_property
    def words(self) -> Words:
        return words_of(self.name) | self.remarks

    @cached_property
    def family(self) -> str | None:
        """The kind of carrier. Remarks count only where the name leaves it open."""
        own = family_of(words_of(self.name))
        if not self.name and self.unit == PhysicalUnit(("ton",)):
            return "cooling"
        return own if own not in (None, "power") or self._is_share else family_of(self.words)

    @property
    def side(self) -> Side | None:
        return side_of(words_of(self.name)) or (
            None if self._is_share or self.unit.bottom else side_of(self.remarks)
        )

    @property
    def key(self) -> str:
        """The name of the column's flow."""
        name = plain(self.name)
        if self.role == "load" and self.unit:
            name = "_".join([*sorted(words_of(name) & known.ENERGY), "output"])
        telling = set() if self._is_share else self.remarks & (known.ENERGY | known.GENERAL)
        if words_of(name) <= known.GENERAL and not (name == "power" and self.family != "heat"):
            name = "_".join(filter(None, [name, *sorted(telling - words_of(name))]))
        if self.is_heat_to_power:
            return "heat"
        return {"": self.family or "power", "eirfplr": "input"}.get(name, name)

    @cached_property
    def role(self) -> Role:
        return "flow" if is_carrier_name(self.text) else _role_of(self)

    @cached_property
    def rank(self) -> int | None:
        """How surely the column is the load, from 0 for certain; None if it cannot be."""
        is_absolute = bool(self.unit) and self.unit != PERCENT
        if self.role == "load":
            return int(is_absolute or family_of(words_of(self.name)) is not None)
        if self.role != "flow" or self.unknown or self.family in known.FUELS:
            return None
        if self.unit == PERCENT:
            return 2 if self.side == "out" or not self.name else None
        if self.unit.kilowatts:
            return 3 if self.side == "out" else 4
        return None

    @property
    def is_heat_to_power(self) -> bool:
        """Whether it is a CHP's ratio of heat to power, either way round."""
        own = words_of(self.name)
        return own >= {"heat", "power"} and bool(own & {"ratio", "to"})

    @property
    def _is_share(self) -> bool:
        return self.unit == PERCENT and "of" in self.remarks


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """The parts of `Load (%)`, `% Load`, `Gas, kW LHV`, `power_kw` and the like."""
    if is_carrier_name(text):
        return Heading(text, text)
    rest = _FOOTNOTE.sub("", " ".join(text[:_LONGEST].split()).lstrip("#' ")).rstrip(":' ")
    rest = TEMPERATURE.sub("", unicodedata.normalize("NFKC", rest))
    if words_of(rest) & known.BOILER and not words_of(rest) & known.MOTOR:
        rest = _HORSEPOWER.sub("BoHP", rest)
    unit, remarks = PhysicalUnit(), set[str]()
    unknown = "BHP" if "bhp" in words_of(rest) else ""  # brake or boiler horsepower
    for inside in _BRACKETS.findall(rest):
        parsed = parse_unit("" if _REMARK.fullmatch(inside.casefold().strip()) else inside)
        if parsed is None or (unit and parsed[0] and parsed[0] != unit):
            unknown = inside.strip()
        else:
            unit, remarks = unit or parsed[0], remarks | parsed[1]
    name, tail = _split_unit(" ".join(_BRACKETS.sub(" ", rest).split()))
    if tail and unit and tail[0] != unit:
        unknown = unknown or str(tail[0])
    elif tail:
        unit, remarks = tail[0], remarks | tail[1]
    name = re.sub(r"(?i)[\s,/:@_-]+(?:in|at)?$" if tail else r"(?i)\s+(?:at|@)$", "", name)
    return Heading(text, name.strip(" _,"), unit, frozenset(remarks), unknown)


def is_carrier_name(text: str) -> bool:
    """Whether a header is a model's name for a carrier, such as `heat_70C` or `heat_low_temp`."""
    return bool(_CARRIER.fullmatch(text)) and text.split("_")[0].casefold() in known.ENERGY


def _split_unit(text: str) -> tuple[str, tuple[PhysicalUnit, Words] | None]:
    """A unit without brackets: a percent sign anywhere, or another unit at the end."""
    if sign := _PERCENT.search(text):
        before, after = text[: sign.start()].strip(" _,/"), text[sign.end() :].strip(" _")
        if before and (parsed := parse_unit(f"% {after}")):
            return before, parsed
        words = after.casefold().replace("-", " ").split()
        if not before and known.RATED.intersection(words) and words[-1] in known.DRAWN:
            own = [word for word in words if word not in known.RATED | {"of", "load", "kw"}]
            return " ".join(own) or "power", (PERCENT, frozenset({"of", "rated"}))
        return f"{before} {after}".strip(), (PERCENT, frozenset())
    for start in (match.start() for match in re.finditer(r"(?<![^\s_,/:])[^\s_,/:]", text)):
        name, tail = text[:start], text[start:]
        first = re.split(r"[\s_/]", tail)[0]
        parsed, alone = parse_unit(tail), parse_unit(first)
        if name.endswith("/") and first.casefold() in ("ton", "tr", "rt"):  # half of a ratio
            continue
        if not (parsed and parsed[0] and (parsed[0].is_temperature or (alone and alone[0]))):
            continue
        if words_of(tail) & known.EFFICIENCY and not name:  # `Therm. eff.` is not in therms
            continue
        # A lone letter is more likely part of a carrier's name, as in `heat_c`.
        is_marked = re.search(r"(?:[,/]|\bin) ?$", name) or len(first) > 1 or "/" in tail
        is_warm = parsed[0].is_temperature and words_of(name) & (known.TEMPERATURE | {"t"})
        is_name = tail.casefold() in ("hr", "sec")  # heat rate, specific energy consumption
        if (is_marked or is_warm or (first == text != "T")) and not is_name:
            return name, parsed
    return text, None


def _role_of(heading: Heading) -> Role:
    """What cannot be told is a flow, since a carrier may have any name."""
    own, unit = words_of(heading.name), heading.unit
    if unit.is_temperature or (not (unit or heading.unknown) and _names_temperature(heading.name)):
        return "extra" if own & known.RESULTING_TEMPERATURE else "temperature"
    if heading.text.strip() == "#" or _is_no_flow(own, unit, bool(heading.unknown)):
        return "extra"
    if own & known.EFFICIENCY or "plf" in heading.remarks:
        return "efficiency"
    is_heat_rate = own >= {"heat", "rate"} and not own & (known.OUTPUT | {"input", "flow"})
    if is_heat_rate or own == {"hr"} or own & known.CONSUMPTION or (unit.bottom and not own):
        return "consumption"
    if _names_load(own, unit):
        return "load"
    if own & known.MACHINE and own <= known.MACHINE | known.REMARK | known.BESIDE_LOAD:
        return "flow" if own & known.GENERAL else "machine"
    return "extra" if own and own <= known.BOOKKEEPING and own != {"source"} else "flow"


def _names_temperature(name: str) -> bool:
    """`ambient` alone and `low_temp_heat` are carriers."""
    own, last = words_of(name), re.split(r"[\W_]+", name.casefold())[-1]
    if own <= known.PLACE | {"t"} and own & known.OUTDOOR_TEMPERATURE:
        return True
    if own == {"ambient"} or own & (known.NO_FLOW | known.EFFICIENCY):
        return False
    return bool(own & known.TEMPERATURE) and (family_of(own) is None or last in known.TEMPERATURE)


def _is_no_flow(own: Words, unit: PhysicalUnit, unit_unknown: bool) -> bool:
    """`high pressure steam` is a carrier, and so is `co2` unless it is in percent."""
    if own & known.NEVER_FLOW or own == {"power", "factor"}:
        return True
    if unit == PERCENT and own & known.NO_FLOW_IN_PERCENT:
        return True
    if not own & known.NO_FLOW:
        return False
    return not (family_of(own) and not unit_unknown and (not unit or unit.kilowatts))


def _names_load(own: Words, unit: PhysicalUnit) -> bool:
    if own & known.LOAD:
        return own <= known.LOAD | known.BESIDE_LOAD | known.ENERGY
    is_ratio = bool(own & known.RATIO and own & known.OF_RATING)
    return is_ratio and own <= known.BESIDE_LOAD and not unit.kilowatts
