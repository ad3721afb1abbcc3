"""From a table to a curve, or to a curve for each temperature."""

from dataclasses import replace
from itertools import product

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD, Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.layouts.choosing import Selection, one_machine
from calliope_ext.curves.layouts.reversible import one_mode
from calliope_ext.curves.layouts.temperatures import Parts, by_temperature, to_long
from calliope_ext.curves.machine import Machine
from calliope_ext.curves.quantities.flows import Flows, flows_of
from calliope_ext.curves.quantities.loads import MEASURED_FULL_LOAD
from calliope_ext.curves.quantities.nameplate import Nameplate, names_column
from calliope_ext.curves.smoothing import looks_measured, smooth
from calliope_ext.curves.temperatures import Axis, Response, TemperatureTable
from calliope_ext.errors import InputError, PartLoadWarning, concerning
from calliope_ext.tables.names import INPUT
from calliope_ext.tables.sheet import Sheet
from calliope_ext.tables.units import PERCENT
from calliope_ext.tables.vocabulary import FUELS, HEATING_VALUES, words_of

_SAME_FLOW = 1e-3  # as a share of the column's peak


def machine_in(
    sheet: Sheet, nameplate: Nameplate, select: Selection = None, measured: bool | None = None
) -> Machine:
    """The one machine that a table holds, or that `select` names."""
    sheet, select = one_mode(sheet, select)
    axes, parts = by_temperature(one_machine(to_long(sheet), select, measured))
    if not axes:
        machine = Machine(_curve_through(flows_of(parts[()], nameplate), measured))
    else:
        machine = _over_temperature(sheet, axes, parts, nameplate, measured)
    return replace(machine, lacks_loads=sheet.key_is_implied)


def _over_temperature(
    sheet: Sheet, axes: tuple[Axis, ...], parts: Parts, nameplate: Nameplate, measured: bool | None
) -> Machine:
    """Where the table has the output, its value at full load is what each temperature allows."""
    log, first = sheet.log, next(iter(parts.values()))
    basis = next(iter(nameplate.rated), "")
    powers = [column for column in (first.key, *first.columns) if column.heading.unit.kilowatts]
    named = [column for column in powers if names_column(basis, column.heading)]
    outputs = [c for c in powers if c is first.key or c.heading.side == "out" or c in named]
    own = replace(nameplate, rated={}) if outputs else nameplate
    for column in outputs[:1]:
        log.say(column.label, "at full load, the capacity that each temperature allows")
    sets, ratings = {}, {}
    for point, part in parts.items():
        with concerning("at " + " and ".join(f"{value:.4g} °C" for value in point)):
            flows = flows_of(part, own)
            sets[point], ratings[point] = _curve_through(flows, measured), flows.rating or 1.0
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
    elif outputs and nameplate.rated:
        amount = nameplate.rated[basis]
        rating = amount.value * ((amount.unit or outputs[0].heading.unit).kilowatts or 1)
    if not in_percent and set(ratings.values()) != {rating}:
        origin = "`rated`" if nameplate.rated else "the largest in the table; `rated` sets another"
        log.note("capacity", f"the tech's capacity stands for {rating:.6g} kW, {origin}")
    every, tabled = list(product(*(axis.points for axis in axes))), list(sets)
    if len(every) > len(tabled):
        missing = len(every) - len(tabled)
        meaning = f"{missing} combinations are missing, and take the nearest's curve"
        log.note("temperatures", meaning, PartLoadWarning)
    nearest = [tabled[abs(np.array(tabled) - point).sum(axis=1).argmin()] for point in every]
    curves = sets[tabled[0]]
    table = TemperatureTable.of(
        axes,
        [sets[point].curves[0] for point in nearest],
        [ratings[point] / rating for point in nearest],
        by_efficiency=tuple(name for name in curves.curves[0].flows if name == INPUT),
    )
    if any(each.min_load < table.curves[0].min_load for each in sets.values()):
        lowest = table.curves[0].min_load
        log.note("minimum load", f"{lowest:.3g}, the lowest that every temperature has")
    kilowatts = rating if curves.rating and not in_percent else None
    like = replace(curves, curves=table.curves[:1], readings=log.readings, rating=kilowatts)
    return Machine.without_reference(like, Response(axes, table.at, table))


