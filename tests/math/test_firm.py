"""N+1 counts what a tech can really give."""

import math

import pytest

from calliope_ext import InputError, read_model
from calliope_ext.model.units.firm import usable_capacity
from calliope_ext.model.units.keys import TechAtNode
from tests.cases import CHP, Cases, cost, cost_at, during, of, sink, sized, solved, supply

pytestmark = pytest.mark.filterwarnings("ignore:.*no active tech has a `part_load_curve`")

LINE = "load,fuel\n0.2,0.3\n1,1.1\n"
COLD = "table: line.csv\nmultipliers: cold.csv\n"
COUNTS = {"firm_share": 1}
PAID = {"cost_depreciation_rate": cost(8760 / 2)}
STORE = COUNTS | {"base_tech": "storage", "carrier_in": "heat", "flow_out_eff": 0.8}
SUPPLY = COUNTS | {"base_tech": "supply", "carrier_out": "heat"}
LINK = COUNTS | {"base_tech": "transmission", "carrier_in": "heat", "carrier_out": "heat"}


def limits(**by_carrier):
    data = list(by_carrier.values())
    return {"flow_cap_max": {"data": data, "index": list(by_carrier), "dims": "carriers"}}


def existing(heat, **others):
    return {"flow_cap_min": of("heat", heat), **limits(heat=heat, **others)}


