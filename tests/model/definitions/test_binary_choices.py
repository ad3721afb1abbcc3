"""Every setting of the binaries leaves one stretch or one triangle, or nothing."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest

from calliope_ext.model.definitions.binary_choices import along_line, on_grid


def allowed_sets(choices, count):
    found = set()
    for setting in product([False, True], repeat=len(choices)):
        allowed = np.ones(count, dtype=bool)
        for choice, is_set in zip(choices, setting, strict=True):
            allowed &= ~(choice.if_clear if is_set else choice.if_set)
        found.add(frozenset(np.flatnonzero(allowed).tolist()))
    return {points for points in found if not any(points < other for other in found)}


@pytest.mark.parametrize("count", range(2, 9))
def test_a_line_is_cut_into_its_stretches(count):
    for cuts in (c for n in range(count - 1) for c in combinations(range(1, count - 1), n)):
        ends = [0, *cuts, count - 1]
        stretches = {frozenset(range(a, b + 1)) for a, b in pairwise(ends)}
        assert allowed_sets(along_line(count, cuts), count) == stretches


@pytest.mark.parametrize(("sizes", "loads"), [(2, 2), (2, 5), (4, 3), (5, 6)])
def test_a_grid_is_cut_into_two_triangles_a_cell(sizes, loads):
    triangles = allowed_sets(on_grid(sizes, loads), sizes * loads)
    assert len(triangles) == 2 * (sizes - 1) * (loads - 1)
    for size, load in product(range(sizes - 1), range(loads - 1)):
        first = size * loads + load
        cell = {first, first + 1, first + loads, first + loads + 1}
        one, other = (points for points in triangles if points <= cell and len(points) == 3)
        assert one & other in ({first, first + loads + 1}, {first + 1, first + loads})
