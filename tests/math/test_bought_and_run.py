"""Cost curves, running costs, machines of their own sizes, outages, cycling and N+1."""

from itertools import combinations, product

import calliope
import numpy as np
import pytest

from calliope_ext import read_model, read_prepared
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.errors import Note
from tests.cases import Cases, cost, during, of, sink, solved_apart, supply
from tests.marks import slow
from tests.math.designs import SPARE, TABLE, Site
from tests.math.enumeration import BACKUP, CURVE, DUMP, MOST

POWER, HOURS = [0, 95, 100, 12, 45, 0], 2
NEW = {
    "table": {"table": True},
    "running": {"running": 0.3},
    "own": {"machines": 2, "own_sizes": True},
    "outage": {"available": (2, 2, 1, 2, 2, 0)},
    "cycling": {"cycling": 0.9},
    "firm": {"firm": 70},
}
OLD = {
    "start": {"start": 0.5},
    "up": {"up": 3},
    "down": {"down": 2},
    "standby": {"standby": 0.1},
    "floor": {"floor": 0.55},
    "equal": {"machines": 2},
    "catalogue": {"machines": 2, "size": 45},
}


def site(*names):
    keys = {key: value for name in names for key, value in (NEW | OLD)[name].items()}
    if "available" in keys and "machines" not in keys:
        keys["available"] = tuple(int(count == 2) for count in keys["available"])
    return Site(**keys)


def keys_of(site):
    keys = {
        "cost_part_load_start": site.start and cost(site.start),
        "part_load_min_up": site.up * HOURS,
        "part_load_min_down": site.down * HOURS,
        "part_load_standby": site.standby and of("fuel", site.standby),
        "flow_out_min_relative": site.floor,
        "cost_part_load_running": site.running and cost(site.running),
        "part_load_available": site.available and during(site.available, f"{HOURS}h"),
        "part_load_cycling": site.cycling,
        "cost_flow_cap_curve": site.table and "price.csv",
        "cost_flow_cap": not site.table and cost(site.rent, "heat"),
    }
    if site.size:
        keys |= {"cap_method": "integer", "purchased_units_max": site.machines}
        keys["flow_cap_per_unit"] = of("heat", site.size)
    else:
        keys["flow_cap_max"] = of("heat", MOST)
        keys["part_load_machines_max" if site.own_sizes else "part_load_machines"] = site.machines
    return {key: value for key, value in keys.items() if value}


def written(folder, sites):
    """`sites` are the names of each node's keys."""
    cases = Cases(folder, f"{HOURS}h")
    (folder / "price.csv").write_text("size,monetary\n" + "".join(f"{a},{b}\n" for a, b in TABLE))
    paid = {"cost_depreciation_rate": cost(8760 / HOURS / len(POWER))}
    cases.tech("unit", CURVE, **paid)
    cases.model["techs"] |= {
        "backup": supply("heat", BACKUP),
        "dump": sink("heat", cost_flow_in=cost(DUMP)),
        "spare": supply("heat", 9) | paid | {"cost_flow_cap": cost(SPARE), "firm_share": 1},
    }
    for names in sites:
        own, node = site(*names), "_".join(names)
        beside = {"backup": None, "dump": None, "spare": None}
        cases.node(node, np.multiply(POWER, HOURS), unit=keys_of(own), **beside)
        if own.firm:
            cases.model["nodes"][node]["firm_demand"] = of("heat", own.firm)
    return cases


def least_costs(sites):
    return {"_".join(names): site(*names).least_cost(POWER, HOURS) for names in sites}


CLASHING = [("own", "equal"), ("own", "catalogue")]
COMBINED = {
    "outages": [("outage", "own", "up"), ("outage", "equal", "up"), ("firm", "catalogue")],
    "all_pairs": [
        *combinations(NEW, 2),
        *(pair for pair in product(NEW, OLD) if pair not in CLASHING),
        *product(["outage"], ["own", "equal", "catalogue"], ["up", "down", "start"]),
    ],
}


@pytest.mark.parametrize("combined", ["outages", *slow("all_pairs")])
def test_each_key_and_each_pair_equal_enumeration(combined, tmp_path):
    sites = [*product(NEW), *COMBINED[combined]]
    fitted = read_model(written(tmp_path, sites).write()).fit(formulation="sos2")
    expected = least_costs(sites)
    assert solved_apart(fitted.to_calliope()) == pytest.approx(expected, rel=1e-5)
    plain = Site().least_cost(POWER, HOURS)
    assert all(abs(expected[name] / plain - 1) > 0.005 for name in NEW)


EVERY = [(*NEW, "start", "up", "down", "standby")]


@pytest.fixture(scope="module")
def every(tmp_path_factory):
    cases = written(tmp_path_factory.mktemp("every"), EVERY)
    cases.model["config"]["solve"] = {"solver_options": {"mip_rel_gap": 0}}
    return read_model(cases.write()), sum(least_costs(EVERY).values())


def test_all_keys_together_solve_to_their_enumerated_cost_and_keep_it_ex_post(every):
    model, expected = every
    with pytest.warns(Note, match="serves as `--gap`"):
        result = model.fit().solve()
    findings = result.expost()
    assert (result.summary.objective, findings.true_cost) == pytest.approx((expected, expected))
    assert findings.nonlinear_extra == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_stock_calliope_solves_all_keys_to_the_same_cost(every, tmp_path):
    model, expected = every
    model.fit().write(tmp_path / "prepared.yaml")
    with quick_calliope():
        prepared = calliope.read_yaml(tmp_path / "prepared.yaml")
        prepared.build()
        prepared.solve()
    assert prepared.results.cost.sum() == pytest.approx(expected)
    again = read_prepared(tmp_path / "prepared.yaml").to_calliope()
    assert sum(solved_apart(again).values()) == pytest.approx(expected)
