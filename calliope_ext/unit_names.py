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
class Units:
    """A unit that the model does not name is empty, and its numbers then stand bare."""

    power: str = ""
    energy: str = ""
    money: str = ""
    own: Mapping[str, str] = field(default_factory=dict)
    """By carrier or cost class, where that has a unit of its own."""
    minimised: str | None = None
    """The cost class that the objective consists of, if it is but one."""

    @classmethod
    def of(cls, inputs: "xr.Dataset") -> Self:
        """From a model's `currency` and `unit_of_…`."""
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
        if carrier not in self.own:
            return self.power
        return unit if _is_power(unit := self.own[carrier]) else power_for(unit)

    def energy_of(self, carrier: str) -> str:
        if carrier not in self.own:
            return self.energy
        return energy_for(unit) if _is_power(unit := self.own[carrier]) else unit

    def cost_of(self, cost_class: str) -> str:
        """The currency is that of `monetary`, or else of the class that is minimised."""
        return self.own.get(cost_class, self.money * (cost_class in (MONEY, self.minimised)))

    @property
    def objective(self) -> str:
        return self.cost_of(self.minimised or MONEY)


UNNAMED = Units()


def doubtful_names(inputs: "xr.Dataset") -> Iterator[str]:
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
        near = difflib.get_close_matches(key, known, 1, 0 if key.startswith(PREFIX) else 0.85)
        if key in known and array.dims:
            yield f"`{key}` names no unit, as it is not one text under `data_definitions`."
        elif near and key not in known and array.dtype.kind in "OU":
            yield f"`{key}` names no unit of this model. Did you mean `{near[0]}`?"
    units = Units.of(inputs)
    if re.fullmatch(r"[kMGT]?W", units.power) and units.energy != energy_for(units.power):
        yield (
            f"Power in {units.power} makes energy in {energy_for(units.power)}, but "
            f"`{PREFIX}energy` is {units.energy}. No number is converted: name one of the two."
        )


def quantity(value: float, unit: str, form: Callable[[float], str] = words.amount) -> str:
    """As `415 kW`, `1,200 CHF` or `−€1,200`."""
    text = form(value)
    if re.fullmatch(r"[A-Z]{0,2}\$|[€£¥₹₩]", unit):
        return re.sub(r"(?=\d)", lambda _: unit, text, count=1)
    return f"{text} {unit}".rstrip()


def titled(label: str, unit: str, per: str | None = None) -> str:
    """The title of a column or an axis: `Capacity (kW)`, or `Price (€/kWh)`."""
    unit = unit if per is None else ratio(unit, per)
    return f"{label} ({unit})" if unit else label


def ratio(unit: str, per: str) -> str:
    """As `€/kWh`, or nothing unless both are named."""
    return f"{unit}/{f'({per})' if '/' in per else per}" if unit and per else ""


def energy_for(power: str) -> str:
    """Calliope's energy is always its power times an hour."""
    if power.endswith("/h") or not power:
        return power.removesuffix("/h")
    return re.sub(r"^([kMGT]?W)", r"\1h", power) if _is_power(power) else f"{power}·h"


def power_for(energy: str) -> str:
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
