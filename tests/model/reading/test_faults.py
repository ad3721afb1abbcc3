"""A model from elsewhere is read, or is refused with the cause and the place."""

import warnings

import pytest

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.model.reading.own_math import undeclared
from tests.cases import CONVEX, Cases, of, sized, supply

PLAIN = "timesteps,büro\n2030-01-01 00:00,4.5\n2030-01-01 01:00,8\n2030-01-01 02:00,6\n"
BY_NODE = {"rows": "timesteps", "columns": "nodes"}


@pytest.fixture
def cases(tmp_path):
    cases = Cases(tmp_path)
    cases.add("office", CONVEX, [4, 8, 6], **sized(10))
    return cases


def add_table(cases, text, inputs, tech, **settings):
    (cases.folder / f"{inputs}.csv").write_text(text, encoding="utf-8")
    cases.model.setdefault("data_tables", {})[f"with_{inputs}"] = {
        "table": f"{inputs}.csv",
        "add_dims": {"inputs": inputs, "techs": tech},
        **(settings or BY_NODE),
    }


def hourly(header, *cells):
    rows = (f"2030-01-01 0{hour}:00:00,{cell}\n" for hour, cell in enumerate(cells))
    return f"timesteps,{header}\n{''.join(rows)}"


def refusal(cases, **arguments):
    with pytest.raises(InputError) as raised:
        read_model(cases.write(), **arguments)
    return str(raised.value)


def test_the_faults_of_tables_and_curves_come_together(cases):
    cases.demand["office", "demand"] = [4, None, 6]
    cases.model["techs"]["office"]["part_load_curve"] = "lost.csv"
    cases.model["techs"]["grid"] = supply("fuel", float("inf"))
    lines = refusal(cases).split("\n")
    assert "3 faults" in lines[0]
    assert "no `sink_use_equals` for `office`, `demand` at 2030-01-01 01:00" in lines[1]
    assert "`cost_flow_out` is infinite for" in lines[2]
    assert "lost.csv" in lines[3]


def test_the_faults_that_keep_calliope_from_reading_come_together(cases):
    cases.model["techs"] |= {"fuel": supply("fuel", 1), "pump": {"base_tech": "convert"}}
    cases.model["config"]["solve"] = {"solvr": "cbc"}
    add_table(cases, PLAIN.replace("4.5", "4,5"), "source_use_max", "grid")
    add_table(cases, "timesteps,office\n32.01.2030 00:00,1\n", "source_eff", "grid")
    message = refusal(cases)
    assert "5 faults" in message
    for fault in (
        "`config.solve.solvr`",
        "`techs.pump.base_tech`",
        "the tech `fuel` has the name of its own carrier",
        "(source_use_max.csv): row 2 has a value under no heading",
        "`32.01.2030 00:00` is not a time",
    ):
        assert fault in message


def test_text_among_numbers_is_placed(cases):
    add_table(cases, hourly("office", 9, "ca 9 or so", 9), "source_use_max", "grid")
    assert "(source_use_max.csv) has `ca 9 or so` at `2030-01-01 01:00:00` and `office`" in refusal(
        cases
    )


def test_resampling_does_not_hide_a_blank_demand(cases):
    cases.demand["office", "demand"] = [4, None, 6, 6]
    assert "01:00" in refusal(cases, overrides={"config.init.resample.timesteps": "2h"})


def test_what_calliope_would_pass_over_is_warned_of(cases):
    cases.model["techs"]["grid"] |= {"flow_cap_mx": 5, "owner": "town"}
    cases.model["nodes"]["shed"] = {"techs": {"demand": None}}
    add_table(cases, hourly("office", 9, 9), "source_use_max", "grid")
    add_table(cases, hourly("office", 1, 1, 1), "source_eff", "gird")
    with pytest.warns(PartLoadWarning) as caught:
        read_model(cases.write())
    key, unknown, gap, shed = (
        str(one.message) for one in caught if issubclass(one.category, PartLoadWarning)
    )
    assert "`gird`, which the model does not define" in unknown
    assert "at 2030-01-01 02:00, where Calliope takes its default of inf" in gap
    assert "`flow_cap_mx` is unknown. Did you mean `flow_cap_max`" in key
    assert "`demand` has no `sink_use_equals` at `shed`" in shed


