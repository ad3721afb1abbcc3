"""The kind of quantity that a column's name and unit speak of."""

import re
from typing import Literal

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.quantities.units import PERCENT, Unit
from calliope_ext.curves.vocabulary import Words, family_of, words_of

Role = Literal["load", "efficiency", "consumption", "temperature", "machine", "extra", "flow"]
"""`consumption` is input over output. An `extra` says nothing of the curve."""

_PLACES: Words = frozenset({"t"}).union(*known.PLACES.values())
_BOOKKEEPING = known.TIME | known.REMARK | words_of("utc number stamp unnamed 0")


def role_of(name: str, remarks: Words, unit: Unit, unit_unknown: bool) -> Role:
    """What cannot be told is a flow, since a carrier may have any name."""
    own = words_of(name)
    if unit.is_temperature or (not (unit or unit_unknown) and _names_temperature(name)):
        return "extra" if own & known.RESULTING_TEMPERATURE else "temperature"
    if _is_no_flow(own, unit, unit_unknown):
        return "extra"
    if own & known.EFFICIENCY or "plf" in remarks:
        return "efficiency"
    is_heat_rate = own >= {"heat", "rate"} and not own & (known.OUTPUT | {"input", "flow"})
    if is_heat_rate or own == {"hr"} or own & known.CONSUMPTION or (unit.bottom and not own):
        return "consumption"
    if _names_load(own, unit):
        return "load"
    if own & known.MACHINE and own <= known.MACHINE | known.REMARK | known.BESIDE_LOAD:
        return "flow" if own & known.GENERAL else "machine"
    return "extra" if own and own <= _BOOKKEEPING and own != {"source"} else "flow"


def _names_temperature(name: str) -> bool:
    """`ambient` alone and `low_temp_heat` are carriers."""
    own, last = words_of(name), re.split(r"[\W_]+", name.casefold())[-1]
    if own <= _PLACES and own & {"t", "outdoor", "outside"}:
        return True
    if own == {"ambient"} or own & (known.NO_FLOW | known.EFFICIENCY):
        return False
    return bool(own & known.TEMPERATURE) and (family_of(own) is None or last in known.TEMPERATURE)


def _is_no_flow(own: Words, unit: Unit, unit_unknown: bool) -> bool:
    """`high pressure steam` is a carrier, and so is `co2` unless it is in percent."""
    if own & {"sound", "noise", "cos"} or own == {"power", "factor"}:
        return True
    if unit == PERCENT and own & {"co2", "o2", "loss", "losses"}:
        return True
    if not own & known.NO_FLOW:
        return False
    return not (family_of(own) and not unit_unknown and (not unit or unit.kilowatts))


def _names_load(own: Words, unit: Unit) -> bool:
    if own & known.LOAD:
        return own <= known.LOAD | known.BESIDE_LOAD | known.ENERGY
    is_ratio = bool(own & {"rate", "ratio"} and own & {"capacity", "output", "input"})
    return is_ratio and own <= known.BESIDE_LOAD and not unit.kilowatts
