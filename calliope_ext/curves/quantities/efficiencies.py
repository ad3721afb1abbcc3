"""A column of efficiency, COP, EER, kW/ton or heat rate, as output over input."""

from dataclasses import replace

import numpy as np

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.quantities.given import Given
from calliope_ext.curves.quantities.loads import Loads
from calliope_ext.curves.quantities.numbers import Numbers
from calliope_ext.curves.quantities.quantity import (
    Quantity,
    holds_fractions,
    inverse,
    needs_heating_value,
)
from calliope_ext.curves.quantities.units import PERCENT
from calliope_ext.curves.sheet import Sheet
from calliope_ext.errors import InputError

_MAX_EFFICIENCY = 20
_MAX_PERCENT = 115
_LEAST_BTU_EER = 8
_BTU_PER_WH = 3.412141633
_EITHER_WAY = (
    "could be a generator's output over input, or a heat pump's input over output. Name it "
    "`Electrical efficiency` or `EIR`."
)


def efficiency_of(
    sheet: Sheet, bare: Quantity, numbers: Numbers, loads: Loads, given: Given
) -> Quantity:
    """`bare` holds the values as written."""
    heading, values, unit = bare.heading, bare.values, bare.heading.unit
    is_inverse, words = heading.role == "consumption", heading.words
    if words & {"incremental", "marginal"}:
        cause = "holds increments, and a curve needs the average at each load. Give that instead."
        return bare.as_("open", values, cause)
    if unit and unit != PERCENT:
        return _efficiency_in_unit(sheet, bare, given)
    has_percent = unit == PERCENT or numbers.percent.any()
    if has_percent and holds_fractions(numbers):
        sheet.account.note(bare.column.label, "a fraction, since no value is much above 1")
    elif has_percent:
        values = numbers.fractions
    is_plain = not words & known.COP and not is_inverse
    is_whole = has_percent and abs(loads.at_full(values) - 1) < 1e-3
    if (
        words & known.SHAPE
        or ("of" in words and words & known.RATED)
        or (is_whole and not is_plain)
    ):
        values = values / 100 if values.max() > _MAX_EFFICIENCY else values
        shape = inverse(values) if is_inverse else values
        return replace(bare.as_("efficiency", shape, "share of its rated value"), relative=True)

    if words & {"eer", "eerd"}:
        if "eer" in heading.remarks and values.max() >= _LEAST_BTU_EER:
            return bare.as_("efficiency", values / _BTU_PER_WH, "EER in Btu/Wh, so COP × 3.412")
        return bare.as_(
            "open",
            values,
            "could be in W/W, as in Europe, or in Btu/Wh, as in America. Name it `EER (W/W)` or "
            "`EER (Btu/Wh)`.",
        )
    if is_inverse and values.max() > _MAX_EFFICIENCY / 4:
        return bare.as_("open", values, "has no unit. Add one, such as (Btu/kWh) or (kJ/kWh).")
    if is_inverse:
        return bare.as_("efficiency", inverse(values), "input per unit of output")
    if is_plain and values.max() > _MAX_EFFICIENCY:
        if has_percent or not loads.in_percent or values.max() > _MAX_PERCENT:
            raise sheet.refusal(
                int(values.argmax()),
                f"an efficiency of {values.max():g} looks like a percentage. Write it as a "
                "fraction, or name the column `efficiency (%)`, or `cop` if it is meant as it is.",
            )
        sheet.account.note(bare.column.label, "efficiency in percent, as the load is")
        values = values / 100
    if "unnamed" in words:
        return _unnamed(sheet, bare, values, loads)
    return bare.as_("efficiency", values, "output over input" + ", in percent" * bool(has_percent))


def _efficiency_in_unit(sheet: Sheet, bare: Quantity, given: Given) -> Quantity:
    """The unit says which way round the ratio is: kW/ton is input over output, Btu/Wh is not."""
    heading, unit = bare.heading, bare.heading.unit
    if ratio := unit.factor("kw/kw"):
        per_watt = bool({"w", "wh"} & set(unit.bottom)) or unit.top[0] in ("ton", "mbh", "btuh")
        if (
            heading.remarks >= {"el", "per th"}
            and heading.role == "efficiency"
            and not heading.family
        ):
            return bare.as_("open", bare.values, _EITHER_WAY)
        is_drawn = "per cooling" in heading.remarks or heading.remarks >= {"fuel", "per el"}
        is_inverse = (
            "ton" in unit.bottom
            or is_drawn
            or (
                (heading.role == "consumption" and bool(heading.name))
                or not (per_watt or unit.top == unit.bottom or heading.words & known.COP)
            )
        )
        values = inverse(bare.values * ratio) if is_inverse else bare.values * ratio
        way = "input over output" if is_inverse else "output over input"
        return bare.as_("efficiency", values, f"{way}, where 1 {unit} is {ratio:.4g}")
    ratio = given.as_energy(unit, "kw/kw")
    if ratio or (content := given.as_energy(unit.inverse(), "kw/kw")):
        # Fuel is burnt or made, so the way round is that which gives an efficiency below 1.
        values = bare.values * ratio if ratio else bare.values / (content or 1)
        values = inverse(values) if np.median(values) > 1 else values
        return bare.as_("efficiency", values, f"efficiency, from {unit} at {given.heating_value}")
    return needs_heating_value(sheet, bare)


def _unnamed(sheet: Sheet, bare: Quantity, values: np.ndarray, loads: Loads) -> Quantity:
    lowest = loads.at_lowest(loads.values)
    if loads.at_lowest(values) < (0.5 + lowest / 2) * loads.at_full(values):
        raise InputError(
            f"{sheet.source} does not say what its values are. Name them in each header, as in "
            "`COP at 35 °C` or `Power (kW) at 35 °C`, or in a title above the table."
        )
    sheet.account.note(
        "the values",
        "taken as efficiency or COP, since nothing names them; a title such as `kW/ton` would",
    )
    return bare.as_("efficiency", values, "")
