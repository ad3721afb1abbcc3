"""From a table to a curve, or to a curve for each temperature."""

from dataclasses import replace
from itertools import product

import numpy as np

from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.layouts.axes import Grid, by_temperature
from calliope_ext.curves.layouts.choosing import Selection, one_machine
from calliope_ext.curves.layouts.wide import lengthened
from calliope_ext.curves.names import INPUT
from calliope_ext.curves.points import curve_through
from calliope_ext.curves.quantities.flows import flows_of
from calliope_ext.curves.quantities.given import Given, names_column
from calliope_ext.curves.quantities.units import PERCENT
from calliope_ext.curves.sheet import Sheet
from calliope_ext.curves.temperatures import TemperatureTable
from calliope_ext.curves.vocabulary import words_of
from calliope_ext.curves.weather import Machine
from calliope_ext.errors import InputError, PartLoadWarning, concerning


def machine_in(
    sheet: Sheet, given: Given, select: Selection = None, measured: bool | None = None
) -> Machine:
    """The one machine that a table holds, or that `select` names."""
    grid = by_temperature(one_machine(lengthened(sheet), select, measured))
    if not grid.axes:
        curves = curve_through(flows_of(grid.parts[()], given), measured)
        return Machine(replace(curves, readings=sheet.account.readings))
    curves, table = _over_temperature(sheet, grid, given, measured)
    return Machine.without_reference(
        replace(curves, readings=sheet.account.readings), table.response
    )


def _over_temperature(
    sheet: Sheet, grid: Grid, given: Given, measured: bool | None
) -> tuple[CurveSet, TemperatureTable]:
    """Where the table has the output, its value at full load is what each temperature allows."""
    account, first = sheet.account, next(iter(grid.parts.values()))
    basis = next(iter(given.rated), "")
    outputs = [
        column
        for column in (first.key, *first.columns)
        if column.heading.unit.kilowatts
        and (
            column is first.key
            or column.heading.side == "out"
            or names_column(basis, column.heading)
        )
    ]
    own = replace(given, rated={}) if outputs else given
    for column in outputs[:1]:
        account.say(column.label, "at full load, the capacity that each temperature allows")
    sets, ratings = {}, {}
    for point, part in grid.parts.items():
        with concerning("at " + " and ".join(f"{value:.4g} °C" for value in point)):
            flows = flows_of(part, own)
            sets[point], ratings[point] = curve_through(flows, measured), flows.rating or 1.0
    forms = {(*s.curves[0].flows, s.basis, s.relative, s.on_off) for s in sets.values()}
    if len(forms) > 1:
        raise InputError(
            f"{sheet.source} does not read alike at every temperature. Give each the same loads, "
            "and each column a unit that says what it is a share of."
        )

    rating = max(ratings.values())
    in_percent = any(
        c.heading.unit == PERCENT and "capacity" in words_of(c.heading.name) for c in first.columns
    )
    if in_percent:
        rating = 1.0
    elif outputs and given.rated:
        amount = given.rated[basis]
        rating = amount.value * ((amount.unit or outputs[0].heading.unit).kilowatts or 1)
    if not in_percent and set(ratings.values()) != {rating}:
        origin = "`rated`" if given.rated else "the largest in the table; `rated` sets another"
        account.note("capacity", f"the tech's capacity stands for {rating:.6g} kW, {origin}")
    every, tabled = list(product(*(axis.points for axis in grid.axes))), list(sets)
    if len(every) > len(tabled):
        meaning = (
            f"{len(every) - len(tabled)} combinations are missing, and take the nearest's curve"
        )
        account.note("temperatures", meaning, PartLoadWarning)
    nearest = [tabled[abs(np.array(tabled) - point).sum(axis=1).argmin()] for point in every]
    curves = sets[tabled[0]]
    table = TemperatureTable.of(
        grid.axes,
        [sets[point].curves[0] for point in nearest],
        [ratings[point] / rating for point in nearest],
        by_efficiency=tuple(name for name in curves.curves[0].flows if name == INPUT),
    )
    if any(each.min_load < table.curves[0].min_load for each in sets.values()):
        lowest = table.curves[0].min_load
        account.note("minimum load", f"{lowest:.3g}, the lowest that every temperature has")
    return replace(curves, curves=table.curves[:1]), table
