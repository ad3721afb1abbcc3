"""A bill is right on any clock: part months, leap years, short and long steps, typical days."""

import numpy as np
import pandas as pd
import pytest

from calliope_ext import InputError, PartLoadWarning, read_model
from tests.tariffs.sites import Sites, costs, hours

PLAIN = {"energy": 0.1, "demand": 20}
TIMED = {
    "standing": {"day": 2, "month": 30, "year": 1200},
    "energy": [
        {"price": 0.3, "months": [2], "days": "weekdays", "hours": ["07:30", 18]},
        {"price": 0.05, "hours": [22, 6]},
        {"tiers": [{"up_to": 3000, "price": 0.1}, {"price": 0.2}]},
    ],
    "demand": [
        {"tiers": [{"up_to": 50, "price": 5}, {"price": 9}]},
        {"price": 7, "days": "weekdays", "hours": [12, 15]},
    ],
}


def timed_bills(power):
    """`TIMED` by month, for a series of power with an entry for each quarter of an hour."""
    bills = {}
    for month, own in power.groupby(power.index.to_period("M")):
        hour, weekday = own.index.hour + own.index.minute / 60, own.index.day_of_week < 5
        share = len(own) / 96 / month.days_in_month
        dear = weekday & (hour >= 7.5) & (hour < 18) & (month.month == 2)
        night = (hour >= 22) | (hour < 6)
        rest = own[~dear & ~night].sum() / 4
        energy = (0.3 * own[dear].sum() + 0.05 * own[night].sum()) / 4
        energy += 0.1 * rest + 0.1 * max(rest - 3000 * share, 0)
        noon = np.max(own[weekday & (hour >= 12) & (hour < 15)].to_numpy(), initial=0)
        demand = 5 * own.max() + 4 * max(own.max() - 50, 0) + 7 * noon
        bills[str(month), "standing"] = share * (2 * month.days_in_month + 30 + 100)
        bills[str(month), "energy"] = energy
        bills[str(month), "demand"] = share * demand
    return bills


def in_quarters(energy, step):
    """The power of a series of energies, for each quarter of an hour."""
    quarters = pd.Timedelta(step) // pd.Timedelta("15min")
    times = hours(energy.index[0], quarters * len(energy), "15min")
    return pd.Series(np.repeat(energy.to_numpy(), quarters) * 4 / quarters, times)


def assert_billed(result, bills):
    assert result.bill.set_index(["month", "charge"]).cost.to_dict() == pytest.approx(bills)
    assert result.summary.objective == pytest.approx(sum(bills.values()))
    assert result.costs.annual_cost == pytest.approx(sum(bills.values()) * result.horizon.scale)


def loads(times, step):
    power = np.random.default_rng(0).uniform(10, 90, len(times))
    return pd.Series(power * (pd.Timedelta(step) / pd.Timedelta("1h")), times)


@pytest.mark.parametrize(
    ("start", "count", "step"),
    [
        ("2028-02-27 05:15", 400, "15min"),  # over the end of a leap year's February
        ("2030-01-29", 30, "5h"),  # steps that straddle rows and months
        ("2029-12-20", 62, "168h"),  # over a year, with two of some months
    ],
)
def test_steps_of_any_length(tmp_path, start, count, step):
    load = loads(hours(start, count, step), step)
    result = Sites(tmp_path, load.index).add("site", TIMED, load).solve()
    assert_billed(result, timed_bills(in_quarters(load, step)))


def test_a_whole_february_pays_its_whole_peak(tmp_path):
    result = Sites(tmp_path, hours("2030-02-01", 28, "24h")).add("site", PLAIN, 24_000).solve()
    assert result.summary.objective == pytest.approx(28 * 2400 + 20 * 1000)
    assert result.bill.to_numpy().tolist() == [
        ["site", "grid", "2030-02", "energy", pytest.approx(672_000), pytest.approx(67_200)],
        ["site", "grid", "2030-02", "demand", pytest.approx(1000), pytest.approx(20_000)],
    ]


