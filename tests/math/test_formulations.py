"""Every formulation against costs worked out by hand or by brute force, all in one model."""

import numpy as np
import pytest

from calliope_ext import read_model
from tests.cases import (
    CONCAVE,
    CONVEX,
    WAVY,
    Cases,
    cost,
    cost_at,
    formulation,
    of,
    sized,
    solved,
)

DEMAND = [0, 30, 80, 100]
# Fuel for 30, 80 and 100 from a unit of 100, read off each table.
BY_HAND = {
    "convex": (CONVEX, 55 + 110 + 150, ["bounds", "sos2", "triangles", "auto"]),
    "concave": (CONCAVE, 54 + 108 + 120, ["sos2", "triangles", "auto"]),
    "wavy": (WAVY, 65 + 160 + 170, ["sos2", "triangles", "auto"]),
}
CASES = [(shape, name) for shape, (_, _, names) in BY_HAND.items() for name in names]

TO_SIZE = [0, 42, 45, 60]
SIZE_COST = 0.1


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("formulations"))
    for shape, name in CASES:
        cases.add(
            f"{shape}_{name}", BY_HAND[shape][0], DEMAND, **sized(100), part_load_formulation=name
        )
    for name in ("sos2", "triangles", "auto"):
        cases.add(
            f"sized_{name}",
            WAVY,
            TO_SIZE,
            flow_cap_max=of("heat", 500),
            cost_om_annual=cost(SIZE_COST * 8760 / 4, "heat"),
            part_load_formulation=name,
        )
    cases.add("three", WAVY, DEMAND, **sized(100), part_load_breakpoints=3,
              part_load_method="equidistant")  # fmt: skip
    return read_model(cases.write()).fit(breakpoints=5).solve(gap=0)


@pytest.mark.parametrize(("shape", "name"), CASES)
def test_exact_formulations_agree_with_the_table(result, shape, name):
    assert cost_at(result, f"{shape}_{name}") == pytest.approx(BY_HAND[shape][1])


@pytest.mark.parametrize(("shape", "name"), CASES)
def test_an_idle_unit_has_no_flows(result, shape, name):
    assert solved(result, "flow_in", f"{shape}_{name}", carriers="fuel")[0] == pytest.approx(0)


def test_auto_takes_bounds_only_where_the_shape_allows(result):
    chosen = [formulation(result, f"{shape}_auto") for shape in BY_HAND]
    assert chosen == ["bounds", "sos2", "sos2"]


@pytest.mark.parametrize("name", ["sos2", "triangles", "auto"])
def test_continuous_capacity_matches_brute_force(result, name):
    sizes = np.arange(60, 210.01, 0.25)[:, None]  # beyond 210, 42 is below the minimum load
    fuel = sizes * np.interp(TO_SIZE[1:] / sizes, [0.2, 0.4, 0.6, 0.8, 1], [0.4, 0.9, 1, 1.6, 1.7])
    costs = fuel.sum(axis=1) + SIZE_COST * sizes.ravel()
    best = sizes.ravel()[costs.argmin()]
    assert 60 < best < 210

    assert cost_at(result, f"sized_{name}") == pytest.approx(costs.min())
    assert solved(result, "flow_cap", f"sized_{name}", carriers="heat") == pytest.approx(best)


def test_techs_with_three_and_five_breakpoints_share_a_model(result):
    counts = {one.unit.tech: one.fits[0]["fuel"].load.size for one in result.units}
    assert (counts["three"], counts["wavy_sos2"]) == (3, 5)
    # Through (0.2, 0.4), (0.6, 1.0) and (1, 1.7).
    assert cost_at(result, "three") == pytest.approx(55 + 135 + 170)
