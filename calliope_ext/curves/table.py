"""From a table of loads and flows to a curve."""

import re
import warnings
from pathlib import Path

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD, Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.measured import looks_measured, smooth
from calliope_ext.curves.names import EFFICIENCY, INPUT, plain
from calliope_ext.curves.sheet import Column, Sheet, read_sheet
from calliope_ext.errors import InputError, PartLoadWarning

LOAD_NAMES = ("load", "part_load", "part_load_ratio", "plr", "load_fraction", "load_ratio")

_MAX_LOAD = 1.25  # higher loads are more likely in kW than an overload
_ROUNDED_FULL_LOAD = 2e-4
_MEASURED_FULL_LOAD = 0.98
_SAME_FLOW = 1e-3  # as a share of the column's peak
_MAX_EFFICIENCY = 20
_ABSOLUTE_UNIT = re.compile(r"[kMG]?W(h|e|el|th)?|k?Btu/h|tons?", re.IGNORECASE)


def read_table(path: Path, measured: bool | None = None) -> CurveSet:
    """The curve in a file of separated text or a workbook."""
    return curve_from_sheet(read_sheet(path, LOAD_NAMES, "load,electricity"), measured)


def curve_from_sheet(sheet: Sheet, measured: bool | None = None) -> CurveSet:
    """The curve in a table; `measured` says if the rows are noisy readings (None: find out)."""
    load = _loads(sheet)
    flows = _flows(sheet, load)
    order = np.argsort(load, kind="stable")
    starts = np.r_[True, np.diff(load[order]) > SAME_LOAD]
    first, group = np.flatnonzero(starts), np.cumsum(starts) - 1
    distinct, values = load[order][first], np.array(list(flows.values()))[:, order]

    spread = np.maximum.reduceat(values, first, 1) - np.minimum.reduceat(values, first, 1)
    spread[spread <= _SAME_FLOW * values.max(axis=1, keepdims=True)] = 0
    means = np.add.reduceat(values, first, 1) / np.bincount(group)
    if spread.any() and not measured:
        if measured is False or not looks_measured(distinct, means, spread):
            at, column = np.argwhere(spread.T)[0]
            raise _conflict(sheet, sheet.columns[column], order[group == at], distinct[at])
        measured = True
        warnings.warn(
            f"{sheet.source} gives different values at the same loads, so its rows are taken as "
            "measurements and smoothed. A YAML curve file with `measured: true` says so outright.",
            PartLoadWarning,
            stacklevel=2,
        )

    if distinct[-1] < (_MEASURED_FULL_LOAD if measured else 1):
        raise sheet.refusal(
            order[-1],
            f"the table stops at load {distinct[-1]:g}, short of full load. Add a row for load 1 "
            "(100%).",
        )
    if len(distinct) < 2 or distinct[0] >= 1:
        raise sheet.refusal(order[0], "the table needs a load below full load too. Add a row.")
    if measured:
        distinct, means = smooth(distinct[group], values)
    kept = np.r_[distinct[distinct < 1 - SAME_LOAD], 1.0]
    flows = {name: np.interp(kept, distinct, row) for name, row in zip(flows, means, strict=True)}
    from_efficiency = any(plain(column.name) in EFFICIENCY for column in sheet.columns)
    return CurveSet((Curve(kept, flows, sheet.source),), from_efficiency=from_efficiency)


def _loads(sheet: Sheet) -> np.ndarray:
    """Loads as fractions. Bare numbers are percentages if any is too high for a fraction."""
    _refuse_absolute(sheet, sheet.key)
    values, percent = sheet.numbers(sheet.key)
    bare_percent = (values[~percent] > _MAX_LOAD).any()
    load = np.where(percent | bare_percent, values / 100, values)
    from_full = abs(load - 1)
    if from_full.min() <= _ROUNDED_FULL_LOAD:
        load[from_full <= from_full.min() + SAME_LOAD] = 1
    top, high = int(load.argmax()), values > _MAX_LOAD
    mixed = bare_percent and len(set(values[high])) == 1 and values[~high].any()
    if load[top] > _MAX_LOAD or mixed or (bare_percent and load[top] < _MEASURED_FULL_LOAD):
        raise sheet.refusal(
            top,
            f"the highest load is {sheet.key.cells[top]}, so the loads reach full load neither as "
            "fractions (up to 1) nor as percentages (up to 100). Write them all one way, as a "
            f"share of capacity, with a row for full load and none above {_MAX_LOAD:.0%}.",
        )
    return load.round(12)


def _flows(sheet: Sheet, load: np.ndarray) -> dict[str, np.ndarray]:
    flows = {}
    for column in sheet.columns:
        _refuse_absolute(sheet, column)
        name, values = plain(column.name), sheet.fractions(column)
        if name in EFFICIENCY:
            _check_efficiency(sheet, column, values)
            name, values = INPUT, load / values
        if name in flows:
            raise InputError(
                f"{sheet.source}: two columns, one of them `{column.name}`, give the input. "
                "Keep one."
            )
        flows[name] = values
    return flows


def _check_efficiency(sheet: Sheet, column: Column, values: np.ndarray) -> None:
    if not values.all():
        raise sheet.refusal(
            int(values.argmin()),
            f"`{column.name}` is 0, from which no flow follows. Remove the row, or give flows per "
            "unit of capacity in a column named after the carrier.",
        )
    if plain(column.name) == "efficiency" and values.max() > _MAX_EFFICIENCY:
        raise sheet.refusal(
            int(values.argmax()),
            f"an efficiency of {values.max():g} looks like a percentage. Write it as a fraction, "
            "or name the column `efficiency (%)`, or `cop` if the value is meant as it stands.",
        )


def _refuse_absolute(sheet: Sheet, column: Column) -> None:
    if _ABSOLUTE_UNIT.fullmatch(column.unit):
        raise InputError(
            f"{sheet.source}: column `{column.name}` is in {column.unit}, but a curve is per unit "
            "of capacity. Divide the column by the capacity, and drop the unit from its name."
        )


def _conflict(sheet: Sheet, column: Column, rows: np.ndarray, load: float) -> InputError:
    values = sheet.fractions(column)[rows]
    first, second = sorted(rows[[values.argmin(), values.argmax()]])
    return sheet.refusal(
        second,
        f"`{column.name}` is {column.cells[second]} at load {load:g}, which conflicts with "
        f"{column.cells[first]} in row {sheet.rows[first]}. Keep one of the two rows; if they are "
        "measurements, name this table in a YAML curve file with `measured: true`.",
    )