def test_a_resampled_subset_is_billed_on_its_own_steps(tmp_path):
    load = loads(hours("2030-01-28", 24 * 8), "1h")
    init = {
        "resample": {"timesteps": "4h"},
        "subset": {"timesteps": ["2030-01-30 02:00", "2030-02-02"]},
    }
    result = Sites(tmp_path, load.index, **init).add("site", TIMED, load).solve()
    kept = load["2030-01-30 02:00":"2030-02-02"].resample("4h").sum()
    assert_billed(result, timed_bills(in_quarters(kept, "4h")))


def test_each_date_is_billed_for_the_flows_of_its_typical_day(tmp_path):
    """The peak is on a day of February that stands for one of January too, and for a Sunday."""
    load = loads(hours("2030-01-01", 59 * 8, "3h"), "3h")
    load["2030-02-05 12:00"] = 900
    dates = pd.date_range("2030-01-01", periods=59)
    typical = pd.Series(np.where(dates.day < 20, "2030-01-15", "2030-01-26"), dates)
    typical[["2030-01-03", "2030-02-05", "2030-02-10"]] = "2030-02-05"
    sites = Sites(
        tmp_path, load.index, time_cluster="typical", extra_math=["storage_inter_cluster"]
    )
    result = sites.add("site", TIMED, load).table("typical", typical, "datesteps").solve()
    expanded = pd.Series(np.concatenate([load[day] for day in typical]), load.index)
    assert_billed(result, timed_bills(in_quarters(expanded, "3h")))
    assert result.meter_readings[0].months.peak.tolist() == pytest.approx([300, 300])


def test_weights_fill_a_month_and_a_day_of_no_weight_sets_no_peak(tmp_path):
    times = hours("2030-04-01", 6, "12h")
    tiers = {"tiers": [{"up_to": 1000, "price": 0.2}, {"price": 0.1}]}
    sites = Sites(tmp_path, times).table(
        "timestep_weights", pd.Series([20, 20, 10, 10, 0, 0], times)
    )
    sites.add("site", {"standing": 50, "energy": tiers, "demand": 20}, [12, 24, 60, 36, 600, 600])
    energy = 20 * 36 + 10 * 96
    bills = {"standing": 50, "energy": 200 + 0.1 * (energy - 1000), "demand": 20 * 5}
    assert_billed(sites.solve(), {("2030-04", charge): cost for charge, cost in bills.items()})


def test_ratchets_look_back_as_they_are_told(tmp_path):
    times = hours("2030-01-01", 365 + 59, "24h")
    peaks = [10, 10, 100, 10, 10, 10, 10, 10, 10, 10, 10, 60, 10, 10]
    load = 24.0 * np.array(peaks)[12 * (times.year - 2030) + times.month - 1]
    cases = {
        "horizon": ({}, [50, 50, 100, *[50] * 8, 60, 50, 50]),
        # The first January and February look back on the December that the horizon has.
        "range": ({"look_back": 2}, [30, 30, 100, 50, 50, *[10] * 6, 60, 30, 30]),
        "winter": ({"ratchet_months": "dec-feb"}, [30, 30, 100, *[30] * 8, 60, 30, 30]),
        "own_months": ({"months": [11, 12]}, [30, 60]),
    }
    sites = Sites(tmp_path, times)
    for name, (keys, _) in cases.items():
        sites.add(name, {"demand": {"price": 3, "ratchet": "50%", **keys}}, load)
    result = sites.solve()
    for name, (_, billed) in cases.items():
        assert result.bill[result.bill.node == name].quantity.tolist() == pytest.approx(billed)
        assert costs(result)[name] == pytest.approx(3 * sum(billed))


def test_an_hour_without_a_price_and_steps_within_a_demand_window_are_refused(tmp_path):
    sites = Sites(tmp_path, hours("2030-01-04 23:00", 24, "5min"))
    sites.add("gap", {"energy": {"price": 0.1, "days": "weekdays"}}, 1)
    sites.add("window", PLAIN | {"demand_window": 15}, 1)
    sites.add("idle", {"energy": [0.1, {"price": 0.2, "hours": [8, 20]}]}, 1)
    with (
        pytest.raises(InputError) as refusal,
        pytest.warns(PartLoadWarning, match="row 2 .* never"),
    ):
        read_model(sites.write())
    assert "holds on Saturdays at 00:00 in 2030-01" in str(refusal.value)
    assert "resample: {timesteps: 15min}" in str(refusal.value)
