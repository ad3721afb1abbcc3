"""Putting absolute flows per unit of capacity, by the rating that the table or `rated` gives."""

import re
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.curves.quantities.columns import Quantity
from calliope_ext.curves.quantities.loads import Loads, snapped
from calliope_ext.curves.quantities.nameplate import Amount, Nameplate, names_column
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.sheet import ColumnError, Sheet
from calliope_ext.tables.units import PhysicalUnit, parse_unit

_ROUNDING = 0.003
_PROPORTIONAL = 0.02
_IN_TITLE = re.compile(
    r"(?i)((?:rated|nominal) [a-z ]{0,20}?(?:output|power|capacity)|capacity)"
    r"(?: ?\((\w+)\))?[ :=]*(\d+(?:\.\d{1,2})?)(?![\d.,]\d) ?([a-z]+)?"
)
_MOST_PER_CAPACITY = 10
# A model may count carriers in unlike units, so a table of plain fractions gets more room.
_SURELY_ABSOLUTE = {True: 100, False: 10_000}


@dataclass(frozen=True)
class Rated:
    """A table's quantities, none of them absolute or unitless any more."""

    loads: Loads
    quantities: list[Quantity]
    rating: float | None = None
    """In kW, if the table has a unit."""
    basis: str = ""
    """The flow that has this rating."""


def per_capacity(
    sheet: Sheet, loads: Loads, quantities: list[Quantity], nameplate: Nameplate
) -> Rated:
    """The column that gives the rating is used up, since it is the load."""
    unit = _common_unit(loads, quantities, nameplate)
    quantities = _resolve_unitless(sheet, loads, quantities, nameplate, unit)
    if loads.rating is not None and loads.unit is not None:
        kilowatts = loads.rating * (loads.unit.kilowatts or 1)
        rated = Rated(loads, quantities, kilowatts, sheet.key.heading.key)
    elif nameplate.rated:
        rated = _by_key(sheet, loads, quantities, nameplate, unit)
    else:
        rated = _by_column(sheet, loads, quantities)
    if nameplate.rated and not (rated.rating and any(q.kind == "absolute" for q in quantities)):
        sheet.log.say("`rated`", "scales no flow of this table")
    rating = rated.rating
    absolute = [each for each in rated.quantities if each.kind == "absolute"]
    if absolute and not rating:
        rating = _in_title(sheet)
    if absolute and not rating:
        if unclear := next((each for each in quantities if each.kind == "ambiguous"), None):
            raise sheet.column_error(unclear.column, unclear.meaning)
        raise _ask_for_rating(sheet, absolute[0])
    scaled = [
        each.as_("per capacity", each.values / (rating or 1), f"{each.meaning}, per unit of rating")
        if each in absolute
        else each
        for each in rated.quantities
    ]
    return replace(rated, quantities=scaled, rating=rating)


def _ask_for_rating(sheet: Sheet, flow: Quantity) -> InputError:
    """The question for an absolute flow that nothing gives a rating for."""
    heading = flow.heading
    found = f"is in {heading.unit}" if heading.unit else f"reaches {flow.values.max():g}"
    return ColumnError(
        f"{sheet.source}: `{heading.name or heading.text}` {found}, an absolute flow, but a "
        "curve is per unit of capacity. What is the rated output? Add a column of it, or name the "
        "table in a YAML curve file with `rated`, as in `rated: {electricity: 500 kW}`."
    )


def _by_key(
    sheet: Sheet,
    loads: Loads,
    quantities: list[Quantity],
    nameplate: Nameplate,
    unit: PhysicalUnit | None,
) -> Rated:
    """The first carrier under `rated` is the load's. Others give a column's full-load value."""
    (basis, rating), *others = (
        (name, _kilowatts(sheet, amount, unit)) for name, amount in nameplate.rated.items()
    )
    quantities = list(quantities)
    for name, full in others:
        named = [each for each in quantities if names_column(name, each.heading)]
        each = named[0] if named else None
        if each is None:
            sheet.log.note("`rated`", f"no column gives `{name}`", PartLoadWarning)
        elif each.relative or (each.kind == "ambiguous" and each.heading.unit.dimension == "rate"):
            values = each.values / loads.at_full(each.values) * full
            scaled = Quantity(each.column, "absolute", values, f"scaled to {nameplate.rated[name]}")
            quantities[quantities.index(each)] = scaled
        elif each.kind != "absolute" or abs(loads.at_full(each.values) / full - 1) > _PROPORTIONAL:
            meaning = f"`{name}` is not used, and differs from {each.column.label}"
            sheet.log.note("`rated`", meaning, PartLoadWarning)
    own = [
        each
        for each in quantities
        if each.kind == "absolute"
        and (
            names_column(basis, each.heading)
            or (each.heading.side, each.heading.family) == ("out", None)
        )
    ]
    if not own:
        sheet.log.say("rating", f"{nameplate.rated[basis]} of `{basis}`")
        return Rated(loads, quantities, rating, basis)
    return replace(_on(sheet, loads, quantities, own[0], rating), basis=basis)


