"""A switch's big-M shrinks to what can flow, and permits just what it did."""

import pytest

from calliope_ext.mip.matrix.big_ms import with_small_big_ms
from tests.mip.random_problems import Builder


@pytest.mark.parametrize("sign", [1, -1])
def test_both_sides_of_a_switch(sign):
    plant = Builder(steps=1)
    size, (fill,), (empty,), (free,) = plant.column(upper=50), *(plant.series() for _ in range(3))
    (filling,) = plant.series(upper=1, integer=True)
    for terms, most in [
        ({fill: 1, filling: -1e9}, 0),
        ({empty: 1, filling: 1e9}, 1e9 + 5),
        ({free: 1, filling: -1e9}, 0),
    ]:
        side = {"upper": most} if sign > 0 else {"lower": -most}
        plant.row({column: sign * value for column, value in terms.items()}, **side)
    plant.row({fill: 1, size: -1}, upper=0)
    plant.row({empty: 1, size: -2}, upper=0)

    small = with_small_big_ms(plant.problem())

    sides = small.row_upper if sign > 0 else -small.row_lower
    assert (sign * small.matrix[:3, [filling]].toarray().ravel()).tolist() == [-50, 95, -1e9]
    assert sides[:3].tolist() == [0, 100, 0]
