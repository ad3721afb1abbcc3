"""From rows of loads and flows, in any order and perhaps measured, to one curve."""

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD, Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.measured import looks_measured, smooth
from calliope_ext.curves.names import INPUT
from calliope_ext.curves.quantities.flows import Flows
from calliope_ext.curves.quantities.loads import MEASURED_FULL_LOAD
from calliope_ext.errors import InputError, PartLoadWarning

_SAME_FLOW = 1e-3  # as a share of the column's peak


def curve_through(flows: Flows, measured: bool | None = None) -> CurveSet:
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
        sheet.account.note(
            "the rows",
            "they give different values at the same loads, so they are taken as measurements and "
            "smoothed; a YAML curve file with `measured: true` says so outright",
            PartLoadWarning,
        )

    if distinct[-1] < (MEASURED_FULL_LOAD if measured else 1):
        raise sheet.refusal(
            order[-1],
            f"the table stops at load {distinct[-1]:g}, short of full load. Add a row for load 1 "
            "(100%).",
        )
    on_off = bool(len(distinct) == 1 or distinct[0] >= 1)
    if on_off and abs(distinct[0] - 1) > SAME_LOAD:
        raise sheet.refusal(order[0], "the table needs a row at full load, or one below. Add it.")
    if on_off:
        sheet.account.note("the rows", "no load is below full load, so the unit is on or off")
        distinct, means = np.array([0.0, 1.0]), np.c_[0 * means[:, 0], means[:, 0]]
    elif measured:
        sheet.account.say("the rows", "measurements, smoothed")
        by_efficiency = [flows.from_efficiency and name == INPUT for name in names]
        distinct, means = smooth(distinct[group], values, np.array(by_efficiency))
    kept = np.r_[distinct[distinct < 1 - SAME_LOAD], 1.0]
    by_name = {name: np.interp(kept, distinct, row) for name, row in zip(names, means, strict=True)}
    for_us = [name for name, column in flows.origins.items() if not column.heading.unit]
    return CurveSet(
        (Curve(kept, by_name, sheet.source),),
        from_efficiency=flows.from_efficiency,
        relative=flows.relative,
        on_off=on_off,
        basis=flows.basis,
        optional=tuple(name for name in names if flows.basis or name not in for_us),
    )


def _conflict(flows: Flows, name: str, rows: np.ndarray, load: float) -> InputError:
    sheet, column, values = flows.sheet, flows.origins[name], flows.values[name][rows]
    first, second = sorted(rows[[values.argmin(), values.argmax()]])
    return sheet.refusal(
        second,
        f"`{column.heading.name}` is {column.cells[second]} at load {load:g}, which conflicts with "
        f"{column.cells[first]} in {sheet.places[first]}. Keep one of the two; if they are "
        "measurements, name this table in a YAML curve file with `measured: true`.",
    )
