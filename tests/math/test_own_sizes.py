"""Machines of their own sizes do what as many techs would, with every kind of curve and tech."""

import pytest

from calliope_ext import read_model
from calliope_ext.results.unit_flows import unit_flows
from tests.cases import (
    CHP,
    CONVEX,
    WAVY,
    Cases,
    cost,
    during,
    of,
    sink,
    solved,
    solved_apart,
    supply,
)

DEMAND = [20, 100, 70]
PAID = {"cost_flow_cap": cost(0.3, "heat"), "cost_depreciation_rate": cost(8760 / 3)}
TWO_OUT = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
KINDS = {
    "wavy": (WAVY, {"part_load_breakpoints": 5}),
    "chp": (CHP, TWO_OUT),
    "traded": (CONVEX, TWO_OUT | {"part_load_loss_factor": of("steam", 0.3)}),
    "source": (CONVEX, {"base_tech": "supply", "carrier_in": None, "cost_source_use": cost(1)}),
    "ramped": (CONVEX, {"flow_ramping": of("heat", 0.05), "cost_part_load_start": cost(0.5)}),
    "bought": (CONVEX, {"cap_method": "integer", "cost_purchase": cost(4)}),
    "grids": (CONVEX, {"part_load_formulation": "triangles"}),
}


def test_they_cost_what_a_tech_for_each_does(tmp_path):
    cases = Cases(tmp_path)
    cases.model["config"]["init"]["extra_math"] = ["milp"]
    cases.model["techs"] |= {
        "backup": supply("heat", 4),
        "buyer": sink("steam", cost_flow_in=cost(-0.6), sink_use_max=30),
        "vent": sink("steam"),
    }
    beside = {"backup": None, "buyer": None, "vent": None}
    for name, (curve, keys) in KINDS.items():
        for tech in (name, f"{name}_too"):
            cases.tech(tech, curve, **keys, **PAID, flow_cap_max=of("heat", 400))
        cases.node(f"{name}_one", DEMAND, **{name: {"part_load_machines_max": 2}}, **beside)
        cases.node(f"{name}_two", DEMAND, **{name: None, f"{name}_too": None}, **beside)
    costs = solved_apart(read_model(cases.write()).fit().to_calliope())
    assert [costs[f"{name}_one"] for name in KINDS] == pytest.approx(
        [costs[f"{name}_two"] for name in KINDS], rel=1e-5
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Machines that run only at full load, so that 70 and 30 meet every demand."""
    cases = Cases(tmp_path_factory.mktemp("sizes"))
    keys = {"part_load_machines_max": 3, "part_load_min": 1, "part_load_available": during([2])}
    (cases.folder / "price.csv").write_text("size,monetary\n30,30\n50,45\n70,50\n")
    keys |= {"cost_flow_cap_curve": "price.csv", "cost_depreciation_rate": cost(8760 / 3)}
    cases.add("unit", CONVEX, [30, 100, 70], **keys, cost_part_load_running=cost(0.1))
    return read_model(cases.write())


@pytest.mark.parametrize("method", ["least_squares", "sve"])
def test_results_show_each_machine(model, method):
    result = model.fit(method=method).solve(gap=0, refine=True)
    sizes = solved(result, "part_load_each_flow_cap", "unit", carriers="heat")
    assert sizes == pytest.approx([70, 30, 0], abs=1e-6)
    (run,) = unit_flows(result.inputs, result.model.results, result.units)
    assert [one.machines.tolist() for one in run.each] == [[0, 1, 1], [1, 1, 0], [0, 0, 0]]
    expected = 80 + 200 * (1.5 + 0.1)
    assert (result.summary.objective, result.expost().true_cost) == pytest.approx((expected,) * 2)
