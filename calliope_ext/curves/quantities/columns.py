"""One column as a quantity: a flow, an efficiency, or a question for the modeller."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calliope_ext.curves.curve import ratio_of
from calliope_ext.curves.quantities.loads import MAX_LOAD, Loads
from calliope_ext.curves.quantities.nameplate import Nameplate
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.headings import Heading
from calliope_ext.tables.numbers import Numbers, numbers_in
from calliope_ext.tables.sheet import Column, ColumnError, Sheet
from calliope_ext.tables.units import BTU_PER_WH, PERCENT, PhysicalUnit

Kind = Literal["efficiency", "per capacity", "per output", "absolute", "unitless", "ambiguous"]
"""`absolute` is in kW. `ambiguous` cannot be used without an answer."""
_OF_RATED = "share of its rated value"
_FLAT = 0.85
_AUXILIARY = 0.15  # a flat share below this is a pump's or a fan's, and of capacity
_MAX_EFFICIENCY = 20
_MAX_PERCENT = 115
_LEAST_BTU_EER = 8
_EITHER_WAY = (
    "could be a generator's output over input, or a heat pump's input over output. Name it "
    "`Electrical efficiency` or `EIR`."
)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A column's values, and what they are."""

    column: Column
    kind: Kind
    values: np.ndarray
    meaning: str = ""
    """In words; for an `ambiguous` one, the cause and the mend."""
    relative: bool = False
    """Whether the values are shares of the one at full load."""

    @property
    def heading(self) -> Heading:
        return self.column.heading

    def as_(self, kind: Kind, values: np.ndarray, meaning: str) -> "Quantity":
        return replace(self, kind=kind, values=values, meaning=meaning)


def _needs_heating_value(sheet: Sheet, written: Quantity) -> Quantity:
    """The open question for a column in a mass or a volume."""
    unit = written.heading.unit
    if unit.dimension not in ("rate", "per energy", "energy per"):
        raise sheet.column_error(
            written.column,
            f"is in {unit}, which does not fit its name. Use a unit such as %, kW, tons, kW/ton "
            "or Btu/kWh.",
        )
    by_mass = any(map(unit.factor, ("kg/h", "kg/kwh", "kwh/kg")))
    example = "9.8 kWh/l" if "l" in unit.top else "9.5 kWh/Nm3"
    if by_mass:
        example = "11.9 kWh/kg"
    if written.heading.family == "hydrogen" or unit.dimension == "energy per":
        example = "33.33 kWh/kg" if by_mass else "3 kWh/Nm3"
    rated = ", and with the rated output under `rated` unless a column gives it"
    cause = (
        f"is in {unit}, which needs a heating value in a unit that fits. Name the table in a YAML "
        f"curve file with one such as `heating_value: {example}`"
    )
    if unit.dimension == "rate":
        cause += rated
    return written.as_("ambiguous", written.values, f"{cause}.")


def _holds_fractions(numbers: Numbers) -> bool:
    """Whether a header says % over what can only be fractions."""
    return not numbers.percent.any() and numbers.values.max() <= MAX_LOAD


def quantity_of(
    sheet: Sheet, column: Column, loads: Loads, nameplate: Nameplate
) -> Quantity | None:
    """Read a column as a quantity, or return None for one that is no flow, such as a pressure."""
    heading = column.heading
    is_ratio = heading.role in ("efficiency", "consumption")
    is_energy = is_ratio or heading.family or (heading.side and not heading.words & known.NO_FUEL)
    if heading.words & known.NO_FUEL and not heading.unit.kilowatts and heading.unit != PERCENT:
        is_energy = is_ratio or (is_energy and heading.unit.dimension == "ratio")
    unit = heading.unit
    is_foreign = unit.dimension not in ("power", "energy", "ratio") and unit.top not in ((), ("%",))
    if heading.unknown and is_energy and not heading.words & known.NO_FUEL:
        raise sheet.column_error(
            column,
            f"is in `{heading.unknown}`, which is no known unit. Use one such as %, kW, tons, "
            "kW/ton or Btu/kWh; if it is a remark, remove it.",
        )
    is_specific = _is_per_capacity(heading) or unit.dimension == "per energy"
    if heading.unknown or (is_foreign and not is_energy and not is_specific):
        sheet.log.note(column.label, f"left out, as {heading.unknown or unit} is no energy")
        return None
    numbers = numbers_in(sheet, column)
    quantity = Quantity(column, "unitless", numbers.values)
    if is_ratio:
        return _efficiency(sheet, quantity, numbers, loads, nameplate)
    if _is_factor(quantity, loads, {"fraction"}):
        return replace(quantity, kind="per capacity", meaning=_OF_RATED, relative=True)
    if unit == PERCENT or numbers.percent.any() or heading.words & known.SHAPE:
        return _share(quantity, numbers, loads)
    return _flow(sheet, quantity, loads, nameplate)


