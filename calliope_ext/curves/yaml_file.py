"""From a YAML curve file to its curves."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.formats.workbook import exactly
from calliope_ext.curves.layouts.body import make_sheet
from calliope_ext.curves.layouts.finding import find_load
from calliope_ext.curves.names import LIBRARY, listed
from calliope_ext.curves.polynomials import sheet_from_polynomials
from calliope_ext.curves.quantities.given import Given
from calliope_ext.curves.quantities.numbers import celsius_in
from calliope_ext.curves.schema import CurveFile, Form, Size, read_curve_file
from calliope_ext.curves.sheet import Account, Column, Sheet
from calliope_ext.curves.sources import read_machine
from calliope_ext.curves.table import machine_in
from calliope_ext.curves.weather import Conditions, Machine
from calliope_ext.errors import InputError


def read_yaml(path: Path) -> CurveSet:
    """Read a YAML curve file and the tables it names, whose paths start from its folder."""
    file = read_curve_file(path)
    machine = Machine(_by_size(path, file.sizes)) if file.sizes else _one(path, str(path), file)
    curves = machine.curves if file.conditions is None else machine.under(_conditions(path, file))
    if file.multipliers is not None:
        from calliope_ext.curves.time_series import read_multipliers  # imports pandas

        curves = replace(curves, multipliers=read_multipliers(_beside(path, file.multipliers)))
    return replace(curves, files=(str(path), *(str(_beside(path, name)) for name in file.names())))


def _one(path: Path, source: str, form: Form) -> Machine:
    given = Given.of(source, form.rated or {}, form.heating_value)
    if form.table:
        return read_machine(
            _beside(path, form.table), given, form.sheet, form.select, form.measured
        )
    if form.points:
        return machine_in(_as_sheet(source, form.points), given, form.select, form.measured)
    return machine_in(sheet_from_polynomials(source, form.flows or {}), given)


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
    readings = [
        f"size {z:g}, {line}" for z, s in zip(sizes, sets, strict=True) for line in s.readings
    ]
    curves = tuple(each.curves[0] for each in sets)
    joined = replace(sets[0], curves=curves, sizes=sizes, readings=tuple(readings))
    return joined.from_load(joined.min_load)


def _form(curves: CurveSet) -> str:
    kinds = " as a shape" * curves.relative + " at full load alone" * curves.on_off
    return listed(sorted(curves.curves[0].flows)) + kinds


def _conditions(path: Path, file: CurveFile) -> Conditions:
    if name := file.conditions_file:
        from calliope_ext.curves.time_series import read_conditions  # imports pandas

        return read_conditions(_beside(path, name))
    fixed = (
        file.conditions if isinstance(file.conditions, dict) else {"temperature": file.conditions}
    )
    values: dict[str, np.ndarray] = {}
    unitless = []
    for name, value in fixed.items():
        column = Column.of(name, [str(value)])
        values[name] = celsius_in(Sheet(Account(str(path)), ["`conditions`"], column, []), column)
        unitless += [name] * (not column.heading.unit and not re.search("[CFKcfk]$", str(value)))
    return Conditions(str(path), values, unitless=tuple(unitless))


def _as_sheet(source: str, points: dict[str, list[float | str]]) -> Sheet:
    key = find_load(list(points), worst=4)
    if key is None or len({len(values) for values in points.values()}) > 1:
        raise InputError(
            f"{source}: `points` needs a list `load`, and a list of the same length for each flow."
        )
    rows = [[_as_text(cell) for cell in row] for row in zip(*points.values(), strict=True)]
    return make_sheet(Account(source), list(points), key, list(enumerate(rows, start=1)))


def _as_text(cell: float | str) -> str:
    return cell.strip() if isinstance(cell, str) else exactly(cell)


def _beside(path: Path, name: str) -> Path:
    named = path.parent / name.replace("\\", "/")
    if not (named.exists() or name.startswith(LIBRARY)):
        raise InputError(
            f"{path} names {named}, which does not exist. Give the path from this file's folder."
        )
    return named
