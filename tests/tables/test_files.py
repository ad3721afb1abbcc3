"""Any YAML or text file is read within limits, and is recorded as read."""

import pytest

from calliope_ext import InputError, read_model
from calliope_ext.curves import read_cost_curve
from calliope_ext.tables.raw import read_text, recording_files
from calliope_ext.tables.yaml_text import load_yaml, parse_yaml
from tests.cases import CONVEX, Cases, sized


def nested_aliases(opening="[", item="*a{}", closing="]"):
    lines = ["a0: &a0 {x: 1}"]
    for level in range(1, 10):
        items = ", ".join(item.format(level - 1, at) for at in range(9))
        lines.append(f"a{level}: &a{level} {opening}{items}{closing}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (nested_aliases(), "aliases would make it longer"),
        (nested_aliases("{", "k{1}: *a{0}", "}"), "aliases would make it longer"),
        (nested_aliases("{<<: [", "*a{}", "]}"), "aliases would make it longer"),
        ("a: &a [*a]", "nested over 20 deep"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30)), "nested"),
        ("{a: " * 3000, "nested over 20 deep"),
        ("a: " + "x" * 1_000_000, "limit of 1,000,000 characters"),
        ("a: 1\na: 2", "line 2 .*`a` is given twice"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
    ids=range(9),
)
def test_yaml_past_a_limit_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_yaml(text, "the text")


def test_yaml_is_read_as_calliope_reads_it():
    text = "base: &b {x: 050, y: no}\nown: {<<: *b, z: 1e3}\nlists: [[1,2], [3, 4]]"
    data = parse_yaml(text, "the text")
    assert data["own"] == {"x": 50, "y": "no", "z": 1000.0}
    assert data["lists"] == [[1, 2], [3, 4]]


def test_yaml_may_be_pasted_or_indented_by_tabs():
    assert parse_yaml("a:\n\tb:\xa01\n\tc:\n\t\t- 2", "the text") == {"a": {"b": 1, "c": [2]}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text", ["t|-10°C|10°C\n0.5|0.2|0.1\n", "k€", "Zähler;1\n" + "1;2\n" * 999]
)
def test_symbols_survive_in_any_encoding(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "a.csv") == text


def test_a_missing_file_is_recorded_too(tmp_path):
    with recording_files() as outer, recording_files() as inner, pytest.raises(InputError):
        load_yaml(tmp_path / "lost.yaml")
    assert outer == inner == {tmp_path / "lost.yaml"}


@pytest.fixture
def cases(tmp_path):
    cases = Cases(tmp_path)
    cases.add("office", CONVEX, [4, 8, 6], **sized(10))
    cases.math({"parameters": {"share": {"default": 0}}})
    cases.model["import"] = ["more.yaml"]
    (tmp_path / "more.yaml").write_text("techs.office.lifetime: 10")
    return cases


@pytest.mark.parametrize("name", ["model.yaml", "more.yaml", "own_math.yaml"])
def test_every_file_of_a_model_has_the_limits(cases, name):
    path = cases.write()
    (cases.folder / name).write_text(nested_aliases())
    with pytest.raises(InputError, match=f"{name}, line .*aliases"):
        read_model(path)


def test_imports_in_a_circle_are_refused(cases):
    (cases.folder / "more.yaml").write_text("import: [model.yaml]")
    with pytest.raises(InputError, match="imported again and again"):
        read_model(cases.write())


def test_a_definition_knows_every_file_that_was_opened(cases):
    files = {
        "curve.yaml": "{table: office.csv, multipliers: hourly.csv}",
        "hourly.csv": "time,capacity\n2030-01-01 00:00,1\n2030-01-01 02:00,0.9\n",
        "cost.yaml": "table: cost.csv",
        "cost.csv": "size,monetary\n1,10\n20,100\n",
    }
    for name, text in files.items():
        (cases.folder / name).write_text(text)
    cases.model["techs"]["office"] |= {
        "part_load_curve": "curve.yaml",
        "cost_flow_cap_curve": "cost.yaml",
    }
    assert read_model(cases.write())._definition.files() == set(cases.folder.resolve().iterdir())


@pytest.mark.parametrize("form", ["across", "rows", "in place"])
def test_a_very_wide_cost_table_is_refused(tmp_path, form):
    names = ["size", *(f"c{at}" for at in range(100_000))]
    tables = {
        "across": "cost.csv",
        "rows": [{"size": 1, name: 1} for name in names],
        "in place": dict.fromkeys(names, (1, 2)),
    }
    (tmp_path / "cost.csv").write_text(",".join(names) + "\n" + "1," * len(names))
    with pytest.raises(InputError, match=r"limit of [\d,]+ columns"):
        read_cost_curve(tables[form], ["monetary"], tmp_path)


@pytest.mark.parametrize("cell", ["", "-", "n/a", "tbd"])
def test_a_blank_cost_class_is_refused(tmp_path, cell):
    (tmp_path / "cost.csv").write_text(f"size,monetary,co2,notes\n1,5,{cell},\n9,20,{cell},\n")
    with pytest.raises(InputError, match="row 2: `co2` is"):
        read_cost_curve("cost.csv", ["monetary", "co2"], tmp_path)
