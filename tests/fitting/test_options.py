"""Joint fits, sizes, weights and tolerances."""

import numpy as np
import pytest

from calliope_ext.curves import Curve, CurveSet
from calliope_ext.errors import InputError
from calliope_ext.fitting import Breakpoints, fit_curve, fit_sizes

LOAD = np.linspace(0, 1, 201)
PARABOLA = Curve(LOAD, {"gas": 1 + LOAD**2})


def kinked(at, load=LOAD):
    return 0.1 + load + np.maximum(load - at, 0)


@pytest.mark.parametrize("method", ["slsqp", "exact", "least_squares"])
def test_joint_fit_serves_small_flows_too_in_any_order(method):
    flows = {"gas": kinked(0.3) + 0.02 * LOAD**2, "pump": 0.001 * kinked(0.7), "heat": 1 + LOAD}
    fits, backwards = (
        fit_curve(Curve(LOAD, dict(columns)), method=method, breakpoints=4, shared=True)
        for columns in (flows.items(), reversed(flows.items()))
    )
    for name, fit in fits.items():
        assert fit.load == pytest.approx([0, 0.3, 0.7, 1], abs=0.01)
        assert fit.to_dict() == backwards[name].to_dict()


def test_sizes_share_one_grid():
    loads = np.array([0, 0.4, 1]), np.array([0.1, 0.7, 1])
    curves = tuple(Curve(load, {"gas": kinked(load[1], load)}) for load in loads)
    small, large = fit_sizes(CurveSet(curves, (10, 20)), breakpoints=4)
    assert small["gas"].load.tolist() == large["gas"].load.tolist() == [0.1, 0.4, 0.7, 1]
    assert small["gas"].flow == pytest.approx([0.2, 0.5, 1.1, 1.7])
    assert large["gas"].flow == pytest.approx([0.2, 0.5, 0.8, 1.4])


@pytest.mark.parametrize("method", ["slsqp", "exact", "least_squares"])
def test_weights_draw_the_fit_to_where_the_unit_runs(method):
    runs = LOAD > 0.7
    plain, weighted = (
        fit_curve(PARABOLA, method=method, weights=weights)["gas"] for weights in (None, runs)
    )
    misses = [abs(fit.at(LOAD) - PARABOLA.flows["gas"]) for fit in (plain, weighted)]
    assert misses[1][runs].max() < misses[0][runs].max() / 3
    assert misses[1].max() < 0.15
    assert weighted.rmse == pytest.approx(np.sqrt(np.mean(misses[1] ** 2)))


@pytest.mark.parametrize("method", ["equidistant", "exact"])
@pytest.mark.parametrize("pieces", [1, 4, 20])
def test_tolerance_gives_the_fewest_breakpoints(method, pieces):
    tolerance = 1.02 / pieces**2 / 30**0.5  # a little over the RMSE of that many even chords
    assert len(fit_curve(PARABOLA, method=method, tolerance=tolerance)["gas"].load) == pieces + 1


def test_tolerance_counts_for_each_column_unless_they_share():
    curve = Curve(LOAD, {"a": kinked(0.3), "b": kinked(0.6), "c": LOAD})
    for shared, counts in [(False, [3, 3, 2]), (True, [4, 4, 4])]:
        fits = fit_curve(curve, tolerance=1e-6, shared=shared)
        assert [len(fit.load) for fit in fits.values()] == counts


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "least-square"}, "Did you mean `least_squares`"),
        ({"shape": "round"}, "no fitting shape"),
        ({"breakpoints": 1}, "from 2"),
        ({"breakpoints": 10**6}, "limit of 50"),
        ({"breakpoints": 3, "tolerance": 0.1}, "not both"),
        ({"tolerance": float("nan")}, "above 0"),
        ({"tolerance": 1e-3, "shape": "concave", "method": "exact"}, "`gas` that stays concave"),
        ({"weights": np.ones(3)}, "each of the 201 loads"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_curve(PARABOLA, **options)


def test_lines_and_wrong_piece():
    fit = Breakpoints.from_dict({"load": [0, 0.25, 0.5, 1], "flow": [1, 1, 2, 3], "rmse": 0})
    assert (fit.slopes.tolist(), fit.intercepts.tolist()) == ([0, 4, 2], [1, 0, 1])
    assert [fit.wrong_piece(shape) for shape in ("any", "convex", "concave")] == [None, 3, 2]
