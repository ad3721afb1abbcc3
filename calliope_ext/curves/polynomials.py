"""Sampling polynomials by load range into a curve."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD, Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.names import EFFICIENCY, INPUT, plain
from calliope_ext.curves.schema import Polynomial
from calliope_ext.errors import InputError

SAMPLES = 1001


def curve_from_polynomials(source: str, columns: Mapping[str, Sequence[Polynomial]]) -> CurveSet:
    """The curve over the loads that every column covers."""
    ranges = {name: sorted(parts, key=lambda part: part.load) for name, parts in columns.items()}
    for name, parts in ranges.items():
        _check_ranges(f"{source}, `{name}`", parts)
    lowest = max(parts[0].load[0] for parts in ranges.values())
    load = np.linspace(lowest, 1, SAMPLES).round(12)
    for join in sorted({part.load[0] for parts in ranges.values() for part in parts}):
        nearest = abs(load - join).argmin()
        if 0 < nearest < SAMPLES - 1:  # a kink between two samples would be cut off
            load[nearest] = join

    flows = {}
    for name, parts in ranges.items():
        values = np.empty(SAMPLES)
        for part in parts:
            above = load >= part.load[0]
            values[above] = np.polynomial.polynomial.polyval(load[above], part.coefficients)
        values[abs(values) < 1e-12] = 0
        is_efficiency = plain(name) in EFFICIENCY
        wrong = values <= 0 if is_efficiency else values < 0
        if wrong.any():
            cause = "not above 0" if is_efficiency else "negative"
            raise InputError(
                f"{source}: `{name}` is {cause} at load {load[wrong.argmax()]:g}. Check that the "
                "constant term comes first, or start the range at a higher load."
            )
        column = INPUT if is_efficiency else plain(name)
        if column in flows:
            raise InputError(f"{source}: `{name}` gives a flow a second time. Keep one.")
        flows[column] = load / values if is_efficiency else values
    from_efficiency = any(plain(name) in EFFICIENCY for name in ranges)
    return CurveSet((Curve(load, flows, source),), from_efficiency=from_efficiency)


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
