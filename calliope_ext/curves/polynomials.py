"""Sampling polynomials by load range into a table."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.curves.schema import Polynomial
from calliope_ext.curves.sheet import Account, Column, Sheet
from calliope_ext.errors import InputError

SAMPLES = 1001


def sheet_from_polynomials(source: str, columns: Mapping[str, Sequence[Polynomial]]) -> Sheet:
    """A table over the loads that every column covers, whose names may carry units."""
    ranges = {name: sorted(parts, key=lambda part: part.load) for name, parts in columns.items()}
    for name, parts in ranges.items():
        _check_ranges(f"{source}, `{name}`", parts)
    lowest = max(parts[0].load[0] for parts in ranges.values())
    load = np.linspace(lowest, 1, SAMPLES).round(12)
    for join in sorted({part.load[0] for parts in ranges.values() for part in parts}):
        nearest = abs(load - join).argmin()
        if 0 < nearest < SAMPLES - 1:  # a kink between two samples would be cut off
            load[nearest] = join

    sampled = []
    for name, parts in ranges.items():
        values = np.empty(SAMPLES)
        for part in parts:
            above = load >= part.load[0]
            values[above] = np.polynomial.polynomial.polyval(load[above], part.coefficients)
        values[abs(values) < 1e-12] = 0
        sampled.append(column := _column(name, values))
        is_ratio = column.heading.role in ("efficiency", "consumption")
        wrong = values <= 0 if is_ratio else values < 0
        if wrong.any():
            cause = "not above 0" if is_ratio else "negative"
            raise InputError(
                f"{source}: `{name}` is {cause} at load {load[wrong.argmax()]:g}. Check that the "
                "constant term comes first, or start the range at a higher load."
            )
    return Sheet(Account(source), [f"load {at:g}" for at in load], _column("load", load), sampled)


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
