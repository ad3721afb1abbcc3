from pathlib import Path

import pandas as pd
import pytest

from calliope_ext.district.inputs.builtin import generate_year
from calliope_ext.errors import InputError

PARAMETERS = Path(__file__).parents[2] / "data/profiles.yaml"
PERIODS = (slice(None), slice("2005-01-01", "2005-01-07"), slice("2005-07-08", "2005-07-14"))

# Sum and peak of the published profiles, for the year, the winter week and the summer week.
PUBLISHED = {
    ("hotel", "power"): ((1595500, 278), (30506, 278), (30678, 278)),
    ("hotel", "heat"): ((1641600, 571), (50442, 571), (24212, 343)),
    ("hotel", "cooling"): ((1757800, 278), (17996, 268), (39829, 268)),
    ("office", "power"): ((481300, 123), (9478, 122), (9520, 123)),
    ("office", "heat"): ((86500, 182), (8786, 182), (216, 17)),
    ("office", "cooling"): ((99100, 170), (0, 0), (7286, 151)),
    ("d3", "power"): ((7160, 1.86), (160, 1.80), (120, 1.31)),
    ("d3", "heat"): ((17470, 8.57), (961, 8.6), (96, 1.5)),
    "pv": ((1236, 1.06), (8.9, 0.58), (30.4, 1.01)),
    "solar_thermal": ((817, 0.73), (5.6, 0.36), (20.9, 0.72)),
    "price": ((0.032 * 8760, 0.203), (0.030 * 168, 0.057), (0.036 * 168, 0.058)),
}


@pytest.fixture(scope="module")
def year():
    return generate_year(PARAMETERS)


@pytest.mark.parametrize("name", PUBLISHED, ids=str)
def test_sums_and_peaks_match_the_published_profiles(year, name):
    series = {**year.demand, **year.sun, "price": year.export_price}[name]
    assert series.min() >= 0
    for period, (total, peak) in zip(PERIODS, PUBLISHED[name], strict=True):
        assert series[period].sum() == pytest.approx(total, rel=0.02)
        assert series[period].max() == pytest.approx(peak, rel=0.10)


def test_series_follow_the_sun_and_the_working_week(year):
    assert year.sun.between_time("22:00", "02:00").to_numpy().max() == 0
    noon = year.demand["office", "power"].at_time("11:00")
    assert noon[noon.index.day_of_week >= 5].max() < noon[noon.index.day_of_week < 5].min()


def test_the_seed_decides_the_year(year, tmp_path):
    pd.testing.assert_frame_equal(generate_year(PARAMETERS).demand, year.demand)
    other = tmp_path / "profiles.yaml"
    other.write_bytes(PARAMETERS.read_bytes().replace(b"seed: 2", b"seed: 3"))
    assert not generate_year(other).sun.equals(year.sun)


def test_a_misspelt_parameter_is_named(tmp_path):
    typo = tmp_path / "profiles.yaml"
    typo.write_bytes(PARAMETERS.read_bytes().replace(b"limit: 571", b"limt: 571"))
    with pytest.raises(InputError, match=r"hotel\.heat.*`limt`.*`limit`"):
        generate_year(typo)


def test_tables_sum_the_buildings_and_hold_no_tiny_value(year, tmp_path):
    year.sun.iloc[0, 0], night = 1e-14, year.sun.iloc[0, 0]
    year.write(tmp_path)
    year.sun.iloc[0, 0] = night
    assert pd.read_csv(tmp_path / "sun.csv", index_col=0).iloc[0, 0] == 0
    demand = pd.read_csv(tmp_path / "demand.csv", header=[0, 1], index_col=0).sum()
    assert demand["commercial", "demand_heat"] == pytest.approx(1641600 + 86500, rel=0.02)
    assert demand["domestic", "demand_heat"] == pytest.approx(10 * 17470, rel=0.02)
    assert pd.read_csv(tmp_path / "export_price.csv").chp.max() <= 0
