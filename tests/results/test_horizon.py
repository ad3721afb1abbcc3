"""How a horizon is spoken of, and when its yearly figures are estimates."""

import pandas as pd
import pytest

from calliope_ext.results.horizon import Horizon


def horizon(days, weights=1.0, hours=24.0, typical=None):
    times = pd.to_datetime("2030-01-01") + pd.to_timedelta(list(days), "D")
    return Horizon(pd.DataFrame({"hours": hours, "weight": weights}, times), typical)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (horizon([0], hours=4.0), "4 hours, 1 January 2030"),
        (horizon(range(7)), "7 days, 1 January 2030 to 7 January 2030"),
        (horizon([0, 7], hours=168.0), "14 days, 1 January 2030 to 14 January 2030"),
        (horizon([0, 7], [65, 300]), "2 weighted days that stand for 365 days"),
        (horizon([0, 1], [1, 364]), "2 weighted days that stand for 365 days"),
        (horizon([0], 365.0), "1 weighted day that stands for 365 days"),
        (horizon([0, 1], [2190, 2190], 2.0), "4 weighted hours that stand for 365 days"),
        (
            horizon([0, 1], [365, 0]),
            "1 weighted day that stands for 365 days, and 1 day of weight 0",
        ),
        (horizon([0, 9], [1, 0]), "24 hours, 1 January 2030, and 1 day of weight 0"),
        (horizon([0, 2], [2, 1], typical=pd.Series()), "2 typical days that stand for 3 days"),
        (horizon([0, 100, 200]), "3 days between 1 January 2030 and 20 July 2030"),
    ],
)
def test_a_horizon_is_described_as_what_it_is(given, said):
    assert given.describe() == said


@pytest.mark.parametrize(
    ("days", "is_estimate", "said"),
    [
        (7, True, "estimates: 52.1 times"),
        (364, True, "estimates"),
        (364.98, False, ""),  # a week with a weight of 52.14
        (366, False, ""),
        (730, False, "the mean of the 2 years"),
    ],
)
def test_only_less_than_a_year_is_an_estimate(days, is_estimate, said):
    given = horizon([0], days)
    assert given.is_estimate == is_estimate
    assert said in given.scaling() and bool(said) == bool(given.scaling())
    assert given.scale == pytest.approx(365 / days)
