"""The checks of `benchmarks/suite.py` pass a right schedule, and fail each kind of wrong one."""

import copy
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
sys.path.append(str(BENCHMARKS))

import years  # noqa: E402
from yardstick import rules, scores, trial  # noqa: E402
from yardstick.models import SITES  # noqa: E402
from yardstick.reference import reference_cost  # noqa: E402
from yardstick.site import Schedule, Site, Unit  # noqa: E402
from yardstick.writing import fingerprint, write  # noqa: E402

BOILER = Unit(
    "boiler", "gas", 0.4, {"gas": (0.5, 0.7, 0.9, 1.1)}, 5475, start_cost=0.5, standby=0.01
)
SITE = Site("flat", 1, 1, (BOILER,), step=4, peak=100, night=1)
ON = np.array([0, 1, 1, 0, 0, 1])
HEAT = np.array([0, 50, 80, 0, 0, 100.0])


@pytest.fixture
def schedule():
    gas = np.where(ON, HEAT + 10, 1.0)
    return Schedule(
        size={("n0", "boiler"): 100.0},
        on={("n0", "boiler"): ON},
        given={
            ("n0", "boiler", "heat"): HEAT.copy(),
            ("n0", "backup", "heat"): 100 - HEAT,
            ("n0", "mains", "gas"): gas.copy(),
        },
        taken={("n0", "boiler", "gas"): gas},
    )


def test_a_right_schedule_passes_at_its_cost(schedule):
    tight = replace(SITE, units=(replace(BOILER, min_up=8, min_down=8, ramp=0.3),))
    assert rules.broken(tight, schedule) == []
    capacity, starts, gas, backup = 100, 2 * 50, 4 * 263 * 0.05, 4 * 370 * 0.3
    assert rules.cost(tight, schedule) == pytest.approx(capacity + starts + gas + backup)


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ({"min_up": 9}, "minimum up time"),
        ({"min_down": 9}, "minimum down time"),
        ({"ramp": 0.29}, "ramp"),
        ({"limit": 0.9}, "largest size"),
        ({"outage": (8, 9)}, "outage"),
        ({"cost_table": ((101, 1), (200, 2))}, "sizes on sale"),
        ({"standby": 0.02}, "gas curve"),
        ({"min_load": 0.55, "curve": {"gas": (0.65, 0.8, 0.95, 1.1)}}, "minimum load"),
    ],
)
def test_a_units_rule_can_fail(schedule, keys, rule):
    site = replace(SITE, units=(replace(BOILER, **keys),))
    assert f"{rule} of boiler at n0" in rules.broken(site, schedule)


def test_an_outage_cuts_a_minimum_up_time_short_and_cycling_lifts_the_minimum_load(schedule):
    cut = replace(BOILER, min_up=12, outage=(12, 16))
    assert rules.broken(replace(SITE, units=(cut,)), schedule) == []
    curve = {"min_load": 0.7, "curve": {"gas": (0.8, 0.9, 1, 1.1)}}  # as before, from 0.1 at 0
    for cycling, passes in ((7 / 8, True), (0.8, False), (None, False)):
        site = replace(SITE, units=(replace(BOILER, cycling=cycling, **curve),))
        assert (rules.broken(site, schedule) == []) == passes


def test_firm_heat_is_what_is_left_without_the_largest_machine(schedule):
    assert rules.broken(replace(SITE, firm=1), schedule) == ["firm heat at n0"]
    schedule.on["n0", "boiler"] = 4 * ON
    four = (replace(BOILER, machines=4, firm_share=0.8),)
    assert rules.broken(replace(SITE, units=four, firm=60), schedule) == []
    assert rules.broken(replace(SITE, units=four, firm=61), schedule) == ["firm heat at n0"]


def test_a_balance_and_a_cap_can_fail(schedule):
    short = copy.deepcopy(schedule)
    short.given["n0", "backup", "heat"][0] -= 1
    assert rules.broken(SITE, short) == ["heat balance at n0"]
    carbon = (263 * 0.2 + 370 * 0.3) / 600
    assert rules.broken(replace(SITE, carbon_cap=1.001 * carbon), schedule) == []
    assert rules.broken(replace(SITE, carbon_cap=0.999 * carbon), schedule) == ["carbon cap"]


def test_a_bound_above_any_known_schedule_is_false():
    solved = trial.Trial("a", "", "solved", objective=103, bound=101)
    assert scores.false_claims(solved, [102, None]) == []
    assert scores.false_claims(solved, [102, 100])
    assert scores.false_claims(replace(solved, bound=104), [])
    assert scores.false_claims(trial.Trial("a", "", "infeasible"), [100])
    assert scores.false_claims(trial.Trial("a", "", "infeasible"), [None]) == []


@pytest.mark.parametrize(
    ("cost", "stored", "dearer"),
    [(102, 100, True), (100.5, 100, False), (-98, -100, True), (None, 100, True), (5, None, False)],
)
def test_a_model_that_ends_dearer_than_the_stored_run_is_named(cost, stored, dearer):
    now, then = (trial.Trial("a", "", "time_limit", objective=one) for one in (cost, stored))
    assert scores.is_dearer(now, then) == dearer


def test_the_second_tier_fails_a_model_that_is_slower_dearer_or_falsely_bounded():
    before = years.Trial([(10, 120), (40, 100)], 98, 100, True, 60, 1)
    changes = {
        "slower": {"schedules": [(10, 120), (55, 100)]},
        "dearer": {"schedules": [(10, 101.5)]},
        "a false bound": {"bound": 100.1},
    }
    assert years.faults(replace(before, seconds=70), before) == []
    assert years.faults(replace(before, solved=False), before) == ["slower"]
    for fault, change in changes.items():
        assert years.faults(replace(before, **change), before) == [fault]


def test_a_time_that_never_came_counts_as_the_worst():
    assert scores.shifted_mean([1, None, 99], 1, 15) == pytest.approx((2 * 16 * 16) ** (1 / 3) - 1)


def test_the_solve_and_the_reference_agree(tmp_path):
    table = (20, 4e3), (60, 9e3), (200, 16e3)
    keys = {"cost_table": table, "running_cost": 0.01, "min_up": 8, "outage": (12, 16)}
    two = replace(BOILER, machines=2, own_sizes=True, standby=0, start_cost=0.01, **keys)
    site = replace(SITE, night=0.2, store=True, firm=30, units=(two,))
    solved, reference = trial.run(site, write(site, tmp_path), 60), reference_cost(site, 0.3)
    assert (solved.status, solved.faults) == ("solved", [])
    assert scores.false_claims(solved, [reference]) == []
    assert solved.objective <= reference / (1 - trial.GAP)


def test_every_model_has_a_current_reference():
    stored = json.loads((BENCHMARKS / "suite_references.json").read_text())
    assert {name: one["fingerprint"] for name, one in stored.items()} == {
        name: fingerprint(site) for name, site in SITES.items()
    }
