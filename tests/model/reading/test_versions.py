"""A model for an earlier Calliope is refused, with all that it needs in one message."""

import pytest

from calliope_ext import InputError, read_model
from calliope_ext.errors import LONGEST_FAULT
from calliope_ext.model.reading.versions import refuse_prerelease

OLD = """
import: [techs.yaml]
config:
  init: {time_subset: ["2030-01-01", "2030-01-02"], calliope_version: 0.7.0.dev4}
  build: {mode: plan, add_math: [own.yaml]}
parameters:
  cost_interest_rate: {data: 0.1, index: [monetary, co2], dims: costs}
templates:
  series: {rows: timesteps, add_dims: {parameters: sink_use_equals}}
  pipe: {base_tech: transmission, from: a}
data_sources:
  demand: {source: demand.csv, template: series}
  links: {data: links.csv, rows: parameters, columns: techs}
overrides:
  coarse: {config.init.time_resample: 6h, config.build.operate_window: 12h}
"""
TECHS = """
techs:
  a_to_b: {template: pipe, to: b}
  gas: {inherit: fuels, base_tech: supply, cost_flow_in: 1, cap_method: integer}
"""
MATH = """
constraints:
  cap:
    where: base_tech=supply AND any(flow_cap, over=nodes) AND inheritance(techs=fuels)
    equations: [{expression: "sum(cost_var, over=techs) <= default_if_empty(2 * budget, 0)"}]
"""


def test_every_old_key_is_named_with_its_replacement_and_place(tmp_path):
    files = {"model.yaml": OLD, "techs.yaml": TECHS, "own.yaml": MATH}
    for name, text in (
        files | {"links.csv": "parameters,c_to_d\nfrom,c\nto,d\ncost_flow_in,1\n"}
    ).items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=r"pre-release of Calliope 0\.7") as raised:
        read_model(tmp_path / "model.yaml")
    lines = str(raised.value).split("\n")[1:]
    expected = [
        ("- `parameters`", "`data_definitions`"),
        ("- `data_sources`", "`data_tables`"),
        ("time_subset", "`config.init.subset.timesteps`"),
        ("time_resample", "`config.init.resample.timesteps`", "overrides.coarse"),
        ("operate_window", "`config.build.operate.window`", "overrides.coarse"),
        ("add_math", "extra_math", "math_paths"),
        ("`config.build.mode`", "`config.init.mode`"),
        ("`mode: plan`", "`mode: base`"),
        ("0.7.0.dev4", "`calliope_version: 0.7.0`"),
        ("table's `source`", "`table`", "data_sources.demand"),
        ("table's `data`", "`table`", "data_sources.links"),
        ("dimension `parameters`", "`inputs`", "data_sources.links", "templates.series"),
        ("heading `parameters`", "`inputs`", "links.csv"),
        ("`from`", "`link_from`", "templates.pipe", "links.csv"),
        ("`to`", "`link_to`", "techs.a_to_b", "links.csv"),
        ("`inherit`", "`template`", "techs.gas"),
        ("`cost_flow_in`", "`cost_source_use`", "techs.gas", "links.csv"),
        ("`milp`", "techs.gas"),
        ("broadcast_input_data", "parameters.cost_interest_rate"),
        ("`cost_var`", "`cost_operation_variable`", "own.yaml: cap"),
        ("`default_if_empty()`", "`default`"),
        ("`inheritance()`", "`base_tech=="),
        ("`=` in a `where`", "`==`"),
        ("`budget`", "`parameters:`", "own.yaml"),
    ]
    assert [words for words in expected if not any(all(w in s for w in words) for s in lines)] == []
    assert len(lines) == len(expected)


def test_what_only_looks_old_or_is_not_in_use_is_let_be(tmp_path):
    (tmp_path / "old.yaml").write_text(MATH)
    (tmp_path / "own.yaml").write_text(
        "global_expressions: {cost_var: {where: 'not(a==b AND any(c, over=[d]))'}}"
    )
    paths = {"own": "own.yaml", "unused": "old.yaml"}
    resolved = {
        "config": {"init": {"math_paths": paths, "extra_math": ["own"]}},
        "techs": {"van": {"base_tech": "supply", "from": "depot"}},
        "data_tables": {"t": {"table": "t.csv", "rows": "parameters", "columns": "inputs"}},
    }
    raw = resolved | {"overrides": {"short": {"config": {"init": {"time_subset": []}}}}}
    assert refuse_prerelease(raw, resolved, tmp_path) is None
    resolved["techs"]["van"]["base_tech"] = "transmission"  # which Calliope would leave out
    with pytest.raises(InputError, match=r"(?s)link_from.*time_subset"):
        refuse_prerelease(raw, resolved, tmp_path)


def test_a_model_of_calliope_0_6_gets_one_paragraph(tmp_path):
    techs = "".join(f"  plant_{n}: {{essentials: {{parent: supply}}}}\n" for n in range(200))
    (tmp_path / "old.yaml").write_text(
        f"model: {{name: old}}\nrun: {{mode: plan}}\ntechs:\n{techs}"
    )
    with pytest.raises(InputError, match=r"Calliope 0\.6.*migration guide: https") as raised:
        read_model(tmp_path / "old.yaml")
    assert len(str(raised.value)) < LONGEST_FAULT / 2
