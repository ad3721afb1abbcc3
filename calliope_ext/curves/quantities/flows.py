"""A table's rows as loads and flows per unit of capacity."""

from dataclasses import dataclass

import numpy as np

from calliope_ext.curves.quantities.balance import add_efficiencies
from calliope_ext.curves.quantities.columns import quantity_of
from calliope_ext.curves.quantities.given import Given
from calliope_ext.curves.quantities.ledger import Ledger
from calliope_ext.curves.quantities.loads import loads_of
from calliope_ext.curves.quantities.numbers import is_gap, numbers_in
from calliope_ext.curves.quantities.rating import per_capacity
from calliope_ext.curves.quantities.units import PERCENT
from calliope_ext.curves.sheet import Column, Sheet
from calliope_ext.curves.vocabulary import side_of, words_of
from calliope_ext.errors import PartLoadWarning

_LARGEST = 1e12


@dataclass(frozen=True)
class Flows:
    """Flows per unit of capacity in each row of `sheet`. The rest is as in a `CurveSet`."""

    sheet: Sheet
    load: np.ndarray
    values: dict[str, np.ndarray]
    origins: dict[str, Column]
    rating: float | None
    basis: str
    from_efficiency: bool
    relative: bool


def flows_of(sheet: Sheet, given: Given) -> Flows:
    """Heed each column's unit, and leave out those that only repeat another."""
    sheet = _without_standstill(sheet)
    loads = loads_of(sheet, given)
    found = [each for column in sheet.columns if (each := quantity_of(sheet, column, loads, given))]
    if not found:
        raise sheet.question(sheet.key, "has no flow or efficiency beside it. Add one.")
    if given.heating_value and not any(str(given.heating_value) in each.meaning for each in found):
        sheet.account.note("`heating_value`", "fits no column", PartLoadWarning)
    rated = per_capacity(sheet, loads, found, given)
    ledger = Ledger(sheet, rated.loads.values, next(iter(given.rated), rated.basis))
    shapes = [each for each in rated.quantities if each.relative]
    certain = [each for each in rated.quantities if each.kind != "open" and not each.relative]
    relative = bool(shapes) and not certain
    for each in certain or shapes:
        if each.kind != "efficiency":
            ledger.add_flow(each)
    add_efficiencies(ledger, [each for each in certain or shapes if each.kind == "efficiency"])
    for each in shapes if certain else ():
        ledger.add_beside(each)
    for each in (each for each in rated.quantities if each.kind == "open"):
        ledger.settle(each)
    if not ledger.values:
        raise sheet.question(sheet.key, "has no flow or efficiency beside it. Add one.")
    for name, values in ledger.values.items():
        if not values.max() < _LARGEST:
            raise sheet.question(ledger.origins[name], "gives a flow too large to mean. Check it.")
    if ledger.basis_family in ("cooling", "heat") and side_of(words_of(ledger.basis)) != "in":
        ledger.from_efficiency = False  # the load is known to be on an output
    basis = "" if ledger.from_efficiency else ledger.basis
    return Flows(
        sheet,
        ledger.load,
        ledger.values,
        ledger.origins,
        rated.rating,
        basis,
        ledger.from_efficiency,
        relative,
    )


def _without_standstill(sheet: Sheet) -> Sheet:
    """Where a unit is off, a datasheet has zeros at load 0, or dashes."""
    load = numbers_in(sheet, sheet.key).values
    # In a table of plain flows per unit of capacity, a row of zeros is a point like any other.
    telling = [
        column
        for column in sheet.columns
        if column.heading.role != "flow"
        or column.heading.unit.top not in ((), PERCENT.top, column.heading.unit.bottom)
    ]

    def is_nil(column: Column, row: int) -> bool:
        return is_gap(column.cells[row]) or not column.cells[row].split(" ")[0].strip("0.,%")

    off = {
        row
        for row in np.flatnonzero(load == 0).tolist()
        if any(is_nil(column, row) for column in telling if column.heading.role != "flow")
        or (telling and all(is_nil(column, row) for column in sheet.columns))
    }
    for row in np.argsort(load).tolist():
        if all(column.cells[row] and is_gap(column.cells[row]) for column in sheet.columns):
            off.add(row)
        elif row not in off:
            break
    if not off or len(off) > len(load) - 2:
        return sheet
    meaning = "the unit does not run at this load, so the next is its minimum"
    sheet.account.note(sheet.places[min(off)], meaning)
    return sheet.only(row for row in range(len(load)) if row not in off)