def _by_column(sheet: Sheet, loads: Loads, quantities: list[Quantity]) -> Rated:
    """The column that the load is measured on: an output, and in step with it if any is."""
    flows = [each for each in quantities if each.kind == "absolute" and each.values.any()]
    in_step = [each for each in flows if loads.off_line(each.values) <= _PROPORTIONAL]
    gives_cop = any(each.heading.words & known.COP for each in quantities)
    made = [
        each
        for each in flows
        if each.heading.side != "in"
        and each.heading.family not in known.BURNT
        and not (gives_cop and each.heading.family in known.ELECTRIC)
    ]
    named = [
        each for each in made if "capacity" in each.heading.words or each.heading.role == "load"
    ]
    options = [each for each in made if each in in_step] or named
    if not options and in_step:
        options = [each for each in made if each.heading.side == "out"] or in_step
    options = options or [
        each for each in made if each.heading.side == "out" and not each.heading.family
    ]
    if options:
        best = min(
            options,
            key=lambda each: (
                each not in named,
                each.heading.family not in known.ELECTRIC or each.heading.side == "in",
                loads.off_line(each.values),
            ),
        )
        return _on(sheet, loads, quantities, best, loads.at_full(best.values))
    for ratio in (each for each in quantities if each.kind == "efficiency" and not each.relative):
        for flow in flows:
            if loads.off_line(flow.values * ratio.values) <= 2 * _PROPORTIONAL:
                rating = loads.at_full(flow.values * ratio.values)
                meaning = f"{rating:.4g} kW, from {flow.column.label} and {ratio.column.label}"
                sheet.log.say("rating", meaning)
                return Rated(loads, quantities, rating)
    for each in quantities:
        if each.relative and "capacity" in known.words_of(each.heading.name) and not flows:
            return replace(
                _on(sheet, loads, quantities, each, loads.at_full(each.values)), basis=""
            )
    return Rated(loads, quantities)


def _on(
    sheet: Sheet, loads: Loads, quantities: list[Quantity], own: Quantity, rating: float
) -> Rated:
    """Measure the load on the flow `own`. Loads that it nearly repeats stay as typed."""
    rest = [each for each in quantities if each is not own]
    if not rest:
        raise _ask_for_rating(sheet, own)
    shown = rating / (own.heading.unit.kilowatts or 1)
    meaning = f"the rating, {shown:.6g} {own.heading.unit}".strip()
    is_constant = np.ptp(own.values) == 0 and np.ptp(loads.values) > 0
    if not is_constant and abs(own.values / rating - loads.values).max() > _ROUNDING:
        loads = replace(loads, values=snapped(own.values / rating))
        meaning += f"; load is a share of this, rather than {sheet.key.label}"
    sheet.log.say(own.column.label, meaning)
    return Rated(loads, rest, rating, own.heading.key)


def _kilowatts(sheet: Sheet, amount: Amount, unit: PhysicalUnit | None) -> float:
    if not amount.unit and unit is None:
        raise InputError(
            f"{sheet.source} has flows in several units, and `rated` has none. Add it, as in "
            f"`{amount} kW`."
        )
    return amount.value * ((amount.unit or unit or PhysicalUnit()).kilowatts or 1)


def _in_title(sheet: Sheet) -> float | None:
    """A rating in a line above the table, such as `Rated output: 500 kW`."""
    found = {}
    for match in _IN_TITLE.finditer("\n".join(sheet.titles)):
        parsed = parse_unit(match[2] or match[4] or "")
        if parsed and parsed[0].kilowatts and "input" not in match[1].casefold():
            found[float(match[3]) * parsed[0].kilowatts] = match[0]
    if len(found) != 1:
        return None
    rating, text = found.popitem()
    sheet.log.note("rating", f"taken from `{text}` above the table")
    return rating


def _common_unit(
    loads: Loads, quantities: list[Quantity], nameplate: Nameplate
) -> PhysicalUnit | None:
    """The unit of the numbers that have none; None if the table has several."""
    units = {each.heading.unit for each in quantities if each.heading.unit.kilowatts}
    units = {loads.unit} if loads.unit else units
    units = units or {amount.unit for amount in nameplate.rated.values() if amount.unit}
    return None if len(units) > 1 else next(iter(units), PhysicalUnit())


def _resolve_unitless(
    sheet: Sheet,
    loads: Loads,
    quantities: list[Quantity],
    nameplate: Nameplate,
    unit: PhysicalUnit | None,
) -> list[Quantity]:
    """Take flows without a unit as absolute beside `rated`, or if too large to be anything else."""
    peaks = {each: each.values.max() for each in quantities if each.kind == "unitless"}
    has_units = bool(loads.rating) or any(each.kind == "absolute" for each in quantities)
    all_absolute = not has_units and bool(
        nameplate.rated or min(peaks.values(), default=0) > _SURELY_ABSOLUTE[loads.in_percent]
    )
    settled = []
    for each in quantities:
        if each in peaks and (all_absolute or (has_units and peaks[each] > _MOST_PER_CAPACITY)):
            if unit is None:
                raise sheet.column_error(each.column, "has no unit, and the others differ. Add it.")
            meaning = f"flow in {unit}, like the others" if unit else "an absolute flow"
            each = each.as_("absolute", each.values * (unit.kilowatts or 1), meaning)
        elif each in peaks:
            if loads.rating and peaks[each] > loads.rating / _MOST_PER_CAPACITY:
                raise sheet.column_error(
                    each.column,
                    f"could be in {unit} like the load, or per unit of capacity. Add its unit, or "
                    "`(p.u.)`.",
                )
            each = each.as_("per capacity", each.values, "flow per unit of capacity")
        settled.append(each)
    return settled
