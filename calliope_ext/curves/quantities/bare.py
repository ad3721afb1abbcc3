"""Whether flows without a unit are per unit of capacity, or absolute."""

from calliope_ext.curves.quantities.given import Given
from calliope_ext.curves.quantities.loads import Loads
from calliope_ext.curves.quantities.quantity import Quantity
from calliope_ext.curves.quantities.units import Unit
from calliope_ext.curves.sheet import Sheet

_MOST_PER_CAPACITY = 10
# A model may count carriers in unlike units, so a table of plain fractions gets more room.
_SURELY_ABSOLUTE = {True: 100, False: 10_000}


def common_unit(loads: Loads, quantities: list[Quantity], given: Given) -> Unit | None:
    """The unit of the numbers that have none; None if the table has several."""
    units = {each.heading.unit for each in quantities if each.heading.unit.kilowatts}
    units = {loads.unit} if loads.unit else units
    units = units or {amount.unit for amount in given.rated.values() if amount.unit}
    return None if len(units) > 1 else next(iter(units), Unit())


def without_bare(
    sheet: Sheet, loads: Loads, quantities: list[Quantity], given: Given, unit: Unit | None
) -> list[Quantity]:
    """They are absolute beside `rated`, or where they are too large to be anything else."""
    peaks = {each: each.values.max() for each in quantities if each.kind == "bare"}
    has_units = bool(loads.rating) or any(each.kind == "absolute" for each in quantities)
    all_absolute = not has_units and bool(
        given.rated or min(peaks.values(), default=0) > _SURELY_ABSOLUTE[loads.in_percent]
    )
    settled = []
    for each in quantities:
        if each in peaks and (all_absolute or (has_units and peaks[each] > _MOST_PER_CAPACITY)):
            if unit is None:
                raise sheet.question(each.column, "has no unit, and the others differ. Add it.")
            meaning = f"flow in {unit}, like the others" if unit else "an absolute flow"
            each = each.as_("absolute", each.values * (unit.kilowatts or 1), meaning)
        elif each in peaks:
            if loads.rating and peaks[each] > loads.rating / _MOST_PER_CAPACITY:
                raise sheet.question(
                    each.column,
                    f"could be in {unit} like the load, or per unit of capacity. Add its unit, or "
                    "`(p.u.)`.",
                )
            each = each.as_("per capacity", each.values, "flow per unit of capacity")
        settled.append(each)
    return settled