def _flow(sheet: Sheet, written: Quantity, loads: Loads, nameplate: Nameplate) -> Quantity:
    heading, values, unit = written.heading, written.values, written.heading.unit
    if heading.is_heat_to_power:
        if "power" in heading.name.casefold().partition("heat")[0]:
            return written.as_("per output", ratio_of(1, values), "power over heat")
        return written.as_("per output", values, "heat over power")
    if not unit:
        is_said = heading.remarks & known.PER_UNIT
        return (
            written.as_("per capacity", values, "flow per unit of capacity") if is_said else written
        )
    if kilowatts := unit.kilowatts:
        return written.as_("absolute", values * kilowatts, f"flow in {unit}")
    ratio = unit.factor("kw/kw")
    # kWh/kWh and t/MWh are per unit of output, unless they rise with load as only a flow does.
    in_own_unit = unit.dimension == "per energy" and not heading.family
    lowest = loads.at_lowest(loads.values)
    rises = loads.at_lowest(values) < (0.6 + 0.4 * lowest) * loads.at_full(values)
    if _is_per_capacity(heading) or (rises and (in_own_unit or unit.top == unit.bottom)):
        return written.as_(
            "per capacity", values * (ratio or unit.factor("h") or 1), "flow per unit of capacity"
        )
    if in_own_unit:
        return written.as_("per output", values, f"flow per unit of output, in {unit} as it stands")
    if ratio := ratio or nameplate.as_energy(unit, "kw/kw"):
        meaning = f"flow per unit of output, where 1 {unit} is {ratio:.4g}"
        return written.as_("per output", values * ratio, meaning)
    if kilowatts := nameplate.as_energy(unit, "kw"):
        return written.as_(
            "absolute", values * kilowatts, f"flow in {unit} of {nameplate.heating_value}"
        )
    if content := nameplate.as_energy(unit.inverse(), "kw/kw"):
        meaning = f"input per unit of output, at {nameplate.heating_value}"
        return written.as_("efficiency", ratio_of(1, values / content), meaning)
    return _needs_heating_value(sheet, written)


def _is_factor(written: Quantity, loads: Loads, more: Set[str] = frozenset()) -> bool:
    """Whether a column such as `Efficiency ratio` or `Power fraction` is 1 at full load."""
    heading = written.heading
    is_named = known.words_of(heading.name) & (known.FACTOR | more) and not heading.is_heat_to_power
    return bool(is_named and not heading.unit and abs(loads.at_full(written.values) - 1) < 0.02)


def _is_per_capacity(heading: Heading) -> bool:
    unit = heading.unit
    if not unit.bottom:
        return False
    per_power = PhysicalUnit(unit.bottom).dimension == "power"
    is_alike = per_power and (
        unit.factor("h") is not None
        or (unit.top == unit.bottom and "per cooling" not in heading.remarks)
    )
    is_own_unit = not heading.family and unit.bottom[-1] in ("kw", "mw")  # as in m3/h per kW
    return is_alike or is_own_unit or not unit.top or bool(heading.remarks & known.OF_CAPACITY)


def _share(written: Quantity, numbers: Numbers, loads: Loads) -> Quantity:
    """A percentage: of the column's own full-load value, of capacity, or of the input."""
    heading = written.heading
    values = (
        written.values if loads.ignores_percent and _holds_fractions(numbers) else numbers.fractions
    )
    full, of = loads.at_full(values), heading.remarks if "of" in heading.remarks else frozenset()
    is_whole = abs(full - 1) < 1e-3
    if "capacity" in known.words_of(heading.name):
        return replace(written.as_("per capacity", values, "share of the rating"), relative=True)
    if of & known.OF_INPUT and not (of & known.RATED or is_whole):
        return written.as_("efficiency", values, "share of the input")
    if of & known.OF_CAPACITY and not (is_whole and of & known.RATED):
        return written.as_("per capacity", values, "flow in percent of capacity")
    if is_whole or heading.words & known.SHAPE or (of & known.RATED and abs(full - 1) < 0.5):
        return replace(written.as_("per capacity", values, _OF_RATED), relative=True)
    if loads.at_lowest(values) > _FLAT * full and full > _AUXILIARY and len(set(loads.values)) > 1:
        return written.as_(
            "ambiguous",
            values,
            "is a percentage that hardly rises with load: a share of what? Name it `Thermal "
            "efficiency (%)` beside `Electrical efficiency (%)` if it is a share of the fuel, or "
            "give its unit as `(% of capacity)` or `(% of input)`.",
        )
    return written.as_("per capacity", values, "flow in percent of capacity")


