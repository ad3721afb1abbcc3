"""The currency and the units that a model names. They label its numbers, and convert none."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from calliope_ext import words

if TYPE_CHECKING:
    import xarray as xr

CURRENCY, PREFIX = "currency", "unit_of_"
MONEY = "monetary"
"""Calliope's usual cost class."""


@dataclass(frozen=True)
class UnitNames:
    """The names of a model's units. One that it does not name is empty, and numbers stand bare."""

    power: str = ""
    energy: str = ""
    money: str = ""
    own: Mapping[str, str] = field(default_factory=dict)
    """The unit of each carrier or cost class that has one of its own."""
    minimised: str | None = None
    """The cost class that the objective consists of, if it is but one."""

    @classmethod
    def of(cls, inputs: "xr.Dataset") -> Self:
        """Read the names from a model's `currency` and `unit_of_…`."""
        own = {
            str(key).removeprefix(PREFIX): " ".join(str(array.item()).split())
            for key, array in inputs.data_vars.items()
            if (key == CURRENCY or str(key).startswith(PREFIX)) and not array.dims
        }
        power, energy, money = (own.pop(key, "") for key in ("power", "energy", CURRENCY))
        return cls(
            power or power_for(energy), energy or energy_for(power), money, own, _minimised(inputs)
        )

    def power_of(self, carrier: str) -> str:
        """The unit of a carrier's capacities and mean flows."""
        if carrier not in self.own:
            return self.power
        unit = self.own[carrier]
        return unit if _is_power(unit) else power_for(unit)

    def energy_of(self, carrier: str) -> str:
        """The unit of a carrier's totals and stores."""
        if carrier not in self.own:
            return self.energy
        unit = self.own[carrier]
        return energy_for(unit) if _is_power(unit) else unit

    def cost_of(self, cost_class: str) -> str:
        """The unit of a cost class. The currency is that of `monetary` and of the one minimised."""
        if cost_class in self.own:
            return self.own[cost_class]
        return self.money if cost_class in (MONEY, self.minimised) else ""

    @property
    def objective(self) -> str:
        """The unit of the objective."""
        return self.cost_of(self.minimised or MONEY)


UNNAMED = UnitNames()


def name_warnings(inputs: "xr.Dataset") -> Iterator[str]:
    """A sentence on each name of a unit that would label nothing, or label it wrongly."""
    named = [
        "power",
        "energy",
        "area",
        *inputs.indexes["carriers"],
        *inputs.indexes.get("costs", ()),
    ]
    known = [CURRENCY, *(PREFIX + name for name in named)]
    for key, array in ((str(key), array) for key, array in inputs.data_vars.items()):
        likeness = 0 if key.startswith(PREFIX) else 0.85
        near = difflib.get_close_matches(key, known, 1, likeness)
        if key in known and array.dims:
            yield f"`{key}` names no unit, as it is not one text under `data_definitions`."
        elif near and key not in known and array.dtype.kind in "OU":
            yield f"`{key}` names no unit of this model. Did you mean `{near[0]}`?"
    units = UnitNames.of(inputs)
    if re.fullmatch(r"[kMGT]?W", units.power) and units.energy != energy_for(units.power):
        yield (
            f"Power in {units.power} makes energy in {energy_for(units.power)}, but "
            f"`{PREFIX}energy` is {units.energy}. No number is converted: name one of the two."
        )


def quantity(value: float, unit: str, form: Callable[[float], str] = words.amount) -> str:
    """Write a number with its unit, as `415 kW`, `1,200 CHF` or `−€1,200`."""
    text = form(value)
    if re.fullmatch(r"[A-Z]{0,2}\$|[€£¥₹₩]", unit):
        return re.sub(r"(?=\d)", lambda _: unit, text, count=1)
    return f"{text} {unit}".rstrip()


def titled(label: str, unit: str, per: str | None = None) -> str:
    """The title of a column or an axis: `Capacity (kW)`, or `Price (€/kWh)`."""
    unit = unit if per is None else ratio(unit, per)
    return f"{label} ({unit})" if unit else label


def ratio(unit: str, per: str) -> str:
    """Write one unit over another, as `€/kWh`, or nothing unless both are named."""
    if not (unit and per):
        return ""
    return f"{unit}/({per})" if "/" in per else f"{unit}/{per}"


def energy_for(power: str) -> str:
    """The unit of energy for one of power: in Calliope, that is always power times an hour."""
    if power.endswith("/h") or not power:
        return power.removesuffix("/h")
    return re.sub(r"^([kMGT]?W)", r"\1h", power) if _is_power(power) else f"{power}·h"


def power_for(energy: str) -> str:
    """The unit of power for one of energy."""
    if re.match(r"[kMGT]?Wh|.*[-·]h$", energy):
        return re.sub(r"(?<=W)h|[-·]h$", "", energy, count=1)
    return energy and f"{energy}/h"


def _is_power(unit: str) -> bool:
    return bool(re.match(r"[kMGT]?W(?!h)|.*/h$", unit))


def _minimised(inputs: "xr.Dataset") -> str | None:
    if "costs" not in inputs.coords:
        return None
    classes = inputs.costs.to_numpy()
    if "objective_cost_weights" in inputs:
        weights = inputs.objective_cost_weights.fillna(1).broadcast_like(inputs.costs)
        classes = classes[weights.to_numpy() != 0]
    return str(classes[0]) if len(classes) == 1 else None
