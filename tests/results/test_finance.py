"""Finance against closed forms."""

import math

import numpy as np
import pytest

from calliope_ext.results.comparison import Saving
from calliope_ext.results.finance import (
    Asset,
    irr,
    lifetime_for,
    npv,
    outlays,
    payback,
    residual_values,
)
from calliope_ext.results.proof import Bracket


def annuity(rate, years):
    """The present value of 1 a year."""
    return (1 - (1 + rate) ** -years) / rate if rate else years


@pytest.mark.parametrize("rate", [-0.03, 0, 0.05, 0.6])
@pytest.mark.parametrize("years", [1, 7, 40])
def test_an_even_saving_has_the_npv_and_the_irr_of_an_annuity(rate, years):
    assert npv(rate, -outlays([Asset(1000, years, 0)], -90, years)) == pytest.approx(
        90 * annuity(rate, years) - 1000
    )
    flows = -outlays([Asset(90 * annuity(rate, years), years, 0)], -90, years)
    assert irr(flows) == pytest.approx(rate, abs=1e-10)
    assert lifetime_for(1 / annuity(abs(rate), years), abs(rate)) == years


def test_plant_is_bought_again_and_what_is_left_of_it_is_credited():
    assets = [Asset(600, 6, 0), Asset(900, 30, 0), Asset(50, math.inf, 0)]
    paid = outlays(assets, 0, 20)
    paid -= residual_values(assets, 20)
    v = 1 / 1.04
    short = 600 * (1 - v**24) / (1 - v**6) - 600 * 4 / 6 * v**20
    assert npv(0.04, paid) == pytest.approx(short + 900 - 300 * v**20 + 50 - 50 * v**20)
    assert outlays([Asset(10, 2.5, 0)], 1, 5).tolist() == [10, 1, 1, 11, 1, 1]


def test_there_is_no_irr_without_an_investment_or_with_two():
    assert irr(np.array([-100, 230, -132.0])) is None  # 10% and 20%
    assert irr(np.array([0, 5.0])) is irr(np.array([5, -9.0])) is irr(np.array([-5, -1.0])) is None
    assert irr(np.array([-100, 240, -135.0])) == pytest.approx(0.5)  # and −10%


@pytest.mark.parametrize(
    ("flows", "years"),
    [
        ([-100, 40, 40, 40], 2.5),
        ([-100, 40, 40 - 30, 40, 40], 3.25),  # with a replacement
        ([-0.3, 0.1, 0.1, 0.1], 3),
        ([5, 1], 0),
        ([-100, 40, 40], None),
        ([5, -9], None),
        ([0, 0], None),
    ],
)
def test_payback_is_where_the_summed_cash_flows_recover(flows, years):
    assert payback(np.array(flows, dtype=float)) == pytest.approx(years)


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ((80, 90), (10, 5, 20, "cheaper")),
        ((90, 96), (4, -1, 10, "within_gaps")),
        ((99, 104), (-4, -9, 1, "within_gaps")),
        ((101, 104), (-4, -9, -1, "dearer")),
        ((-math.inf, 90), (10, 5, math.inf, "cheaper")),
        ((-math.inf, 120), (-20, -25, math.inf, "no_bound")),
    ],
)
def test_a_difference_is_proven_only_beyond_the_other_runs_bound(own, expected):
    assert Saving.of(Bracket(95, 100), Bracket(*own)) == expected
