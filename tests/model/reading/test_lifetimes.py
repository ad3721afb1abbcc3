"""An investment needs a lifetime or a depreciation rate."""

import pytest

from calliope_ext import InputError, read_model
from tests.cases import CONVEX, Cases, cost, sized

STORE = {"base_tech": "storage", "carrier_in": "heat"}
TWO_CLASSES = {"data": [1, 2], "index": ["monetary", "co2"], "dims": "costs"}


def refusal(cases):
    with pytest.raises(InputError, match="`lifetime`") as caught:
        read_model(cases.write())
    return str(caught.value)


def test_each_kind_of_investment_is_refused_by_tech_and_key(tmp_path):
    cases = Cases(tmp_path)
    free = {
        "flow": ("cost_flow_cap", {}),
        "tank": ("cost_storage_cap", STORE),
        "field": ("cost_area_use", {"area_use_max": 9}),
        "bought": ("cost_purchase", {"cap_method": "integer"}),
        "forever": ("cost_flow_cap", {"lifetime": float("inf")}),
        "never": ("cost_flow_cap", {"lifetime": 0}),
        "own": ("cost_permit", {}),
    }
    for name, (key, keys) in free.items():
        cases.add(name, None, [1, 1], **keys, **{key: cost(5)})
    cases.model["techs"]["grid"]["cost_source_cap"] = cost(5)
    cases.add("rated", None, [1, 1], cost_flow_cap=TWO_CLASSES, cost_depreciation_rate=cost(0.1))
    total = "sum(cost_investment_flow_cap + cost_permit * flow_cap, over=carriers)"
    own = {"cost_investment": {"equations": [{"expression": total}]}}
    cases.math({"parameters": {"cost_permit": {"default": 0}}, "global_expressions": own}, "milp")
    said = refusal(cases)
    for name, (key, _) in (free | {"grid": ("cost_source_cap", {})}).items():
        assert f"`{name}`: its `{key}` would cost nothing in `monetary`" in said
    assert "`rated`: its `cost_flow_cap` would cost nothing in `co2`," in said


def test_a_cost_curve_is_an_investment_too(tmp_path):
    cases = Cases(tmp_path)
    (tmp_path / "price.csv").write_text("size,monetary\n10,30\n80,50\n")
    cases.add("boiler", None, [1, 1], cost_flow_cap_curve="price.csv")
    cases.add("tank", None, [1, 1], **STORE, cost_storage_cap_curve="price.csv")
    cases.add("sound", None, [1, 1], cost_flow_cap_curve="price.csv", lifetime=9)
    said = refusal(cases)
    assert "`cost_flow_cap_curve` would cost" in said and "`cost_storage_cap_curve` would" in said
    assert "sound" not in said


def test_what_is_no_investment_needs_no_lifetime(tmp_path):
    cases = Cases(tmp_path)
    cases.model["data_definitions"] = {"cost_storage_cap": cost(5)}
    cases.add("gift", CONVEX, [4, 4], **sized(10), cost_flow_cap=cost(0), cost_om_annual=cost(1))
    cases.add("other_carrier", None, [1, 1], cost_flow_cap=cost(5, "steam"))
    cases.add("unused", None, [1, 1], cost_flow_cap=cost(5), active=False)
    cases.add("by_node", None, [1, 1], cost_flow_cap=cost(5))
    cases.model["nodes"]["by_node"]["techs"]["by_node"] = {"lifetime": 9}
    assert len(read_model(cases.write()).units) == 1


@pytest.mark.parametrize("how", ["operate", "own_annuity"])
def test_nor_does_a_model_that_spreads_no_investment_by_it(how, tmp_path):
    cases = Cases(tmp_path)
    cases.add("boiler", CONVEX, [4, 4], cost_flow_cap=cost(5))
    if how == "operate":
        cases.model["config"]["init"]["mode"] = "operate"
    else:
        annuity = {"equations": [{"expression": "0.1 * cost_investment"}]}
        cases.math({"global_expressions": {"cost_investment_annualised": annuity}})
    assert len(read_model(cases.write()).units) == 1
