"""A table's load column as fractions of capacity."""

from dataclasses import dataclass

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.curves.quantities.nameplate import Nameplate, names_column
from calliope_ext.tables.numbers import numbers_in
from calliope_ext.tables.sheet import ColumnError, Sheet
from calliope_ext.tables.units import PERCENT, PhysicalUnit

MAX_LOAD = 1.25
"""Higher loads are more likely in kW than an overload."""

MEASURED_FULL_LOAD = 0.98
_ROUNDED_FULL_LOAD = 2e-4


@dataclass(frozen=True)
class Loads:
    """The load in each row."""

    values: np.ndarray
    rating: float | None = None
    """Where the column is absolute: its value at full load, in the column's unit."""
    unit: PhysicalUnit | None = None
    in_percent: bool = False
    ignores_percent: bool = False
    """Whether the header says % over fractions."""

    def at_full(self, values: np.ndarray) -> float:
        """A column's value at full load, or at the nearest load that the table has."""
        loads, place = np.unique(self.values, return_inverse=True)
        return float(np.interp(1, loads, np.bincount(place, values) / np.bincount(place)))

    def at_lowest(self, values: np.ndarray) -> float:
        """A column's value at the lowest load above 0."""
        return float(values[np.where(self.values > 0, self.values, np.inf).argmin()])

    def off_line(self, values: np.ndarray) -> float:
        """How far a column is from being proportional to load, as a share of its full value."""
        full = self.at_full(values)
        return float(abs(values / full - self.values).max()) if full else np.inf


def loads_of(sheet: Sheet, nameplate: Nameplate) -> Loads:
    """Bare numbers are percentages if any is too high for a fraction."""
    numbers = numbers_in(sheet, sheet.key)
    values, percent, heading = numbers.values, numbers.percent, numbers.heading
    if heading.unknown or (
        heading.unit not in (PERCENT, PhysicalUnit()) and not heading.unit.kilowatts
    ):
        raise sheet.column_error(
            sheet.key,
            f"is in `{heading.unknown or heading.unit}`, which is no known unit of load. Give a "
            "fraction, a percentage, or a power such as kW, MW or tons.",
        )
    is_bare = not heading.unit and not percent.any()
    if heading.unit.kilowatts or (is_bare and _is_in_rated_unit(values, nameplate)):
        return _absolute(sheet, values, heading.unit, nameplate)

    bare_percent = bool((values[~percent] > MAX_LOAD).any())
    load = snapped(np.where(percent | bare_percent, values / 100, values))
    top, high = int(load.argmax()), values > MAX_LOAD
    mixed = (
        bare_percent and not heading.unit and len(set(values[high])) == 1 and values[~high].any()
    )
    if load[top] > MAX_LOAD or mixed or (bare_percent and load[top] < MEASURED_FULL_LOAD):
        raise sheet.row_error(
            top,
            f"the highest load is {sheet.key.cells[top]}, so the loads reach full load neither as "
            "fractions (up to 1) nor as percentages (up to 100). Write them all one way, with a "
            f"row for full load and none above {MAX_LOAD:.0%}, or give their unit, as in "
            "`load (kW)`.",
            ColumnError,
        )
    in_percent = bare_percent or bool(percent.any())
    ignores_percent = heading.unit == PERCENT and not in_percent
    if ignores_percent:
        sheet.log.note(sheet.key.label, "load as a fraction, since it ends near 1 and not 100")
    sheet.log.say(sheet.key.label, "load in percent" if in_percent else "load as a fraction")
    return Loads(load, in_percent=in_percent, ignores_percent=ignores_percent)


def snapped(load: np.ndarray) -> np.ndarray:
    """The loads with the one that is 1 but for rounding set to 1."""
    from_full = abs(load - 1)
    is_full = (from_full <= from_full.min() + SAME_LOAD) & (from_full.min() <= _ROUNDED_FULL_LOAD)
    return np.where(is_full, 1, load).round(12)


def _is_in_rated_unit(values: np.ndarray, nameplate: Nameplate) -> bool:
    """Whether bare loads end at the rating, and neither at 1 nor at 100."""
    top = values.max()
    is_share = any(MEASURED_FULL_LOAD <= top / full <= MAX_LOAD for full in (1, 100))
    return bool(nameplate.rated) and not is_share


def _absolute(sheet: Sheet, values: np.ndarray, unit: PhysicalUnit, nameplate: Nameplate) -> Loads:
    if not values.any():
        raise sheet.row_error(0, "the table has no load above 0. Add a row for full load.")
    rating = float(values.max())
    if nameplate.rated:
        carrier, amount = next(iter(nameplate.rated.items()))
        others = [c for c in sheet.columns if c.heading.role == "flow" and c.heading.side != "out"]
        if not names_column(carrier, sheet.key.heading) and any(
            names_column(carrier, column.heading) for column in others
        ):
            raise sheet.column_error(
                sheet.key, f"is the load, and `rated` starts with `{carrier}`. Rate the load first."
            )
        unit = unit or amount.unit
        rating = amount.value * ((amount.unit or unit).kilowatts or 1) / (unit.kilowatts or 1)
        sheet.log.say(sheet.key.label, f"load, as a share of the rated {amount}")
        if values.max() > MAX_LOAD * rating:
            raise sheet.row_error(
                int(values.argmax()),
                f"the load is over {MAX_LOAD:.0%} of `rated`, {amount}. Check the rating's unit.",
            )
    else:
        sheet.log.note(
            sheet.key.label,
            f"load, as a share of the largest, {rating:g} {unit}; `rated` sets another rating",
        )
    return Loads(snapped(values / rating), rating, unit)
