"""The binary choices that leave weight on only one part of a curve, or one triangle of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class BinaryChoice:
    """A binary, with the points that need it to be 1 and those that need it to be 0."""

    if_set: np.ndarray
    if_clear: np.ndarray


def along_line(count: int, cuts: Sequence[int]) -> list[BinaryChoice]:
    """Return choices that keep the weights of `count` points within one stretch between `cuts`.

    Each stretch has a binary code that differs from its neighbours' in one digit, so the point
    that two stretches share is free in that digit alone.
    """
    codes = _codes(len(cuts) + 1)
    points = np.arange(count)
    before, after = (codes[np.searchsorted(cuts, points, side=side)] for side in ("left", "right"))
    return [BinaryChoice(a & b, ~a & ~b) for a, b in zip(before.T, after.T, strict=True)]


def on_grid(sizes: int, loads: int) -> list[BinaryChoice]:
    """Return choices that keep the weights on one triangle of a grid whose points run size by size.

    They pick a row, a column, and one half of that cell, whose diagonals alternate.
    """
    size, load = np.divmod(np.arange(sizes * loads), loads)
    choices = [
        BinaryChoice(choice.if_set[position], choice.if_clear[position])
        for count, position in ((sizes, size), (loads, load))
        for choice in along_line(count, range(1, count - 1))
    ]
    even_size, even_load = size % 2 == 0, load % 2 == 0
    return [*choices, BinaryChoice(even_size & ~even_load, ~even_size & even_load)]


def _codes(stretches: int) -> np.ndarray:
    """Return a Gray code, with a row for each stretch."""
    number = np.arange(stretches)[:, None]
    return ((number ^ (number >> 1)) >> np.arange((stretches - 1).bit_length())) % 2 == 1
