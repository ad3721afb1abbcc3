"""From a YAML curve file to its curves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.layouts.finding import ANY_OUTPUT, find_load
from calliope_ext.curves.machine import Conditions, Machine, Outdoors
from calliope_ext.curves.multipliers import derated
from calliope_ext.curves.quantities.nameplate import Nameplate
from calliope_ext.curves.schema import CurveFile, Form, Polynomial, Size, read_curve_file
from calliope_ext.curves.shapes import with_shape, with_usual_shape
from calliope_ext.curves.sources import read_machine
from calliope_ext.curves.table import machine_in
from calliope_ext.errors import InputError
from calliope_ext.tables.body_rows import make_sheet
from calliope_ext.tables.names import LIBRARY, listed
from calliope_ext.tables.numbers import celsius_in
from calliope_ext.tables.raw import record
from calliope_ext.tables.sheet import Column, ReadingLog, Sheet
from calliope_ext.tables.workbook import as_cell

_SAMPLES = 1001


def read_yaml(path: Path, weather: Outdoors | None = None) -> CurveSet:
    """Read a YAML curve file and the tables it names, whose paths start from its folder."""
    file = read_curve_file(path)
    machine = Machine(_by_size(path, file.sizes)) if file.sizes else _one(path, str(path), file)
    if file.shape_file:
        machine = with_shape(machine, _beside(path, file.shape_file))
    elif file.shape is None:
        machine = with_usual_shape(machine)
    elif not machine.curves.on_off:
        raise InputError(f"{path}: the curve has part loads of its own. Remove `shape`.")
    given = None if file.conditions is None else _conditions(path, file)
    curves = machine.in_weather(given, None if file.multipliers else weather)  # they stand for it
    if file.multipliers is not None:
        from calliope_ext.curves.time_series import read_multipliers  # imports pandas

        timed, fixed = read_multipliers(_beside(path, file.multipliers)), curves.multipliers
        factor = 1.0 if fixed is None or fixed.capacity is None else fixed.capacity.iloc[0]
        curves = replace(curves, multipliers=derated(timed, factor, timed.source))
    return curves


def _one(path: Path, source: str, form: Form) -> Machine:
    nameplate = Nameplate.of(source, form.rated or {}, form.heating_value)
    if form.table:
        table = _beside(path, form.table)
        columns = {name: (meaning or "").strip() for name, meaning in (form.columns or {}).items()}
        return read_machine(table, nameplate, form.sheet, form.select, form.measured, columns)
    sheet = _as_sheet(source, form.points) if form.points else _sampled(source, form.flows or {})
    return machine_in(sheet, nameplate, form.select, form.measured)


def _by_size(path: Path, entries: list[Size]) -> CurveSet:
    entries = sorted(entries, key=lambda entry: entry.size)
    sizes = tuple(entry.size for entry in entries)
    sets = [_one(path, f"{path}, size {entry.size:g}", entry).curves for entry in entries]
    for (small, ours), (large, theirs) in pairwise(zip(sizes, sets, strict=True)):
        if small == large:
            raise InputError(f"{path}: size {small:g} is given twice. Keep one.")
        if _form(ours) != _form(theirs):
            raise InputError(
                f"{path}: size {small:g} gives {_form(ours)} but size {large:g} gives "
                f"{_form(theirs)}. Give every size the same columns."
            )
    if any(each.question for each in sets):
        raise InputError(
            f"{path}: a curve cannot depend on both size and temperature. Fix the temperature "
            "with `select`, or give one size."
        )
    if any(each.multipliers for each in sets):
        ReadingLog(str(path)).note("`sizes`", "each is the capacity at its rated temperatures")
    readings = [
        f"size {z:g}, {line}" for z, s in zip(sizes, sets, strict=True) for line in s.readings
    ]
    curves = tuple(each.curves[0] for each in sets)
    joined = replace(
        sets[0], curves=curves, sizes=sizes, multipliers=None, rating=None, readings=tuple(readings)
    )
    return joined.from_load(joined.min_load)


def _form(curves: CurveSet) -> str:
    text = listed(sorted(curves.curves[0].flows))
    if curves.relative:
        text += " as a shape"
    if curves.on_off:
        text += " at full load alone"
    return text


def _conditions(path: Path, file: CurveFile) -> Conditions:
    if name := file.conditions_file:
        from calliope_ext.curves.time_series import read_conditions  # imports pandas

        return read_conditions(_beside(path, name))
    given = file.conditions
    fixed = given if isinstance(given, dict) else {"temperature": given}
    values: dict[str, np.ndarray] = {}
    unitless = []
    for name, value in fixed.items():
        column = Column.of(name, [str(value)])
        values[name] = celsius_in(
            Sheet(ReadingLog(str(path)), ["`conditions`"], column, []), column
        )
        if not column.heading.unit and not re.search("[CFKcfk]$", str(value)):
            unitless.append(name)
    return Conditions(str(path), values, unitless=tuple(unitless))


def _as_sheet(source: str, points: dict[str, list[float | str]]) -> Sheet:
    key = find_load(list(points), worst=ANY_OUTPUT)
    if key is None or len({len(values) for values in points.values()}) > 1:
        raise InputError(
            f"{source}: `points` needs a list `load`, and a list of the same length for each flow."
        )
    rows = [list(map(as_cell, row)) for row in zip(*points.values(), strict=True)]
    return make_sheet(ReadingLog(source), list(points), key, list(enumerate(rows, start=1)))


def _beside(path: Path, name: str) -> Path:
    named = path.parent / name.replace("\\", "/")
    if not (named.exists() or name.startswith(LIBRARY)):
        record(named)
        raise InputError(
            f"{path} names {named}, which does not exist. Give the path from this file's folder."
        )
    return named


def _sampled(source: str, columns: Mapping[str, Sequence[Polynomial]]) -> Sheet:
    """A table over the loads that every column covers, whose names may carry units."""
    ranges = {name: sorted(parts, key=lambda part: part.load) for name, parts in columns.items()}
    for name, parts in ranges.items():
        _check_ranges(f"{source}, `{name}`", parts)
    lowest = max(parts[0].load[0] for parts in ranges.values())
    load = np.linspace(lowest, 1, _SAMPLES).round(12)
    for join in sorted({part.load[0] for parts in ranges.values() for part in parts}):
        nearest = abs(load - join).argmin()
        if 0 < nearest < _SAMPLES - 1:  # a kink between two samples would be cut off
            load[nearest] = join

    sampled = []
    for name, parts in ranges.items():
        values = np.empty(_SAMPLES)
        for part in parts:
            above = load >= part.load[0]
            values[above] = np.polynomial.polynomial.polyval(load[above], part.coefficients)
        values[abs(values) < 1e-12] = 0
        column = _column(name, values)
        sampled.append(column)
        is_ratio = column.heading.role in ("efficiency", "consumption")
        wrong = values <= 0 if is_ratio else values < 0
        if wrong.any():
            cause = "not above 0" if is_ratio else "negative"
            raise InputError(
                f"{source}: `{name}` is {cause} at load {load[wrong.argmax()]:g}. Check that the "
                "constant term comes first, or start the range at a higher load."
            )
    return Sheet(
        ReadingLog(source), [f"load {at:g}" for at in load], _column("load", load), sampled
    )


def _column(name: str, values: np.ndarray) -> Column:
    return Column.of(name, [f"{value:.17e}" for value in values])


def _check_ranges(where: str, parts: Sequence[Polynomial]) -> None:
    for part in parts:
        low, high = part.load
        if not 0 <= low < high <= 2:
            raise InputError(
                f"{where}: [{low:g}, {high:g}] is no range of load. Give the lower end first, "
                "and both as fractions of capacity."
            )
    for below, above in pairwise(parts):
        if abs(below.load[1] - above.load[0]) > SAME_LOAD:
            raise InputError(
                f"{where}: one range ends at load {below.load[1]:g} and the next starts at "
                f"{above.load[0]:g}. Make them meet, with no gap or overlap."
            )
    if not parts[0].load[0] < 1 <= parts[-1].load[1]:
        raise InputError(
            f"{where}: the ranges cover loads {parts[0].load[0]:g} to {parts[-1].load[1]:g}. "
            "Make them run from below full load up to full load, 1."
        )
