"""Operate mode carries each unit's state from one window to the next."""

import pytest

from calliope_ext import PartLoadWarning, read_model
from tests.cases import Cases, cost, during, of, sink, solved, supply

CURVE = "load,fuel\n0.5,0.5\n1,1\n"
TWO, OUT, ONE_OUT = {"part_load_machines": 2}, during([1, 1, 1, 0]), during([2, 2, 2, 1])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """Windows of two hours, which see no further."""
    cases = Cases(tmp_path_factory.mktemp("windows"))
    cases.model["config"]["init"]["mode"] = "operate"
    cases.model["config"]["build"] = {"operate": {"window": "2h", "horizon": "2h"}}
    cases.model["techs"] |= {"backup": supply("heat", 3), "dump": sink("heat")}
    for name, demand, keys in [
        ("up", [0, 100, 0, 0, 0, 0], {"part_load_min_up": 4}),
        ("down", [100, 0, 100, 100, 100, 100], {"part_load_min_down": 4}),
        ("start", [0, 0, 100, 100, 100, 100], {"cost_part_load_start": cost(0.2)}),
        ("ramp", [50, 50, 100, 100, 100, 100], {"flow_ramping": of("heat", 0.2)}),
        ("pair", [25, 25, 100, 100, 0, 0], {"part_load_machines": 2, "part_load_standby": 0.1}),
        ("cut", [0, 100, 0, 0, 0, 0], {"part_load_min_up": 4, "part_load_available": OUT}),
        (
            "one_cut",
            [0, 100, 0, 0, 0, 0],
            TWO | {"part_load_min_up": 4, "part_load_available": ONE_OUT},
        ),
        ("cycles", [10] * 6, {"part_load_cycling": 0.9, "cost_part_load_running": cost(0.01)}),
    ]:
        beside = {"backup": None} | ({"dump": None} if "part_load_min_up" in keys else {})
        cases.add(name, CURVE, demand, beside, flow_cap=of("heat", 100), **keys)
    return read_model(cases.write()).fit()


@pytest.fixture(scope="module")
def result(fitted):
    return fitted.solve(gap=0)


def test_a_unit_remembers_the_windows_before(result):
    assert solved(result, "part_load_on", "up") == pytest.approx([0, 1, 1, 1, 1, 0])
    assert solved(result, "part_load_on", "down") == pytest.approx([1, 0, 0, 0, 0, 1])
    assert solved(result, "part_load_started", "start") == pytest.approx([0, 0, 100, 0, 0, 0])
    assert solved(result, "flow_out", "ramp", carriers="heat") == pytest.approx(
        [50, 50, 70, 90, 100, 100]
    )
    assert solved(result, "flow_in", "pair", carriers="fuel") == pytest.approx(
        [30, 30, 100, 100, 10, 10]
    )
    assert solved(result, "part_load_on", "cut") == pytest.approx([0, 1, 1, 0, 0, 0])
    assert solved(result, "part_load_on", "one_cut") == pytest.approx([0, 2, 2, 1, 1, 0])
    total = 250 + (200 + 900) + 420 + (460 + 120) + 280 + 150 + 200 + 6 * (50 * 0.28 + 1)
    assert (result.summary.objective, result.expost().true_cost) == pytest.approx((total, total))


def test_the_report_counts_starts_hours_and_load(result):
    runs = result.machine_duties
    duty = {run.fitted.unit.tech: [run.starts, run.hours_run, run.mean_load] for run in runs}
    assert duty["up"] == pytest.approx([1, 4, 250 / 400])
    assert duty["pair"] == pytest.approx([1, 4, 250 / 300])


def test_prepare_says_that_stock_calliope_forgets(fitted, tmp_path):
    with pytest.warns(PartLoadWarning, match="`down`.*`ramp`, `start`.*`up` hold only within"):
        fitted.write(tmp_path / "prepared.yaml")
