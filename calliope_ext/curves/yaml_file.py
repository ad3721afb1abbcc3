"""From a YAML curve file to its curves."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.names import listed
from calliope_ext.curves.polynomials import curve_from_polynomials
from calliope_ext.curves.schema import Form, Size, read_curve_file
from calliope_ext.curves.sheet import Sheet, find_key, make_sheet
from calliope_ext.curves.table import LOAD_NAMES, curve_from_sheet, read_table
from calliope_ext.errors import InputError


def read_yaml(path: Path) -> CurveSet:
    """Read a YAML curve file and the tables it names, whose paths start from its folder."""
    file = read_curve_file(path)
    curves = _by_size(path, file.sizes) if file.sizes else _one_curve(path, str(path), file)
    if file.multipliers is None:
        return curves
    from calliope_ext.curves.time_series import read_multipliers  # imports pandas

    return replace(curves, multipliers=read_multipliers(_beside(path, file.multipliers)))


def _one_curve(path: Path, source: str, form: Form) -> CurveSet:
    if form.table:
        return read_table(_beside(path, form.table), form.measured)
    if form.points:
        return curve_from_sheet(_as_sheet(source, form.points), form.measured)
    return curve_from_polynomials(source, form.flows or {})


def _by_size(path: Path, entries: list[Size]) -> CurveSet:
    entries = sorted(entries, key=lambda entry: entry.size)
    sizes = tuple(entry.size for entry in entries)
    sets = [_one_curve(path, f"{path}, size {entry.size:g}", entry) for entry in entries]
    columns = [sorted(each.curves[0].flows) for each in sets]
    for (small, ours), (large, theirs) in pairwise(zip(sizes, columns, strict=True)):
        if small == large:
            raise InputError(f"{path}: size {small:g} is given twice. Keep one.")
        if ours != theirs:
            raise InputError(
                f"{path}: size {small:g} gives {listed(ours)} but size {large:g} gives "
                f"{listed(theirs)}. Give every size the same columns."
            )
    curves = replace(sets[0], curves=tuple(each.curves[0] for each in sets), sizes=sizes)
    return curves.from_load(curves.min_load)


def _as_sheet(source: str, points: dict[str, list[float | str]]) -> Sheet:
    key = find_key(list(points), LOAD_NAMES)
    if key is None or len({len(values) for values in points.values()}) > 1:
        raise InputError(
            f"{source}: `points` needs a list `load`, and a list of the same length for each flow."
        )
    rows = ([str(cell) for cell in row] for row in zip(*points.values(), strict=True))
    return make_sheet(source, list(points), key, enumerate(rows, start=1))


def _beside(path: Path, name: str) -> Path:
    named = path.parent / name.replace("\\", "/")
    if not named.exists():
        raise InputError(
            f"{path} names {named}, which does not exist. Give the path from this file's folder."
        )
    return named
