"""With a curve, each of Calliope's own keys changes the matrix, or is named in a message."""

import warnings
from collections import defaultdict

import numpy as np
import pytest
from calliope.preprocess import model_math

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.backend.layout import Layout, flatten
from tests.cases import Cases, cost, of

LINE = "load,fuel\n0.2,0.5\n1,1.5\n"
MATH = model_math.initialise_math()
KEYS = {
    file: {name for group in ("parameters", "lookups") for name in MATH[file].get(group, ())}
    for file in ("base", "milp", "operate")
}
NOT_OF_A_TECH = {
    *("available_area", "latitude", "longitude"),  # a node's
    *("bigM", "objective_cost_weights", "timestep_resolution", "timestep_weights"),
    *("cluster_first_timestep", "lookup_cluster_last_timestep"),
}
WHAT_A_TECH_IS = {"active", "base_tech", "carrier_in", "carrier_out"}
REFUSED = {  # by us or by Calliope, with what the refusal says
    "include_storage": "`include_storage`",
    **dict.fromkeys(
        [key for key in KEYS["base"] | KEYS["milp"] if "distance" in key], "`distance`"
    ),
}

# A tech for which each key that Calliope applies only beside another has something to act on.
USUAL = {
    "flow_cap_max": of("heat", 100),
    "cap_method": "integer",
    "purchased_units_max_systemwide": 9,
    "carrier_export": "heat",
    "area_use_max": 50,
    "lifetime": 20,
    "cost_flow_cap": cost(1),
}
VALUES = {
    "flow_cap_max": of("heat", 90),
    "cap_method": "continuous",
    "carrier_export": None,
    "purchased_units_min": 1,
    "purchased_units_max": 1,
    **dict.fromkeys(["sink_unit", "source_unit"], "per_cap"),
    **dict.fromkeys(["link_from", "link_to"], "site"),
    **dict.fromkeys(["one_way", "source_cap_equals_flow_cap", "include_storage"], True),
    **dict.fromkeys(["integer_dispatch", "force_async_flow", "cyclic_storage"], True),
}


def keys_with(key):
    value = VALUES.get(key, cost(0.4) if key.startswith("cost_") else 0.4)
    return USUAL | {key: value} | ({"flow_cap_max": None} if key == "flow_cap_per_unit" else {})


def model_of(folder, techs, **init):
    cases = Cases(folder)
    cases.model["config"]["init"] |= init
    for name, keys in techs.items():
        cases.tech(name, None, part_load_curve=cases.curve("curve", LINE), **keys)
    cases.node("site", [30, 80], **dict.fromkeys(techs))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = read_model(cases.write())
    return model, [str(one.message) for one in caught if issubclass(one.category, PartLoadWarning)]


def numbers_by_tech(model):
    """All that the matrix holds of each tech, in an order that does not depend on its place."""
    layout, numbers = Layout.of(model.fit().to_calliope()), defaultdict(list)
    problem = layout.problem
    for key, index in layout.columns.items():
        at = flatten([index])
        numbers[key.tech] += [problem.cost[at], problem.lower[at], problem.upper[at]]
    for key, index in layout.rows.items():
        at = flatten([index])
        numbers[key.tech] += [problem.row_lower[at], problem.row_upper[at], problem.matrix[at].data]
    return {tech: np.sort(np.hstack(parts)).tolist() for tech, parts in numbers.items()}


def unheeded(folder, keys, usual, keys_of, **init):
    techs = {f"with_{key}": keys_of(key) for key in sorted(keys)}
    _, messages = model_of(folder, {"usual": usual, **techs}, **init)
    assert not [text for text in messages if "`usual`" in text]
    named = {k for k in keys for text in messages if f"`with_{k}`" in text and f"`{k}`" in text}
    rest = {f"with_{key}": keys_of(key) for key in keys - named}
    numbers = numbers_by_tech(model_of(folder, {"usual": usual, "twin": usual, **rest}, **init)[0])
    assert numbers["twin"] == numbers["usual"]
    return {key for key in rest if numbers[key] == numbers["usual"]}


def test_every_key_of_a_design_is_heeded_or_named(tmp_path):
    keys = (KEYS["base"] | KEYS["milp"]) - NOT_OF_A_TECH - WHAT_A_TECH_IS - set(REFUSED)
    assert len(keys) > 50
    assert unheeded(tmp_path, keys, USUAL, keys_with, extra_math=["milp"]) == set()


def test_every_key_of_operate_mode_is_heeded_or_named(tmp_path):
    usual = {"flow_cap": of("heat", 100)}

    def keys_of(key):
        return usual | {key: of("heat", 90) if key == "flow_cap" else 2}

    assert unheeded(tmp_path, KEYS["operate"], usual, keys_of, mode="operate") == set()


@pytest.mark.parametrize("key", sorted(REFUSED))
def test_the_other_keys_are_refused(tmp_path, key):
    with pytest.raises(InputError, match=REFUSED[key]):
        model_of(tmp_path, {"plant": keys_with(key)}, extra_math=["milp"])[0].fit().solve()


HOURLY = {"data": [1, 2], "index": ["2030-01-01 00:00", "2030-01-01 01:00"], "dims": "timesteps"}
BOTH = {"index": ["heat", "fuel"], "dims": "carriers"}
CLASHES = [
    ({"flow_out_eff": HOURLY}, "set `part_load_relative: true`"),
    ({"cap_method": "integer", "purchased_units_max": 2}, "set `part_load_machines: 2`"),
    ({"cap_method": "integer"}, "ignores `cap_method` without its `milp` math"),
    ({"force_async_flow": True}, "never start, as `force_async_flow`"),
    ({"flow_out_min_relative": 40}, "never start, as `flow_out_min_relative` is above 1"),
    (
        {"flow_cap_min": of("heat", 100), "flow_cap_max": BOTH | {"data": [100, 40]}},
        "never start, as `flow_cap_max` limits `fuel` to 40, and it needs at least 50",
    ),
    ({"carrier_export": "heat", "export_min": 1}, "never stop, as `export_min`"),
]


def test_a_clash_is_named_with_its_mend(tmp_path):
    _, messages = model_of(tmp_path, {f"t{n}": keys for n, (keys, _) in enumerate(CLASHES)})
    for number, (_, expected) in enumerate(CLASHES):
        assert any(f"`t{number}`" in text and expected in text for text in messages), expected


def test_an_idle_load_is_not_taken_for_standby(tmp_path):
    cases = Cases(tmp_path)
    cases.add("plant", "load,fuel\n0,0.05\n1,1.2\n", [30, 80])
    with pytest.warns(PartLoadWarning, match="0.05 of `fuel` at load 0.*`part_load_standby`"):
        read_model(cases.write())
