"""Cost curves and N+1 on techs of every kind, and the plant keys at constant efficiency."""

import numpy as np
import pytest

from calliope_ext import read_model, read_result
from calliope_ext.errors import Note
from tests.cases import CHP, CONVEX, Cases, cost, cost_at, during, of, sink, sized, solved, supply

PAID = {
    "cost_depreciation_rate": {
        "data": [8760 / 2] * 2,
        "index": ["monetary", "co2"],
        "dims": "costs",
    }
}
PRICE = "size,monetary\n40,30\n80,50\n200,80\n"
SIZES = np.arange(10, 201, 10)
SMOOTH = 10 * SIZES**0.6


def rented(price, carrier):
    return PAID | {"cost_flow_cap": cost(price, carrier)}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("any"))
    folder, model = cases.folder, cases.model
    model["config"]["init"]["extra_math"] = ["milp"]
    model["data_definitions"] = {
        "objective_cost_weights": {"data": [1, 0], "index": ["monetary", "co2"], "dims": "costs"}
    }
    (folder / "price.csv").write_text(PRICE)
    rows = "".join(
        f"{size},{price},{2 * price}\n" for size, price in zip(SIZES, SMOOTH, strict=True)
    )
    (folder / "smooth.csv").write_text("size,monetary,co2\n" + rows)
    priced = PAID | {"cost_flow_cap_curve": "price.csv"}
    cases.add("smallest", None, [10, 10], **priced)
    cases.add("largest", None, [250, 0], {"backup": None}, **priced)
    cases.add("unbuilt", None, [1, 1], {"backup": None}, **priced)
    cases.add("smooth", None, [150, 0], **PAID, cost_flow_cap_curve="smooth.csv")
    catalogue = {"cap_method": "integer", "flow_cap_per_unit": of("heat", 60)}
    cases.add("catalogue", None, [100, 0], **priced, **catalogue)
    store = {"base_tech": "storage", "carrier_in": "heat", "cost_storage_cap_curve": "price.csv"}
    cases.add("store", None, [0, 60], {"night": None}, **store, **priced)
    cases.node("near", [0, 0], night=None)
    cases.node("far", [60, 0])
    link = {"base_tech": "transmission", "link_from": "near", "link_to": "far"}
    cases.tech("pipe", None, **link, carrier_in="heat", **priced)
    model["techs"] |= {
        "backup": supply("heat", 5),
        "night": supply("heat", 0) | {"source_use_max": during([999, 0])},
        "vent": sink("steam"),
    }

    two_out = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
    chp = two_out | rented(1, "heat") | {"part_load_machines": 2, "flow_cap_max": of("heat", 900)}
    cases.add("chp", CHP, [0, 0], {"vent": None}, **chp)
    cases.add(
        "by_input",
        None,
        [0, 0],
        {"twin": None},
        flow_out_eff=0.5,
        firm_share=0.8,
        **rented(1, "fuel"),
    )
    cases.tech("twin", None, firm_share=1, **sized(100))
    (folder / "cold.csv").write_text(
        "time,capacity\n2030-01-01 00:00,1\n2030-01-01 01:00,0.5\n2030-01-01 02:00,0.1\n"
    )
    cold = f"table: {cases.curve('line', CONVEX)}\nmultipliers: cold.csv\n"
    cases.add(
        "cold", cold, [0, 0], {"twin": None}, **rented(1, "heat"), flow_cap_max=of("heat", 900)
    )
    for node, carrier in [("chp", "steam"), ("by_input", "heat"), ("cold", "heat")]:
        model["nodes"][node]["firm_demand"] = of(carrier, 90)

    constant = {"part_load_method": "sve", "cost_part_load_running": cost(0.2), **sized(100)}
    out = {"part_load_machines": 2, "part_load_available": during([1, 2])}
    cases.add("constant", CONVEX, [80, 30], {"backup": None}, **constant, **out)
    cases.add("own", CONVEX, [10, 0], **constant, flow_out_eff=1 / 1.5, part_load_cycling=0.9)
    with pytest.warns(Note, match="`own`: `sve` has no on/off .* ignores `part_load_cycling`\\."):
        fitted = read_model(cases.write()).fit()
    fitted.solve(gap=0).save(folder / "run")
    return read_result(folder / "run")


COSTS = {
    "smallest": 30 + 20,
    "largest": 80 + 200 + 5 * 50,
    "unbuilt": 10,
    "catalogue": 2 * 40 + 100,
    "store": 40 + 40,
    "near": 20,
    "far": 20,
    "chp": 2 * 90 / 0.9,
    "by_input": 90 / 0.8 / 0.5,
    "cold": 90 / 0.5,
    "constant": 80 * (1.5 + 0.2) + 5 * 30,
    "own": 10 * (1.5 + 0.2),
}


def test_each_costs_what_is_worked_out_by_hand(result):
    assert {name: cost_at(result, name) for name in COSTS} == pytest.approx(COSTS)


def test_a_table_is_fitted_in_each_cost_class_and_used_ex_post(result):
    fitted = dict(
        zip(
            result.model.results.costs.values,
            solved(result, "cost_investment", "smooth"),
            strict=True,
        )
    )
    assert 0.995 * SMOOTH[14] < fitted["monetary"] < 0.9999 * SMOOTH[14]
    assert fitted["co2"] == pytest.approx(2 * fitted["monetary"])
    true = COSTS | {
        "smooth": SMOOTH[14] + 150,
        "constant": 50 * (1.5 + 0.7) + 0.2 * 100 + 5 * 30,
        "own": 50 * (0.9 * 0.5 + 0.1) + 0.2 * 100,
    }
    assert result.expost().true_cost == pytest.approx(sum(true.values()))