def test_blanks_that_do_not_count_are_let_be(cases):
    cases.demand["office", "demand"] = [4, None, 6, None]
    cases.model["config"]["init"]["subset"] = {"timesteps": ["2030-01-01", "2030-01-01 02:00"]}
    add_table(cases, hourly("office", "", 8), "sink_use_equals", "demand")
    with warnings.catch_warnings(action="error", category=PartLoadWarning):
        inputs = read_model(cases.write()).calliope.inputs
    assert inputs.sink_use_equals.sel(nodes="office", techs="demand").values.tolist() == [4, 8, 6]


def said(cases, **arguments):
    with pytest.warns(PartLoadWarning) as caught:
        model = read_model(cases.write(), **arguments)
    return model, [str(one.message) for one in caught if one.category is PartLoadWarning]


def test_what_is_missing_from_the_model_is_named(cases):
    indexed = of("heat", 5)
    cases.model["techs"] |= {
        "pv": supply("heat", 0) | {"flow_cap_max": 9},
        "wind": supply("heat", 0) | {"flow_cap_max": 9},
        "tide": supply("heat", 0) | {"flow_cap_max": 9},
        "idle": {"base_tech": "supply", "active": False},
        "whole": supply("heat", 1) | {"cap_method": "integer"},
        "pipe": {"base_tech": "transmission", "carrier_in": "heat", "carrier_out": "heat"},
    }
    at_office = cases.model["nodes"]["office"]["techs"]
    at_office |= dict.fromkeys(["pv", "wind", "tide", "idle", "whole"])
    at_office["grid"] = {"flow_cap_max": 50, "lifetime": 3}
    cases.model["overrides"] = {
        "other": {
            "techs.pv.flow_cap_max": indexed,
            "techs.wind.flow_cap_max._REPLACE_": indexed,
            "techs.tide._REPLACE_": {
                "base_tech": "supply",
                "carrier_out": "heat",
                "flow_cap_max": indexed,
            },
            "nodes.office.techs.grid.flow_cap_max": of("fuel", 60),
        }
    }
    cases.math(
        {"constraints": {"own": {"foreach": ["node"], "equations": [{"expression": "1<=2"}]}}}
    )
    model, (grid, wiped, pv, dimension, pipe, whole) = said(cases, scenario="other")
    assert "turns `nodes.office.techs.grid.flow_cap_max`" in grid
    assert "drops the keys beside it: `lifetime`." in grid
    assert "turns `techs.pv.flow_cap_max`" in wiped
    assert "`pv` is listed at `office` and is missing from the model" in pv
    assert "no dimension `node`. Did you mean `nodes`" in dimension
    assert "`pipe` is missing from the model" in pipe
    assert "`cap_method: integer` of `whole` without its `milp`" in whole
    assert model.calliope.inputs.flow_cap_max.sel(techs="wind", carriers="heat") == 5  # the mend


@pytest.mark.parametrize(
    ("part", "names"),
    [
        ({"where": "a AND NOT [x] in techs AND any(b, over=techs) AND c==word"}, ["a", "b", "c"]),
        ({"where": "config.ensure_feasibility==True or d>=get_val_at_index(techs=0)"}, ["d"]),
        ({"equations": [{"expression": "1e3 * known[techs=[a, x]] <= $part * d + .inf"}]}, ["d"]),
        ({"equations": [{"expression": "reduce_carrier_dim(where(known, b), out)"}]}, ["b"]),
        (
            {"slices": {"s": [{"expression": "b"}, {"expression": "label", "where": "d"}]}},
            ["b", "d"],
        ),
        ({"bounds": {"min": 0, "max": "d"}, "description": "some words"}, ["d"]),
    ],
)
def test_undeclared_names_are_told_from_labels_and_keywords(part, names):
    assert undeclared(part, declared={"known", "techs"}, given={"a", "b"}) == names


def test_own_math_must_declare_the_inputs_that_it_comes_to_use(cases):
    cases.model["techs"]["grid"]["share"] = 0.5

    def row(expression, where="True"):
        return {"foreach": ["techs"], "where": where, "equations": [{"expression": expression}]}

    rows = {
        "shared": row("flow_cap <= share"),
        "misspelt": row("flow_cap <= 1", "flow_cap AND lifetim"),
        "dormant": row("flow_cap <= other", "flow_cap AND storage_loss"),
    }
    cases.math({"constraints": rows})
    count, misspelt, shared = refusal(cases).split("\n")
    assert "2 faults" in count
    assert "`misspelt` uses `lifetim`, which no math declares. Did you mean `lifetime`" in misspelt
    assert "`shared` uses `share`" in shared
    assert "`parameters:` block" in shared
