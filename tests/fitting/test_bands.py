"""A band holds its surface everywhere, whatever the knots."""

import numpy as np
import pytest

from calliope_ext.curves import Curve, CurveSet
from calliope_ext.fitting.bands import Surface, corners


@pytest.mark.parametrize("seed", range(20))
def test_a_band_holds_the_curve_between_all_its_points(seed):
    rng = np.random.default_rng(seed)
    sizes, loads = np.sort(rng.uniform(10, 500, 5)), np.r_[np.sort(rng.uniform(0, 1, 11)), 1]
    flows = rng.uniform(0.1, 2, (5, 12))
    curves = CurveSet(tuple(Curve(loads, {"fuel": flow}) for flow in flows), tuple(sizes))
    surface = Surface(np.r_[0, sizes], loads, np.vstack([flows[0], flows])[None, ..., None])
    size_knots = np.unique([0, *rng.uniform(0, sizes[-1], seed % 3), sizes[-1]])
    load_knots = np.unique([loads[0], *rng.uniform(loads[0], 1, seed % 4), 1])

    below, above = (
        Surface(size_knots, load_knots, side) for side in surface.band(size_knots, load_knots)
    )
    for size in [*rng.uniform(0, sizes[-1], 30), *sizes]:
        load = np.r_[rng.uniform(loads[0], 1, 50), loads]
        true = curves.at("fuel", load, size)
        assert surface.at(size, load)[:, 0] == pytest.approx(true)
        assert (below.at(size, load)[:, 0] <= true + 1e-12).all()
        assert (above.at(size, load)[:, 0] >= true - 1e-12).all()


def test_a_band_on_a_parabola_is_as_wide_as_its_chords_miss():
    loads = np.linspace(0, 1, 101)
    surface = Surface(np.ones(1), loads, (loads**2)[None, None, :, None])
    below, above = surface.band(surface.sizes, np.array([0, 0.5, 1]))
    assert above.ravel() == pytest.approx([0, 0.25, 1])
    assert (above - below).ravel() == pytest.approx([1 / 16] * 3)


def test_corners_are_the_kinks():
    x = np.linspace(0, 1, 11)
    y = np.interp(x, [0, 0.3, 0.8, 1], [0, 1, 0.5, 2])
    assert corners(x, y[:, None], 1e-9) == pytest.approx([0, 0.3, 0.8, 1])
