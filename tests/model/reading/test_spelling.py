"""Names that nothing defines, in a model's own files and in its overrides."""

import warnings

import pytest

from calliope_ext import read_model
from calliope_ext.model.reading.spelling import Misspelling
from tests.cases import CONVEX, Cases, cost, of


def misspellings(cases, overrides):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read_model(cases.write(), overrides=overrides)
    texts = [str(one.message) for one in caught if one.category is Misspelling]
    return {text.split("`")[1]: text for text in texts}


@pytest.fixture
def cases(tmp_path):
    cases = Cases(tmp_path)
    cases.add("boiler", CONVEX, [30, 100], flow_cap_max=of("heat", 100), supplier="Acme")
    weights = {"objective_cost_weights": cost(1)}
    cases.model["data_definitions"] = weights
    return cases


def test_each_kind_of_name_is_found_with_what_was_meant(cases):
    cases.model["techs"]["grid"]["flow_cap_mx"] = 500
    overrides = {
        "techs.boilr.flow_out_eff": 0.9,
        "techs.boiler.size": 5,
        "techs.grid.flow_cap_min": of("fuell", 1),
        "techs.grid.cost_flow_out.index": "monetry",
        "nodes.boile.techs.grid.flow_cap_max": 5,
    }
    found = misspellings(cases, overrides)
    assert {key: text.split("`")[-2] for key, text in found.items()} == {
        "techs.grid.flow_cap_mx": "flow_cap_max",
        "techs.boilr": "boiler",
        "techs.boiler.size": "size",
        "techs.grid.flow_cap_min": "fuel",
        "techs.grid.cost_flow_out": "monetary",
        "nodes.boile": "boiler",
    }


def test_what_is_defined_or_a_models_own_key_is_passed(cases):
    cases.math({"parameters": {"permit": {"default": 1}}})
    overrides = {
        "techs.boiler": {"permit": 2, "supplier": "Other", "part_load_min": 0.3},
        "techs.spare": {"base_tech": "supply", "carrier_out": "heat"},
        "nodes.annex.techs": {"spare": None, "demand": {"sink_use_equals": 5}},
    }
    assert misspellings(cases, overrides) == {}
