"""What a YAML curve file adds to a table: ratings and a heating value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from calliope_ext.errors import InputError
from calliope_ext.tables.headings import Heading
from calliope_ext.tables.names import plain
from calliope_ext.tables.units import PhysicalUnit, parse_unit
from calliope_ext.tables.vocabulary import are_akin, family_named

_AMOUNT = re.compile(r"(\d+(?:\.\d*)?(?:[eE][-+]?\d{1,2})?|\.\d+) ?(.*)")


@dataclass(frozen=True)
class Amount:
    """A number above 0, with a unit or none."""

    value: float
    unit: PhysicalUnit = field(default_factory=PhysicalUnit)

    @classmethod
    def of(cls, where: str, written: float | str, example: str) -> Self:
        match = _AMOUNT.fullmatch(str(written).strip())
        parsed = parse_unit(match[2]) if match else None
        if not (match and parsed and float(match[1]) > 0):
            raise InputError(
                f"{where} is `{written}`, which is no number above 0 in a known unit. Write it as "
                f"in `{example}`."
            )
        return cls(float(match[1]), parsed[0])

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


@dataclass(frozen=True)
class Nameplate:
    """`rated` is each named carrier's flow at full load."""

    rated: Mapping[str, Amount] = field(default_factory=dict)
    heating_value: Amount | None = None

    @classmethod
    def of(cls, source: str, rated: Mapping[str, float | str], heating_value: str | None) -> Self:
        amounts = {}
        for name, value in rated.items():
            amounts[plain(name)] = amount = Amount.of(f"{source}: `rated`", value, "500 kW")
            if amount.unit and not amount.unit.kilowatts:
                raise InputError(
                    f"{source}: `rated` has `{value}`, which is no power. Give kW, MW or tons."
                )
        if heating_value is None:
            return cls(amounts)
        content = Amount.of(f"{source}: `heating_value`", heating_value, "9.5 kWh/Nm3")
        if content.unit.dimension != "energy per":
            raise InputError(
                f"{source}: `heating_value` is `{heating_value}`, which is no energy per mass or "
                "volume. Write it as in `9.5 kWh/Nm3` or `33.33 kWh/kg`."
            )
        return cls(amounts, content)

    def as_energy(self, unit: PhysicalUnit, target: str) -> float | None:
        """What one of `unit`, which has a mass or a volume in it, is in `target`."""
        if (content := self.heating_value) is None:
            return None
        factor = unit.factor(target, content.unit)
        # A volume that names no state, as m3 does not, is at the state that the other names.
        own, other = unit.gas_expansion, content.unit.gas_expansion
        states = (own or 1) / (other or 1) if None in (own, other) else 1
        return factor and factor * content.value * states


def names_column(carrier: str, heading: Heading) -> bool:
    """Whether a carrier under `rated` is the flow in a column."""
    return plain(carrier) == heading.key or are_akin(family_named(carrier), heading.family)
