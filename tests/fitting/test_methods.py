"""Each method against answers found by hand, by brute force or by another optimiser."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.fitting import study_errors
from calliope_ext.curves import Curve
from calliope_ext.fitting import SHAPES, exact, fit_curve

SEARCHES = ("slsqp", "exact", "least_squares")
SIGN = {"any": 0, "convex": 1, "concave": -1}
LOAD = np.linspace(0, 1, 301)
WAVY = 0.2 + 0.5 * LOAD + 0.4 * LOAD**3 - 0.1 * np.sin(7 * LOAD)


def fit(load, flow, **options):
    return fit_curve(Curve(load, {"gas": flow}), **options)["gas"]


def random_flows(seed, rows, columns=1):
    random = np.random.default_rng(seed)
    load = np.r_[np.sort(random.choice(100, rows - 1, replace=False)) / 100, 1]
    trends = load ** random.uniform(0.3, 3, (columns, 1))
    flows = trends + random.uniform(0, random.choice([0.05, 1]), trends.shape)
    return load, flows / flows.max(axis=1, keepdims=True)


def turns(load, flow):
    return np.diff(np.diff(flow) / np.diff(load))


def brute_force(load, flows, count, shapes, weights):
    errors = []
    for inner in range(count - 1):
        for chosen in combinations(range(1, len(load) - 1), inner):
            rows = [0, *chosen, -1]
            bends = [
                SIGN[s] * turns(load[rows], f[rows]) for s, f in zip(shapes, flows, strict=True)
            ]
            if (np.array(bends) >= 0).all():
                fitted = [np.interp(load, load[rows], flow[rows]) for flow in flows]
                errors.append(((fitted - flows) ** 2 @ weights).sum())
    return min(errors)


@pytest.mark.parametrize(
    "shapes", [["any"], ["convex"], ["concave"], ["any", "convex"], ["convex", "concave"]]
)
def test_exact_equals_brute_force_and_never_gets_worse(shapes):
    for seed in range(12):
        load, flows = random_flows(seed, 10, len(shapes))
        weights = np.random.default_rng(seed).uniform(0.1, 1, 10) ** (seed % 2)
        curve = Curve(load, dict(zip("ab", flows, strict=False)))
        shape = dict(zip("ab", shapes, strict=False))
        errors = []
        for count in range(2, 7):
            fits = fit_curve(
                curve, method="exact", breakpoints=count, shape=shape, shared=True, weights=weights
            )
            errors.append(
                (([each.at(load) for each in fits.values()] - flows) ** 2 @ weights).sum()
            )
            assert errors[-1] == pytest.approx(brute_force(load, flows, count, shapes, weights))
        assert all(more <= fewer + 1e-12 for fewer, more in pairwise(errors))


@pytest.mark.parametrize("shape", SHAPES)
def test_exact_past_its_row_limit_finds_the_same_optimum(monkeypatch, shape):
    whole = fit(LOAD, WAVY, method="exact", breakpoints=5, shape=shape)
    monkeypatch.setattr(exact, "_MAX_ROWS", 45)
    zoomed = fit(LOAD, WAVY, method="exact", breakpoints=5, shape=shape)
    assert zoomed.load.tolist() == whole.load.tolist()


@pytest.mark.parametrize("shape", ["any", "convex"])
def test_slsqp_stays_on_the_curve_and_comes_close_to_exact(shape):
    found = fit(LOAD, WAVY, method="slsqp", breakpoints=5, shape=shape)
    assert found.flow == pytest.approx(np.interp(found.load, LOAD, WAVY))
    best = fit(LOAD, WAVY, method="exact", breakpoints=5, shape=shape)
    assert found.rmse == pytest.approx(best.rmse, rel=0.005)
    assert (found.wrong_piece("convex") is None) == (shape == "convex")


def test_parabola_by_hand():
    # Chords of width h miss x² by h²/√30 in RMSE, and free lines by h²/√180.
    load = np.linspace(0, 1, 1001)
    for method in ("equidistant", "slsqp", "exact"):
        found = fit(load, 1 + load**2, method=method, breakpoints=5)
        assert found.load == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=2e-3)
        assert found.rmse == pytest.approx(0.25**2 / 30**0.5, rel=1e-3)
    free = 0.25**2 / 180**0.5
    assert free < fit(load, 1 + load**2, breakpoints=5).rmse < 1.2 * free


def test_sve_is_the_efficiency_at_full_load():
    found = fit([0.2, 0.6, 1], [1, 1.5, 2], method="sve", breakpoints=5)
    assert found.to_dict() == {
        "load": [0.2, 1],
        "flow": [0.4, 2],
        "rmse": pytest.approx(((0.6**2 + 0.3**2) / 3) ** 0.5),
    }


@pytest.mark.parametrize(("flow", "shape"), [(WAVY, "any"), (WAVY, "convex"), (LOAD**3, "any")])
def test_least_squares_is_not_beaten_by_a_general_optimiser(flow, shape):
    def parts(values):
        return np.r_[0, np.sort(values[:2]), 1], np.r_[values[2:], flow[-1]]

    def rmse(values):
        return np.sqrt(np.mean((np.interp(LOAD, *parts(values)) - flow) ** 2))

    rule = {"type": "ineq", "fun": lambda values: SIGN[shape] * turns(*parts(values))}
    bounds = [(0.01, 0.99)] * 2 + [(0, None)] * 3
    starts = [
        np.r_[inner, np.interp([0, *inner], LOAD, flow)]
        for inner in combinations([0.15, 0.4, 0.6, 0.85], 2)
    ]
    with np.errstate(all="ignore"):
        rivals = [minimize(rmse, x, bounds=bounds, constraints=rule, tol=1e-10) for x in starts]
    best = min(rival.fun for rival in rivals if rival.success)
    assert fit(LOAD, flow, breakpoints=4, shape=shape).rmse == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_least_squares_keeps_its_promises_on_random_tables(shape):
    for seed in range(25):
        load, (flow,) = random_flows(seed, rows=4 + 2 * seed)
        flow[: seed % 4] = 0
        options = {"breakpoints": 2 + seed % 5, "shape": shape}
        found = fit(load, flow, **options)
        assert len(found.load) <= options["breakpoints"]
        assert found.flow[-1] == flow[-1]
        assert found.flow.min() >= 0
        assert (SIGN[shape] * turns(found.load, found.flow) >= -1e-8).all()
        assert found.rmse == pytest.approx(np.sqrt(np.mean((found.at(load) - flow) ** 2)))
        assert found.rmse <= fit(load, flow, method="exact", **options).rmse + 1e-12


def test_least_squares_does_not_stray_between_the_rows_of_a_short_table():
    # Extending the outer pieces until they meet would hit all four rows, and dip to 0 between.
    found = fit([0, 0.1, 0.9, 1], [1, 0.8, 0.8, 1], breakpoints=3)
    assert found.at(0.5) == pytest.approx(0.8, abs=0.1)


def test_least_squares_finds_a_kink_between_two_samples():
    found = fit(LOAD, 1 + abs(LOAD - 0.4321), breakpoints=3)
    assert found.load == pytest.approx([0, 0.4321, 1], abs=1e-9)
    assert found.rmse < 1e-9


def test_an_idle_unit_gives_no_output():
    flows = {"hydrogen": LOAD - 0.4 * LOAD**2}
    assert fit_curve(Curve(LOAD, flows))["hydrogen"].flow[0] > 0
    assert fit_curve(Curve(LOAD, flows, outputs=("hydrogen",)))["hydrogen"].flow[0] == 0


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("count", [4, 5, 50])
@pytest.mark.parametrize("load", [np.array([0, 0.3, 0.7, 1]), LOAD], ids=["table", "sampled"])
def test_piecewise_linear_curve_is_reproduced(method, count, load):
    corners = [0, 0.3, 0.7, 1], [0.1, 0.2, 0.5, 1.1]
    found = fit(load, np.interp(load, *corners), method=method, breakpoints=count, shape="convex")
    assert np.array([found.load, found.flow]) == pytest.approx(np.array(corners), abs=1e-12)


@pytest.mark.parametrize("method", ["sve", "equidistant", *SEARCHES])
def test_line_through_the_origin_has_no_intercepts(method):
    found = fit(LOAD[37:], LOAD[37:] / 0.83, method=method, breakpoints=6)
    assert not found.intercepts.any()
    assert found.slopes == pytest.approx(1 / 0.83)
    assert found.wrong_piece("convex") is found.wrong_piece("concave") is None


@pytest.mark.slow
def test_published_curves_against_the_authors_breakpoints(published_dir):
    errors = study_errors(published_dir)
    assert (errors["slsqp, shaped"] <= 1.01 * errors["authors"]).all()
    assert (errors["exact, shaped"] <= 1.005 * errors["slsqp, shaped"]).all()
    assert (errors["exact"] <= 1.005 * errors["slsqp"]).all()
    share = errors["least_squares"] / errors["authors"]
    assert share.max() < 1
    assert np.exp(np.log(share).mean()) <= 0.75
