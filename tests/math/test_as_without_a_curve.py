"""A tech means with a curve what it meant without."""

import warnings
from itertools import product

import numpy as np
import pytest

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.errors import Note
from tests.cases import Cases, cost, cost_at, during, of, sized, solved, solved_apart, supply

LINE = "load,fuel\n0.4,0.6\n1,1.2\n"  # 0.2 + load
DEMAND = [100, 0, 60, 0, 80]
FUEL = np.array([120, 0, 80, 0, 100])
OWN_MATH = {
    "parameters": {"most_starts": {"default": np.inf}, "resting": {"default": 0}},
    "constraints": {
        "few_starts": {
            "foreach": ["nodes", "techs"],
            "where": "most_starts",
            "equations": [
                {"expression": "sum(part_load_started, over=timesteps) <= 100 * most_starts"}
            ],
        },
        "rest": {
            "foreach": ["nodes", "techs", "timesteps"],
            "where": "resting AND part_load_on",
            "equations": [{"expression": "part_load_stopped + part_load_active_cap == 0"}],
        },
    },
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Gas costs 1 and runs out after the first two hours. Oil costs 2."""
    cases = Cases(tmp_path_factory.mktemp("same"))
    cases.model["techs"] |= {
        "well": supply("gas", 1) | {"source_use_max": during([999, 999, 0, 0, 0])},
        "tank": supply("oil", 2),
        "backup": supply("heat", 9),
    }
    fuels, two = {"well": None, "tank": None}, {"carrier_in": ["gas", "oil"], **sized(100)}
    poor_oil = {"data": [1, 0.5], "index": ["gas", "oil"], "dims": "carriers"}
    cases.add("either", LINE, DEMAND, fuels, **two, part_load_standby=of("oil", 0.1))
    cases.add("named", LINE.replace("fuel", "oil"), DEMAND, fuels, **two)
    cases.add("scaled", LINE, DEMAND, fuels, **two, flow_in_eff=poor_oil, part_load_relative=True)
    on_input = {"carrier_in": ["gas", "oil"], "part_load_carrier": "gas", **sized(120, "gas")}
    cases.add("on_input", f"load,heat\n0.5,{1 / 3}\n1,{5 / 6}\n", DEMAND, fuels, **on_input)
    cases.add("both", "load,gas,oil\n0.4,0.6,0.6\n1,1.2,1.2\n", [100, 0, 0, 0, 0], fuels, **two)

    backup = {"backup": None}
    hours = "".join(f"2030-01-01 0{hour}:00,{int(hour != 1)}\n" for hour in range(5))
    (cases.folder / "weather.csv").write_text("time,capacity\n" + hours)
    frozen = f"table: {cases.curve('line', LINE)}\nmultipliers: weather.csv\n"
    restart = {"cost_part_load_start": cost(0.5), "part_load_min_down": 2}
    cases.add("frozen", frozen, [100, 100, 60, 100, 100], backup, **sized(100), **restart)
    cases.add("few_starts", LINE, DEMAND, backup, **sized(100), most_starts=1)
    cases.add("resting", LINE, DEMAND, backup, **sized(100), resting=1)
    cases.math(OWN_MATH)
    return cases.write()


@pytest.fixture(scope="module")
def read(written):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = read_model(written)
    return model, {str(one.message): one.category for one in caught}


@pytest.fixture(scope="module")
def result(read):
    return read[0].fit().solve(gap=0)


COSTS = {
    "either": FUEL @ [1, 1, 2, 2, 2] + 2 * 20,
    "named": FUEL @ [1, 1, 2, 2, 2],
    "scaled": FUEL @ [1, 1, 4, 4, 4] / 1.2,
    "on_input": FUEL @ [1, 1, 2, 2, 2],
    "both": 120 * 3,
    "frozen": 3 * 120 + 9 * 160 + 50,
    "few_starts": 120 + 9 * 60 + 100,
    "resting": 9 * sum(DEMAND),
}


def test_fuels_outages_and_own_math_cost_what_they_should(result):
    assert {name: cost_at(result, name) for name in COSTS} == pytest.approx(COSTS)
    assert solved(result, "part_load_on", "frozen") == pytest.approx([1, 0, 0, 1, 1])


def test_ex_post_keeps_a_mix_of_fuels(result):
    findings = result.expost()
    assert findings.true_cost == pytest.approx(sum(COSTS.values()))
    true = findings.flows.query("tech == 'either'").groupby("carrier")["true"].apply(list)
    assert true["gas"] == pytest.approx([120, 0, 0, 0, 0])
    assert true["oil"] == pytest.approx([0, 10, 80, 10, 100])


def test_it_is_said_whether_inputs_are_drawn_at_once(read):
    def kinds(text):
        return [kind for message, kind in read[1].items() if text in message]

    assert kinds("so any mix of them will do") == [Note] * 4
    assert kinds("`gas`, `oil`, so the unit draws all of them at once") == [PartLoadWarning]


@pytest.mark.filterwarnings("ignore:.*`sve` has no on/off state")
def test_under_sve_a_row_on_starts_is_refused_unless_its_where_leaves_it_out(read):
    with pytest.raises(InputError, match="`few_starts` uses `part_load_started`") as refusal:
        read[0].fit(method="sve").to_calliope()
    assert "add `AND part_load_started` to its `where`" in str(refusal.value)
    assert "`rest`" not in str(refusal.value)


def test_minimum_times_hold_over_a_typical_days_midnight(tmp_path):
    """Against every schedule of a day that is repeated."""
    power, cases = np.array([100, 0, 0, 100, 0, 90]), Cases(tmp_path, "4h")
    cases.model["techs"] |= {
        "backup": supply("heat", 3),
        "dump": {"base_tech": "demand", "carrier_in": "heat"},
    }
    sites = {"up": (3, 0, None), "down": (0, 3, None), "days": (8, 0, None), "out": (4, 0, 1)}
    for name, (up, down, out) in sites.items():
        keys = {"part_load_min_up": 4 * up, "part_load_min_down": 4 * down}
        keys |= {"part_load_available": during([None] * 7 + [0], "4h")} if out else {}
        beside = {"backup": None, "dump": None}
        cases.add(name, LINE, np.tile(4 * power, 3), beside, **sized(100), **keys)
    days = [f"2030-01-0{day}" for day in (1, 2, 3)]
    like = {"data": [days[1]] * 3, "index": days, "dims": "datesteps"}
    cases.model["data_definitions"] = {"like": like, "cyclic_storage": False}
    cases.model["config"]["init"]["time_cluster"] = "like"

    def allowed(on, up, down, out):
        for first in (t for t in range(6) if on[t] != on[t - 1]):
            length = next(k for k in range(1, 7) if on[(first + k) % 6] != on[first])
            if length < (up if on[first] else down) and not (
                on[first] and (first + length) % 6 == out
            ):
                return False
        return not (out and on[out])

    hourly = [
        np.where(on, 20 + power.clip(40), 3 * power).sum() for on in product((0, 1), repeat=6)
    ]
    expected = {
        name: 12
        * min(
            c for c, on in zip(hourly, product((0, 1), repeat=6), strict=True) if allowed(on, *site)
        )
        for name, site in sites.items()
    }
    assert solved_apart(read_model(cases.write()).fit().to_calliope()) == pytest.approx(expected)
    assert min(expected.values()) > 12 * min(hourly)
