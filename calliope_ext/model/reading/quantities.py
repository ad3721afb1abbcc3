"""What a parameter by timestep measures, and a file's values in the model's units for it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from calliope.util.tools import listify

from calliope_ext.errors import InputError, Note
from calliope_ext.tables.series_units import HOURS, SeriesUnit, conversion, times_hours
from calliope_ext.tables.units import PERCENT, PhysicalUnit, to_celsius
from calliope_ext.unit_names import PREFIX, energy_for, power_for

_KILOWATT, _KILOWATT_HOUR = PhysicalUnit(("kw",)), PhysicalUnit(("kwh",))


@dataclass(frozen=True)
class ParameterUnits:
    """A parameter at one place in a model."""

    parameter: str
    is_summed: bool
    """Whether it is an amount in each timestep, as a demand is, and no level, as a price is."""
    named_unit: str
    """The model's unit of power or of energy for its carrier; empty if it names none."""
    cost_unit: str = ""
    scaled_by: str = "absolute"
    """Calliope's `source_unit` or `sink_unit`."""

    @classmethod
    def of(
        cls,
        parameter: str,
        place: Mapping[str, Any],
        data: Mapping[str, Any],
        declared: Mapping[str, Any],
    ) -> Self:
        """Look up a parameter in a resolved definition.

        Args:
            parameter: Its name.
            place: Its labels by dimension, such as `techs` and `costs`.
            data: The definition.
            declared: The parameters of the model's math.
        """
        names = data.get("data_definitions") or {}
        node = (data.get("nodes") or {}).get(place.get("nodes")) or {}
        tech = dict((data.get("techs") or {}).get(place.get("techs")) or {})
        tech |= (node.get("techs") or {}).get(place.get("techs")) or {}
        is_input = parameter.startswith("sink_") or parameter.endswith("flow_in")
        carriers = listify(
            place.get("carriers") or tech.get("carrier_in" if is_input else "carrier_out")
        )
        keys = [*(carriers if len(carriers) == 1 else ()), "power", "energy"]
        named = next((names[f"{PREFIX}{key}"] for key in keys if f"{PREFIX}{key}" in names), "")
        math = declared.get(parameter) or {}
        scaling = f"{parameter.partition('_')[0]}_unit"
        return cls(
            parameter,
            math.get("resample_method") == "sum",
            str(named),
            str(names.get(f"{PREFIX}{place.get('costs')}", "")),
            str(tech.get(scaling) or names.get(scaling) or "absolute"),
        )

    @property
    def labels(self) -> tuple[str, str]:
        """The units of a summed quantity's rate and of its total, for a message."""
        if self.scaled_by == "per_cap":
            return "of capacity", "full-load hours"
        unit = SeriesUnit.in_heading(f"({self.named_unit})")
        if unit.is_rate:
            return self.named_unit, energy_for(self.named_unit)
        return power_for(self.named_unit), self.named_unit

    def converted(self, values: np.ndarray, unit: SeriesUnit, hours: np.ndarray) -> np.ndarray:
        """Return a file's values in the model's units. A summed quantity becomes a rate per hour.

        Args:
            values: One for each of the file's steps.
            unit: Theirs.
            hours: The length of each step.
        """
        if unit.is_share:
            return values * (
                0.01 if unit.unit == PERCENT else conversion(unit.unit, PhysicalUnit())
            )
        if self.is_summed:
            return self._as_rate(values, unit, hours)
        if unit.per:
            return values * self._price_factor(unit)
        if self.parameter.startswith("cost_") and unit.text:
            raise self._unfit(unit, "a price, such as $/kWh")
        if unit.unit.is_temperature:
            return to_celsius(values, unit.unit)
        if unit.unit.dimension == "energy" and self.parameter.startswith("storage_"):
            return self._as_rate(values, unit, np.ones_like(hours))
        return self._as_rate(values, unit, hours) if unit.unit.kilowatts else values

    def _as_rate(self, values: np.ndarray, unit: SeriesUnit, hours: np.ndarray) -> np.ndarray:
        if not unit.text:
            if (hours != 1).any():
                raise InputError(
                    "it names no unit, and its steps are not hours, so power and energy differ. "
                    "Say which it holds, as in `unit: kW` or `unit: kWh`."
                )
            return values
        if unit.per or not unit.unit or unit.unit.is_temperature:
            raise self._unfit(unit, "a power or an energy, such as kW or kWh")
        own = unit.unit
        if self.scaled_by == "per_area":
            own = PhysicalUnit(own.top, tuple(name for name in own.bottom if name != "m2"))
        # A yield for each unit of capacity is that of 1 kW, whatever the model's unit.
        targets = [HOURS, _KILOWATT_HOUR] if self.scaled_by == "per_cap" else [self._amount(own)]
        for target in targets:
            if factor := conversion(own, target):
                return values * factor / hours
            if factor := conversion(times_hours(own), target):
                return values * factor
        raise self._unfit(unit, f"a unit that converts to {self.named_unit or 'kW'}")

    def _price_factor(self, unit: SeriesUnit) -> float:
        factor = conversion(self._amount(unit.per), unit.per)
        if not factor:
            raise self._unfit(unit, f"a price for an amount that converts to {self.named_unit}")
        if unit.unit:  # a mass, as of CO₂
            target = SeriesUnit.in_heading(f"({self.cost_unit}/kWh)").unit
            if not target and unit.unit != PhysicalUnit(("kg",)):
                raise InputError(
                    f"it is in {unit.text}, and the model names no unit of mass for its cost "
                    f"class. Name one under `data_definitions`, as in `{PREFIX}co2: kg`."
                )
            factor *= conversion(unit.unit, target) or 1
        return factor / 100 if unit.is_cents else factor

    def _amount(self, written: PhysicalUnit) -> PhysicalUnit:
        """Return the model's unit of energy, or of whatever else its carrier is counted in."""
        named = SeriesUnit.in_heading(f"({self.named_unit})")
        if named.unit:
            return times_hours(named.unit) if named.is_rate else named.unit
        if self.named_unit or written not in (_KILOWATT, _KILOWATT_HOUR):
            cause = f"`{self.named_unit}` is no known unit" if self.named_unit else "it names none"
            raise InputError(
                f"its {written} cannot be converted to the model's unit, since {cause}. Give one "
                f"under `data_definitions`, as in `{PREFIX}power: kW`."
            )
        warnings.warn(
            f"The model names no `{PREFIX}power`, so its series in kW and kWh stay in those.",
            Note,
            stacklevel=2,
        )
        return _KILOWATT_HOUR

    def _unfit(self, unit: SeriesUnit, needed: str) -> InputError:
        return InputError(
            f"it is in {unit.text}, and `{self.parameter}` needs {needed}. Name another column, or "
            "give a `unit`, and the `scale` that turns the numbers into it."
        )