DUAL = {"carrier_in": ["fuel", "oil"], "flow_in_eff": of("oil", 0.5)}
TWO_OUT = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
CATALOGUE = {"cap_method": "integer", "flow_cap_per_unit": of("heat", 40), "purchased_units_max": 3}
GIVES = {
    "unindexed": (80, None, COUNTS | {"flow_out_eff": 0.8, "flow_cap_max": 100}),
    "worst_hour": (
        50,
        None,
        COUNTS | limits(heat=99, fuel=100) | {"flow_out_eff": during([1, 0.5])},
    ),
    "by_input": (60, None, COUNTS | limits(fuel=100) | {"flow_out_eff": 0.6}),
    "parasitic": (90, None, COUNTS | limits(heat=100) | {"flow_out_parasitic_eff": 0.9}),
    "half": (40, None, {"firm_share": 0.5, "flow_out_eff": 0.8, "flow_cap_max": 100}),
    "dual_fuel": (30 + 20, None, COUNTS | DUAL | limits(heat=100, fuel=30, oil=40)),
    "either_output": (70, None, COUNTS | TWO_OUT | limits(heat=100, fuel=70, steam=0)),
    "curve": (120 / 1.1, LINE, limits(heat=500, fuel=120)),
    "throttled": (120 - 20, LINE, existing(200, fuel=120)),
    "catalogue": (3 * 30, LINE, CATALOGUE | limits(fuel=102)),
    "own_ratio": (60, None, COUNTS | TWO_OUT | limits(heat=100, fuel=90)),
    "below_minimum": (0, LINE, existing(500, fuel=120)),
    "cold": (66 / 1.1 / 1.5, COLD, limits(heat=500, fuel=66)),
    "engine_supply": (33 / 1.1, LINE, SUPPLY | limits(heat=500) | {"source_cap_max": 33}),
    "mixed_curve": (50 / 1.1, LINE, DUAL | limits(heat=500, fuel=30, oil=40)),
    "by_product": (45 / 0.9, CHP, TWO_OUT | limits(heat=500, steam=45)),
    "source": (30, None, SUPPLY | limits(heat=99) | {"source_cap_max": 60, "source_eff": 0.5}),
    "import": (70, None, SUPPLY | {"source_use_max": 70}),
    "roof": (
        20,
        None,
        SUPPLY | {"source_unit": "per_area", "source_use_max": 2, "area_use_max": 10},
    ),
    "sun": (
        10,
        None,
        SUPPLY
        | limits(heat=100)
        | {"firm_share": 0.1, "source_unit": "per_cap", "source_use_max": during([0, 0.8])},
    ),
    "small_tank": (24, None, STORE | limits(heat=100) | {"storage_cap_max": 30}),
    "no_tank": (0, None, STORE | limits(heat=100) | {"storage_cap_max": 0}),
    "slow_tank": (25, None, STORE | {"storage_cap_max": 100, "flow_cap_per_storage_cap_max": 0.25}),
}
"""By case: the output that can be relied on, the tech's curve, and its keys."""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Each node must keep 200 with its giant out. What a case cannot give is rented at 1."""
    cases = Cases(tmp_path_factory.mktemp("firm"))
    cases.model["techs"] |= {
        "giant": SUPPLY | sized(1000),
        "spare": SUPPLY | PAID | {"cost_flow_cap": cost(1)},
        "vent": sink("steam"),
        "tanker": supply("oil", 1),
    }
    cases.curve("line", LINE)
    multipliers = "time,capacity,fuel\n2030-01-01 00:00,1,1\n2030-01-01 01:00,0.5,1.5\n"
    (cases.folder / "cold.csv").write_text(multipliers)
    beside = dict.fromkeys(["giant", "spare", "vent", "tanker"])
    for name, (_, curve, keys) in GIVES.items():
        cases.add(name, curve, [0, 0], beside, **keys)
        if keys.get("base_tech") == "supply":
            del cases.model["techs"][name]["carrier_in"]
    for name, keys in [("two_way", {}), ("one_way", {"one_way": True})]:
        for end in ("from", "to"):
            cases.node(f"{name}_{end}", [0, 0], **beside)
            keys[f"link_{end}"] = f"{name}_{end}"
        losses = {"flow_out_eff": 0.9, "flow_in_eff_per_distance": 0.9, "distance": 2}
        cases.model["techs"][name] = LINK | sized(100) | losses | keys

    rented = PAID | {"cost_flow_cap": cost(1)}
    cases.add("both_priced", None, [0, 0], {"giant": None}, **COUNTS, **rented, flow_out_eff=0.8)
    cases.add("shared_gas", LINE, [0, 0], **rented, **limits(heat=900), part_load_machines=2)
    ratio = {
        "foreach": ["nodes", "techs", "timesteps"],
        "where": "[own_ratio] in techs",
        "equations": [{"expression": "flow_out[carriers=heat] == 2 * flow_out[carriers=steam]"}],
    }
    cases.math({"constraints": {"ratio": ratio}})
    for node in cases.model["nodes"].values():
        node["firm_demand"] = of("heat", 200)
    return read_model(cases.write()).fit().solve(gap=0)


def test_a_tech_counts_for_what_its_other_sizes_let_it_give(result):
    gives = {name: 200 - cost_at(result, name) for name in GIVES}
    expected = {name: case[0] for name, case in GIVES.items()}
    assert gives == pytest.approx(expected, abs=1e-6)


def test_a_link_counts_for_what_arrives_and_only_where_it_can_arrive(result):
    ends = ["two_way_from", "two_way_to", "one_way_from", "one_way_to"]
    assert [200 - cost_at(result, end) for end in ends] == pytest.approx([72.9, 72.9, 0, 72.9])


def test_a_spare_buys_the_input_for_what_it_counts_as(result):
    assert solved(result, "flow_cap", "both_priced", carriers="fuel") == pytest.approx(250)
    assert cost_at(result, "both_priced") == pytest.approx(200 + 250)


def test_the_machine_that_is_left_may_take_the_input_of_both(result):
    assert cost_at(result, "shared_gas") == pytest.approx(2 * 200 + 1.1 * 200)


def test_the_usable_capacity_of_a_solved_tech_is_what_the_solve_took_it_for(result):
    def usable(node, tech):
        sizes = TechAtNode(result.model.results, node, tech)
        return usable_capacity(TechAtNode(result.model.inputs, node, tech), sizes.number)

    cases = {"dual_fuel": 50, "small_tank": 24, "roof": 20, "both_priced": 200, "by_product": 50}
    assert {name: usable(name, name) for name in cases} == pytest.approx(cases)
    assert usable("roof", "giant") == usable("two_way_to", "two_way") == math.inf


def test_a_firm_demand_that_limited_inputs_rule_out_is_infeasible(tmp_path):
    cases = Cases(tmp_path)
    cases.add("boiler", LINE, [100, 50], **limits(heat=500, fuel=120), part_load_machines=2)
    cases.model["nodes"]["boiler"]["firm_demand"] = of("heat", 150)
    summary = read_model(cases.write()).fit().solve().summary
    assert summary.status == "infeasible"
    assert "`firm_demand_met` of `boiler`, `heat` is missed by 40.91" in summary.reason


def test_a_store_of_unstated_power_is_refused(tmp_path):
    cases = Cases(tmp_path)
    cases.add("tank", None, [1, 1], **STORE, **PAID, cost_storage_cap=cost(1))
    cases.model["nodes"]["tank"]["firm_demand"] = of("heat", 150)
    with pytest.raises(InputError, match=r"`tank`.* `flow_cap_per_storage_cap_max`"):
        read_model(cases.write())
