"""Spinning reserve, against enumeration and sums by hand."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from calliope_ext import read_model, read_prepared, read_result
from calliope_ext.errors import InputError
from tests.cases import Cases, cost, cost_at, during, of, sink, solved_apart, supply

ENGINE = "load,fuel\n0.2,0.6\n1,1.4\n"  # 0.4 for running, and 1 for the load
CHP = "load,fuel,steam\n0.2,0.6,0.3\n1,1.4,0.7\n"
NEED, RESERVE, HOURS, RENT = np.array([30, 80, 50]), np.array([40, 20, 0]), 2, 0.3
PAID = {"cost_depreciation_rate": cost(8760 / HOURS / len(NEED))}
KINDS = {
    "equal": {"part_load_machines": 2, "flow_cap_max": of("heat", 200)},
    "own": {"part_load_machines_max": 2, "flow_cap_max": of("heat", 200)},
    "catalogue": {
        "cap_method": "integer",
        "purchased_units_max": 2,
        "flow_cap_per_unit": of("heat", 65),
    },
}


def least_cost(kind, share=1.0, sizes=None):
    """Of two machines that must meet the need, and whose optimal sizes are whole fives."""
    sizes = sizes or [(a, b) for a, b in product(range(0, 201, 5), repeat=2) if a + b <= 200]
    if kind != "own":
        sizes = [(a, b) for a, b in sizes if a == b and (kind == "equal" or a == 65)]

    def hour(pair, need, reserve):
        running = [np.dot(pair, on) for on in product((0, 1), repeat=2)]
        allowed = [size for size in running if 0.2 * size <= need <= size - reserve / share]
        return min((0.4 * size + need for size in allowed), default=np.inf)

    return min(
        RENT * sum(pair) + HOURS * sum(hour(pair, *at) for at in zip(NEED, RESERVE, strict=True))
        for pair in sizes
    )


def varying(values, carrier="heat"):
    timed = during(values.tolist(), f"{HOURS}h")
    index = [[carrier, time] for time in timed["index"]]
    return timed | {"index": index, "dims": ["carriers", "timesteps"]}


def engines(folder, nodes):
    cases = Cases(folder, f"{HOURS}h")
    cases.tech("engine", ENGINE, cost_flow_cap=cost(RENT, "heat"), **PAID)
    for name, keys in nodes.items():
        cases.node(name, NEED * HOURS, engine=keys)
        cases.model["nodes"][name]["reserve_demand"] = varying(RESERVE)
    return cases


def test_running_machines_of_every_kind_equal_enumeration(tmp_path):
    nodes = KINDS | {f"{kind}_half": keys | {"reserve_share": 0.5} for kind, keys in KINDS.items()}
    expected = {kind: least_cost(kind) for kind in KINDS}
    expected |= {f"{kind}_half": least_cost(kind, 0.5) for kind in KINDS}
    model = read_model(engines(tmp_path, nodes).write()).fit().to_calliope()
    assert solved_apart(model) == pytest.approx(expected)
    assert all(expected[kind] > least_cost(kind, np.inf) + 1 for kind in KINDS)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return read_model(engines(tmp_path_factory.mktemp("own"), {"site": KINDS["own"]}).write()).fit()


def test_it_holds_ex_post_on_the_true_curves_and_in_a_prepared_model(fitted, tmp_path):
    expected = least_cost("own")
    assert fitted.solve(gap=0).expost().true_cost == pytest.approx(expected)
    assert fitted.solve(true_gap=1e-6).summary.true_cost == pytest.approx(expected)
    fitted.write(tmp_path / "prepared.yaml")
    again = read_prepared(tmp_path / "prepared.yaml").to_calliope()
    assert solved_apart(again)["site"] == pytest.approx(expected)


def test_a_held_design_keeps_its_reserve_and_the_report_says_who_holds_it(fitted, tmp_path):
    design = pd.DataFrame({"tech": "engine", "machine": [1, 2], "capacity": [75, 50]})
    result = fitted.solve(gap=0, design=design)
    assert result.summary.objective == pytest.approx(least_cost("own", sizes=[(75, 50)]))
    result.save(tmp_path, report=True)
    held = read_result(tmp_path).spinning_reserve.loc["site", "heat", "engine"]
    assert held[["least", "most", "when_tightest", "demand"]].tolist() == pytest.approx(
        [45, 45, 45, 40]
    )
    assert "Spinning reserve" in (tmp_path / "report.html").read_text("utf-8")


def others(folder):
    """At each node, 10 of reserve must come from one tech, whose size costs 1."""
    cases = Cases(folder, f"{HOURS}h")
    one = {"reserve_share": 1, **PAID}
    store = {"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat", **PAID}
    store |= {"cost_storage_cap": cost(1), "cost_flow_cap": cost(1), "flow_out_eff": 0.8}
    sun = {"source_use_max": 0.5 * HOURS, "source_unit": "per_cap", "cost_flow_cap": cost(1)}
    cases.model["techs"] |= {
        "free": supply("heat", 0),
        "store": store,
        "deep": store | {"storage_discharge_depth": 0.5, "reserve_share": 0.5},
        "sun": supply("heat", 0) | sun | one,
        "vent": sink("steam"),
    }
    cases.tech("boiler", None, flow_out_eff=0.5, cost_flow_cap=cost(1, "fuel"), **one)
    chp = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat", **PAID}
    cases.tech("chp", CHP, flow_cap_max=of("heat", 99), cost_flow_cap=cost(1, "heat"), **chp)
    for name in ("store", "deep", "sun", "boiler", "chp"):
        cases.node(name, [100] * 3, free=None, vent=None, **{name: None})
        cases.model["nodes"][name]["reserve_demand"] = of("steam" if name == "chp" else "heat", 10)
    return cases


def test_each_other_kind_of_tech_is_held_to_what_limits_it(tmp_path):
    result = read_model(others(tmp_path).write()).fit().solve(gap=0)
    expected = {
        "store": 10 + 10 * HOURS / 0.8,
        "deep": 20 + 20 * HOURS / 0.8 / 0.5,
        "sun": 10 / 0.5,
        "boiler": 10 / 0.5,
        "chp": 10 / (0.7 - 0.3) * (1 + 0.6 * HOURS * 3),
    }
    assert {name: cost_at(result, name) for name in expected} == pytest.approx(expected)
    assert result.spinning_reserve.when_tightest.tolist() == pytest.approx([10] * 5)


def test_at_constant_efficiency_all_capacity_counts(tmp_path):
    model = read_model(engines(tmp_path, {"site": KINDS["equal"]}).write())
    result = model.fit(method="sve").solve(gap=0)
    assert result.design.capacity.tolist() == pytest.approx([100])


def test_operate_mode_keeps_a_reserve_from_a_file(tmp_path):
    cases = engines(tmp_path, {"site": {"part_load_machines": 2, "flow_cap": of("heat", 120)}})
    rows = "".join(f"2030-01-01 0{HOURS * k}:00,{mw}\n" for k, mw in enumerate(RESERVE / 1000))
    (tmp_path / "reserve.csv").write_text(f"time,Reserve (MW)\n{rows}")
    cases.model["nodes"]["site"]["reserve_demand"] = of("heat", {"file": "reserve.csv"})
    cases.model["data_definitions"] = {"unit_of_power": "kW"}
    cases.model["config"] |= {
        "init": {"mode": "operate"},
        "build": {"operate": {"window": "4h", "horizon": "4h"}},
    }
    result = read_model(cases.write()).fit().solve(gap=0)
    expected = least_cost("equal", sizes=[(60, 60)]) - RENT * 120
    assert float(result.outputs.cost.sum()) == pytest.approx(expected)


def test_a_store_that_links_typical_days_holds_what_it_has_brought_into_the_day(tmp_path):
    """It needs no flow at all: it is full from the start."""
    cases = Cases(tmp_path, "12h")
    store = {"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"}
    store |= {"cost_storage_cap": cost(1), "cost_depreciation_rate": cost(8760 / 48)}
    cases.model["techs"] |= {"store": store, "dear": supply("heat", 1)}
    cases.node("site", [5] * 4, store=None, dear=None)
    cases.model["nodes"]["site"]["reserve_demand"] = of("heat", 10)
    days = {"data": ["2030-01-01"] * 2, "index": ["2030-01-01", "2030-01-02"], "dims": "datesteps"}
    cases.model["data_definitions"] = {"days": days}
    cases.model["config"]["init"] |= {
        "time_cluster": "days",
        "extra_math": ["storage_inter_cluster"],
    }
    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(20 + 10 * 12)


def test_a_link_holds_reserve_at_the_end_that_asks_for_it(tmp_path):
    cases = Cases(tmp_path, f"{HOURS}h")
    link = {"base_tech": "transmission", "carrier_in": "heat", "carrier_out": "heat", **PAID}
    link |= {"link_from": "main", "link_to": "site", "cost_flow_cap": cost(1), "reserve_share": 1}
    cases.model["techs"] |= {"free": supply("heat", 0), "cable": link}
    cases.node("main", [0] * 3, free=None)
    cases.node("site", NEED * HOURS)
    cases.model["nodes"]["site"]["reserve_demand"] = varying(RESERVE)
    assert read_model(cases.write()).fit().solve(gap=0).summary.objective == pytest.approx(100)


def test_a_reserve_that_cannot_be_meant_is_refused(tmp_path):
    nodes = {"over": {"reserve_share": 50}, "none": {"reserve_share": 0}}
    with pytest.raises(InputError, match=r"(?s)no tech counts.*Give a share from 0 to 1"):
        read_model(
            engines(tmp_path, {name: KINDS["equal"] | nodes[name] for name in nodes}).write()
        )
