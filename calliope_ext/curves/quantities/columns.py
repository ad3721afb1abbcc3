"""One column as a quantity: an efficiency, a flow, or a question for the modeller."""

from dataclasses import replace

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.quantities.efficiencies import efficiency_of
from calliope_ext.curves.quantities.given import Given
from calliope_ext.curves.quantities.headings import Heading
from calliope_ext.curves.quantities.loads import Loads
from calliope_ext.curves.quantities.numbers import Numbers, numbers_in
from calliope_ext.curves.quantities.quantity import (
    Quantity,
    holds_fractions,
    inverse,
    needs_heating_value,
)
from calliope_ext.curves.quantities.units import PERCENT, Unit
from calliope_ext.curves.sheet import Column, Sheet

_FLAT = 0.85
_AUXILIARY = 0.15  # a flat share below this is a pump's or a fan's, and of capacity
_OF_CAPACITY = known.words_of("capacity size installed")
_OF_INPUT = known.words_of("input fuel gas lhv hhv")


def quantity_of(sheet: Sheet, column: Column, loads: Loads, given: Given) -> Quantity | None:
    """None for a column that is no flow of energy, such as a pressure drop."""
    heading = column.heading
    is_ratio = heading.role in ("efficiency", "consumption")
    is_energy = is_ratio or heading.family or (heading.side and not heading.words & known.NO_FUEL)
    if heading.words & known.NO_FUEL and not heading.unit.kilowatts and heading.unit != PERCENT:
        is_energy = is_ratio or (is_energy and heading.unit.dimension == "ratio")
    unit = heading.unit
    is_foreign = unit.dimension not in ("power", "energy", "ratio") and unit.top not in ((), ("%",))
    if heading.unknown and is_energy and not heading.words & known.NO_FUEL:
        raise sheet.question(
            column,
            f"is in `{heading.unknown}`, which is no known unit. Use one such as %, kW, tons, "
            "kW/ton or Btu/kWh; if it is a remark, remove it.",
        )
    is_specific = _is_per_capacity(heading) or unit.dimension == "per energy"
    if heading.unknown or (is_foreign and not is_energy and not is_specific):
        sheet.account.note(column.label, f"left out, as {heading.unknown or unit} is no energy")
        return None
    numbers = numbers_in(sheet, column)
    quantity = Quantity(column, "bare", numbers.values)
    if is_ratio:
        return efficiency_of(sheet, quantity, numbers, loads, given)
    if unit == PERCENT or numbers.percent.any() or heading.words & known.SHAPE:
        return _share(quantity, numbers, loads)
    return _flow(sheet, quantity, loads, given)


def _flow(sheet: Sheet, bare: Quantity, loads: Loads, given: Given) -> Quantity:
    heading, values, unit = bare.heading, bare.values, bare.heading.unit
    if heading.is_heat_to_power:
        is_heat_first = heading.name.casefold().index("heat") < heading.name.casefold().index(
            "power"
        )
        return bare.as_(
            "per output",
            values if is_heat_first else inverse(values),
            "heat over power" if is_heat_first else "power over heat",
        )
    if not unit:
        is_said = heading.remarks & known.words_of("pu u fraction share")
        return bare.as_("per capacity", values, "flow per unit of capacity") if is_said else bare
    if kilowatts := unit.kilowatts:
        return bare.as_("absolute", values * kilowatts, f"flow in {unit}")
    ratio = unit.factor("kw/kw")
    # kWh/kWh and t/MWh are per unit of output, unless they rise with load as only a flow does.
    in_own_unit = unit.dimension == "per energy" and not heading.family
    lowest = loads.at_lowest(loads.values)
    rises = loads.at_lowest(values) < (0.6 + 0.4 * lowest) * loads.at_full(values)
    if _is_per_capacity(heading) or (rises and (in_own_unit or unit.top == unit.bottom)):
        return bare.as_(
            "per capacity", values * (ratio or unit.factor("h") or 1), "flow per unit of capacity"
        )
    if in_own_unit:
        return bare.as_("per output", values, f"flow per unit of output, in {unit} as it stands")
    if ratio := ratio or given.as_energy(unit, "kw/kw"):
        meaning = f"flow per unit of output, where 1 {unit} is {ratio:.4g}"
        return bare.as_("per output", values * ratio, meaning)
    if kilowatts := given.as_energy(unit, "kw"):
        return bare.as_("absolute", values * kilowatts, f"flow in {unit} of {given.heating_value}")
    if content := given.as_energy(unit.inverse(), "kw/kw"):
        meaning = f"input per unit of output, at {given.heating_value}"
        return bare.as_("efficiency", inverse(values / content), meaning)
    return needs_heating_value(sheet, bare)


def _is_per_capacity(heading: Heading) -> bool:
    unit = heading.unit
    if not unit.bottom:
        return False
    per_power = Unit(unit.bottom).dimension == "power"
    is_alike = per_power and (
        unit.factor("h") is not None
        or (unit.top == unit.bottom and "per cooling" not in heading.remarks)
    )
    is_own_unit = not heading.family and unit.bottom[-1] in ("kw", "mw")  # as in m3/h per kW
    return is_alike or is_own_unit or not unit.top or bool(heading.remarks & _OF_CAPACITY)


def _share(bare: Quantity, numbers: Numbers, loads: Loads) -> Quantity:
    """A percentage: of the column's own full-load value, of capacity, or of the input."""
    heading = bare.heading
    values = (
        bare.values if loads.ignores_percent and holds_fractions(numbers) else numbers.fractions
    )
    full, of = loads.at_full(values), heading.remarks if "of" in heading.remarks else frozenset()
    is_whole = abs(full - 1) < 1e-3
    if "capacity" in known.words_of(heading.name):
        return replace(bare.as_("per capacity", values, "share of the rating"), relative=True)
    if of & _OF_INPUT and not (of & known.RATED or is_whole):
        return bare.as_("efficiency", values, "share of the input")
    if of & _OF_CAPACITY and not (is_whole and of & known.RATED):
        return bare.as_("per capacity", values, "flow in percent of capacity")
    if is_whole or heading.words & known.SHAPE or (of & known.RATED and abs(full - 1) < 0.5):
        return replace(bare.as_("per capacity", values, "share of its rated value"), relative=True)
    if loads.at_lowest(values) > _FLAT * full and full > _AUXILIARY and len(set(loads.values)) > 1:
        return bare.as_(
            "open",
            values,
            "is a percentage that hardly rises with load: a share of what? Name it `Thermal "
            "efficiency (%)` beside `Electrical efficiency (%)` if it is a share of the fuel, or "
            "give its unit as `(% of capacity)` or `(% of input)`.",
        )
    return bare.as_("per capacity", values, "flow in percent of capacity")