def _efficiency(
    sheet: Sheet, written: Quantity, numbers: Numbers, loads: Loads, nameplate: Nameplate
) -> Quantity:
    """`written` holds the values as written."""
    heading, values, unit = written.heading, written.values, written.heading.unit
    is_inverse, words = heading.role == "consumption", heading.words
    if words & known.INCREMENTAL:
        cause = "holds increments, and a curve needs the average at each load. Give that instead."
        return written.as_("ambiguous", values, cause)
    if unit and unit != PERCENT:
        return _efficiency_in_unit(sheet, written, nameplate)
    has_percent = unit == PERCENT or numbers.percent.any()
    if has_percent and _holds_fractions(numbers):
        sheet.log.note(written.column.label, "a fraction, since no value is much above 1")
    elif has_percent:
        values = numbers.fractions
    is_plain = not words & known.COP and not is_inverse
    is_whole = has_percent and abs(loads.at_full(values) - 1) < 1e-3
    is_factor = _is_factor(written, loads)
    is_shape = words & known.SHAPE or ("of" in words and words & known.RATED)
    if is_shape or (is_whole and (not is_plain or words & known.FACTOR)) or is_factor:
        values = values / 100 if values.max() > _MAX_EFFICIENCY else values
        shape = ratio_of(1, values) if is_inverse else values
        return replace(written.as_("efficiency", shape, _OF_RATED), relative=True)

    if words & known.EER or words >= known.EER_IN_FULL:
        if "eer" in heading.remarks and values.max() >= _LEAST_BTU_EER:
            return written.as_("efficiency", values / BTU_PER_WH, "EER in Btu/Wh, so COP × 3.412")
        return written.as_(
            "ambiguous",
            values,
            "could be in W/W, as in Europe, or in Btu/Wh, as in America. Name it `EER (W/W)` or "
            "`EER (Btu/Wh)`.",
        )
    if is_inverse and values.max() > _MAX_EFFICIENCY / 4:
        return written.as_(
            "ambiguous", values, "has no unit. Add one, such as (Btu/kWh) or (kJ/kWh)."
        )
    if is_inverse:
        return written.as_("efficiency", ratio_of(1, values), "input per unit of output")
    if is_plain and values.max() > _MAX_EFFICIENCY:
        if has_percent or not loads.in_percent or values.max() > _MAX_PERCENT:
            raise sheet.row_error(
                int(values.argmax()),
                f"an efficiency of {values.max():g} looks like a percentage. Write it as a "
                "fraction, or name the column `efficiency (%)`, or `cop` if it is meant as it is.",
                ColumnError,
            )
        sheet.log.note(written.column.label, "efficiency in percent, as the load is")
        values = values / 100
    if "unnamed" in words:
        return _unnamed(sheet, written, values, loads)
    meaning = "output over input, in percent" if has_percent else "output over input"
    return written.as_("efficiency", values, meaning)


def _efficiency_in_unit(sheet: Sheet, written: Quantity, nameplate: Nameplate) -> Quantity:
    """The unit says which way round the ratio is: kW/ton is input over output, Btu/Wh is not."""
    heading, unit = written.heading, written.heading.unit
    if ratio := unit.factor("kw/kw"):
        per_watt = bool({"w", "wh"} & set(unit.bottom)) or unit.top[0] in ("ton", "mbh", "btuh")
        if (
            heading.remarks >= {"el", "per th"}
            and heading.role == "efficiency"
            and not heading.family
        ):
            return written.as_("ambiguous", written.values, _EITHER_WAY)
        is_drawn = "per cooling" in heading.remarks or heading.remarks >= {"fuel", "per el"}
        is_named = heading.role == "consumption" and bool(heading.name)
        is_upright = per_watt or unit.top == unit.bottom or heading.words & known.COP
        is_inverse = "ton" in unit.bottom or is_drawn or is_named or not is_upright
        values = ratio_of(1, written.values * ratio) if is_inverse else written.values * ratio
        way = "input over output" if is_inverse else "output over input"
        return written.as_("efficiency", values, f"{way}, where 1 {unit} is {ratio:.4g}")
    ratio = nameplate.as_energy(unit, "kw/kw")
    if ratio or (content := nameplate.as_energy(unit.inverse(), "kw/kw")):
        # Fuel is burnt or made, so the way round is that which gives an efficiency below 1.
        values = written.values * ratio if ratio else written.values / (content or 1)
        values = ratio_of(1, values) if np.median(values) > 1 else values
        return written.as_(
            "efficiency", values, f"efficiency, from {unit} at {nameplate.heating_value}"
        )
    return _needs_heating_value(sheet, written)


def _unnamed(sheet: Sheet, written: Quantity, values: np.ndarray, loads: Loads) -> Quantity:
    lowest = loads.at_lowest(loads.values)
    if loads.at_lowest(values) < (0.5 + lowest / 2) * loads.at_full(values):
        raise ColumnError(
            f"{sheet.source} does not say what its values are. Name them in each header, as in "
            "`COP at 35 °C` or `Power (kW) at 35 °C`, or in a title above the table."
        )
    sheet.log.note(
        "the values",
        "taken as efficiency or COP, since nothing names them; a title such as `kW/ton` would",
    )
    return written.as_("efficiency", values, "")