def _curve_through(flows: Flows, measured: bool | None = None) -> CurveSet:
    """`measured` says if the rows are noisy readings (None: find out)."""
    sheet, load, names = flows.sheet, flows.load, list(flows.values)
    order = np.argsort(load, kind="stable")
    starts = np.r_[True, np.diff(load[order]) > SAME_LOAD]
    first, group = np.flatnonzero(starts), np.cumsum(starts) - 1
    distinct, values = load[order][first], np.array(list(flows.values.values()))[:, order]

    spread = np.maximum.reduceat(values, first, 1) - np.minimum.reduceat(values, first, 1)
    spread[spread <= _SAME_FLOW * values.max(axis=1, keepdims=True)] = 0
    means = np.add.reduceat(values, first, 1) / np.bincount(group)
    if spread.any() and not measured:
        if measured is False or not looks_measured(distinct, means, spread):
            at, column = np.argwhere(spread.T)[0]
            raise _conflict(flows, names[column], order[group == at], distinct[at])
        measured = True
        sheet.log.note(
            "the rows",
            "they give different values at the same loads, so they are taken as measurements and "
            "smoothed; a YAML curve file with `measured: true` says so outright",
            PartLoadWarning,
        )

    if distinct[-1] < (MEASURED_FULL_LOAD if measured else 1):
        raise sheet.row_error(
            order[-1],
            f"the table stops at load {distinct[-1]:g}, short of full load. Add a row for load 1 "
            "(100%).",
        )
    on_off = bool(len(distinct) == 1 or distinct[0] >= 1)
    if on_off and abs(distinct[0] - 1) > SAME_LOAD:
        raise sheet.row_error(order[0], "the table needs a row at full load, or one below. Add it.")
    if on_off:
        if not sheet.key_is_implied:
            sheet.log.note("the rows", "no load is below full load, so the unit is on or off")
        distinct, means = np.array([0.0, 1.0]), np.c_[0 * means[:, 0], means[:, 0]]
    elif measured:
        sheet.log.say("the rows", "measurements, smoothed")
        by_efficiency = [flows.from_efficiency and name == INPUT for name in names]
        distinct, means = smooth(distinct[group], values, np.array(by_efficiency))
    kept = np.r_[distinct[distinct < 1 - SAME_LOAD], 1.0]
    by_name = {name: np.interp(kept, distinct, row) for name, row in zip(names, means, strict=True)}
    unitless = [name for name, column in flows.origins.items() if not column.heading.unit]
    return CurveSet(
        (Curve(kept, by_name, sheet.source),),
        from_efficiency=flows.from_efficiency,
        relative=flows.relative,
        on_off=on_off,
        basis=flows.basis,
        rating=flows.rating,
        optional=tuple(name for name in names if flows.basis or name not in unitless),
        readings=sheet.log.readings,
        heating_values={
            name: basis
            for name, column in flows.origins.items()
            for basis, words in HEATING_VALUES.items()
            if column.heading.words & words and (name == INPUT or column.heading.family in FUELS)
        },
    )


def _conflict(flows: Flows, name: str, rows: np.ndarray, load: float) -> InputError:
    sheet, column, values = flows.sheet, flows.origins[name], flows.values[name][rows]
    first, second = sorted(rows[[values.argmin(), values.argmax()]])
    return sheet.row_error(
        second,
        f"`{column.heading.name}` is {column.cells[second]} at load {load:g}, which conflicts with "
        f"{column.cells[first]} in {sheet.places[first]}. Keep one of the two; if they are "
        "measurements, name this table in a YAML curve file with `measured: true`.",
    )
