"""What a column's values are, once its unit is heeded."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calliope_ext.curves.quantities.headings import Heading
from calliope_ext.curves.quantities.loads import MAX_LOAD
from calliope_ext.curves.quantities.numbers import Numbers
from calliope_ext.curves.sheet import Column, Sheet

Kind = Literal["efficiency", "per capacity", "per output", "absolute", "bare", "open"]
"""`absolute` is in kW. `bare` has no unit. `open` cannot be used without an answer."""


@dataclass(frozen=True, eq=False)
class Quantity:
    """A column's values, and what they are."""

    column: Column
    kind: Kind
    values: np.ndarray
    meaning: str = ""
    """In words; for an `open` one, the cause and the mend."""
    relative: bool = False
    """Whether the values are shares of the one at full load."""

    @property
    def heading(self) -> Heading:
        return self.column.heading

    def as_(self, kind: Kind, values: np.ndarray, meaning: str) -> "Quantity":
        return replace(self, kind=kind, values=values, meaning=meaning)


def needs_heating_value(sheet: Sheet, bare: Quantity) -> Quantity:
    """The open question for a column in a mass or a volume."""
    unit = bare.heading.unit
    if unit.dimension not in ("rate", "per energy", "energy per"):
        raise sheet.question(
            bare.column,
            f"is in {unit}, which does not fit its name. Use a unit such as %, kW, tons, kW/ton "
            "or Btu/kWh.",
        )
    by_mass = any(map(unit.factor, ("kg/h", "kg/kwh", "kwh/kg")))
    example = "11.9 kWh/kg" if by_mass else "9.8 kWh/l" if "l" in unit.top else "9.5 kWh/Nm3"
    if bare.heading.family == "hydrogen" or unit.dimension == "energy per":
        example = "33.33 kWh/kg" if by_mass else "3 kWh/Nm3"
    return bare.as_(
        "open",
        bare.values,
        f"is in {unit}, which needs a heating value in a unit that fits. Name the table in a YAML "
        f"curve file with one such as `heating_value: {example}`"
        + (
            ", and with the rated output under `rated` unless a column gives it."
            * (unit.dimension == "rate")
            or "."
        ),
    )


def holds_fractions(numbers: Numbers) -> bool:
    """Whether a header says % over what can only be fractions."""
    return not numbers.percent.any() and numbers.values.max() <= MAX_LOAD


def inverse(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 for 0."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
