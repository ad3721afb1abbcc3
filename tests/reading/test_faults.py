"""A model from elsewhere is read, or is refused with the cause and the place."""

import warnings

import pytest

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.errors import LONGEST_FAULT
from calliope_ext.reading.table_file import Table
from tests.cases import CONVEX, Cases, sized, supply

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


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.replace(",", ";").replace(".", ",").encode(), "semicolons"),
        (PLAIN.replace(",", "\t").encode(), "tabs"),
        (f"sep=,\n{PLAIN}".encode(), "names a separator"),
        (PLAIN.encode("utf-16"), "UTF-16"),
        (PLAIN.encode("utf-16-be"), "UTF-16"),
        (PLAIN.encode("cp1252"), "line 1 is not in UTF-8"),
        (PLAIN.replace("4.5", "4,5").encode(), "line 2 has 3 cells"),
        (f"Demand of 2030\n{PLAIN}".encode(), "title above the header"),
        (f"{PLAIN}2030-01-01 02:00,7\n".encode(), "row `2030-01-01 02:00` twice"),
        (b"timesteps,a,a\n2030-01-01,1,2\n", "column `a` twice"),
        (b"", "empty"),
    ],
)
def test_a_file_that_calliope_cannot_read_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Table.read("demand", BY_NODE, tmp_path / "table.csv")


def test_what_spreadsheets_add_is_no_fault(tmp_path):
    (tmp_path / "table.csv").write_bytes(f"{PLAIN},\n".replace("\n", ",\r\n").encode("utf-8-sig"))
    table = Table.read("demand", BY_NODE, tmp_path / "table.csv")
    assert table.labels("nodes") == ["büro"]
    assert table.cells.to_numpy().ravel().tolist() == ["4.5", "8", "6"]


def test_the_faults_of_tables_and_curves_come_together(cases):
    cases.demand["office", "demand"] = [4, None, 6]
    add_table(cases, hourly("Office, office", *["9,9"] * 3), "source_use_max", "grid")
    cases.model["techs"]["office"]["part_load_curve"] = "lost.csv"
    lines = refusal(cases).split("\n")
    assert "4 faults" in lines[0]
    assert "(source_use_max.csv) has `Office`" in lines[1]
    assert "` office`, which differs from the node `office`" in lines[2]
    assert "no `sink_use_equals` for `office`, `demand` at 2030-01-01 01:00" in lines[3]
    assert "lost.csv" in lines[4]


def test_the_faults_that_keep_calliope_from_reading_come_together(cases):
    cases.model["techs"] |= {"fuel": supply("fuel", 1), "pump": {"base_tech": "convert"}}
    cases.model["config"]["solve"] = {"solvr": "cbc"}
    add_table(cases, PLAIN.replace(",", ";"), "source_use_max", "grid")
    add_table(cases, "timesteps,office\n31.01.2030 00:00,1\n", "source_eff", "grid")
    message = refusal(cases)
    assert "5 faults" in message
    for fault in (
        "`config.solve.solvr`",
        "`techs.pump.base_tech`",
        "the tech `fuel` has the name of its own carrier",
        "(source_use_max.csv): it has semicolons",
        "`31.01.2030 00:00` is not a time",
    ):
        assert fault in message


def test_text_among_numbers_is_placed(cases):
    add_table(cases, hourly("office", 9, "9 kW", 9), "source_use_max", "grid")
    assert "(source_use_max.csv) has `9 kW` at `2030-01-01 01:00:00` and `office`" in refusal(cases)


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
    unknown, gap, key, shed = (
        str(one.message) for one in caught if one.category is PartLoadWarning
    )
    assert "`gird`, which the model does not define" in unknown
    assert "at 2030-01-01 02:00, where Calliope takes its default of inf" in gap
    assert "`flow_cap_mx`. Did you mean `flow_cap_max`" in key
    assert "`demand` has no `sink_use_equals` at `shed`" in shed


def test_blanks_that_do_not_count_are_let_be(cases):
    cases.demand["office", "demand"] = [4, None, 6, None]
    cases.model["config"]["init"]["subset"] = {"timesteps": ["2030-01-01", "2030-01-01 02:00"]}
    add_table(cases, hourly("office", "", 8), "sink_use_equals", "demand")
    with warnings.catch_warnings(action="error", category=PartLoadWarning):
        inputs = read_model(cases.write()).calliope.inputs
    assert inputs.sink_use_equals.sel(nodes="office", techs="demand").values.tolist() == [4, 8, 6]


def test_a_model_of_calliope_0_6_gets_one_paragraph(tmp_path):
    techs = "".join(f"  plant_{n}: {{essentials: {{parent: supply}}}}\n" for n in range(200))
    (tmp_path / "old.yaml").write_text(
        f"model: {{name: old}}\nrun: {{mode: plan}}\ntechs:\n{techs}"
    )
    with pytest.raises(InputError, match=r"Calliope 0\.6.*migration guide: https") as raised:
        read_model(tmp_path / "old.yaml")
    assert len(str(raised.value)) < LONGEST_FAULT / 2
