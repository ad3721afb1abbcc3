from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from calliope_ext.annual.days import Days, medoids


@pytest.mark.parametrize("seed", range(5))
def test_medoids_of_separate_groups_are_the_best_possible(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(15, 2)) + 20 * random.permutation(np.arange(15) % 3)[:, None]
    distance = cdist(points, points)
    best = min(combinations(range(15), 3), key=lambda days: distance[list(days)].min(axis=0).sum())
    assert tuple(medoids(distance, 3)) == best


def test_identical_days_need_one_medoid():
    assert medoids(np.zeros((5, 5)), 3).tolist() == [0]


def test_critical_days_are_the_worst_by_peak_and_by_sum_of_those_not_sized_on():
    days = Days(pd.date_range("2030-01-01", periods=5), np.zeros(5, dtype=int), {})
    misses = {"01 00:00": 99, "02 23:00": 5, "03 00:00": 4, "03 01:00": 4, "04 00:00": 1}
    shortfalls = pd.DataFrame(
        {
            "carrier": "heat",
            "timestep": pd.to_datetime([f"2030-01-{time}" for time in misses]),
            "unmet": list(misses.values()),
            "surplus": 0.0,
        }
    )
    assert days.critical(shortfalls) == [1, 2]
    assert days.critical(shortfalls[:0]) == []
    assert days.adding([1, 2]).weights.tolist() == [3, 1, 1, 0, 0]
