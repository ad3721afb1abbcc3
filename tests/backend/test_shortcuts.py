"""The quick grammar and YAML give what Calliope's own do."""

import ast
import re
from itertools import product
from pathlib import Path
from random import Random

import calliope
import pyparsing
import pytest
import xarray as xr
from calliope.backend import expression_parser, where_parser

import calliope_ext
from calliope_ext.backend.grammar import Grammar
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.storing import read_netcdf, write_netcdf

NAMES = {"dimensions": {"techs"}, "inputs": {"a", "b"}, "results": {"x"}}


@pytest.mark.parametrize(
    ("generate", "names", "texts", "faulty"),
    [
        (
            expression_parser.generate_equation_parser,
            {"valid_component_names": {"techs", "a", "b", "x"}},
            [
                "-a ** -2 ** b * x / 2 - -x + 1e3 <= .inf",
                "(a - (b - x)) * ((2)) == sum(x[techs=[p, q]] * $part, over=[techs]) + +x",
                "roll(x - a, techs=-1) >= x[techs=$slice]",
            ],
            ["a + <= x", "(a <= x", "a <= unknown"],
        ),
        (
            where_parser.generate_where_string_parser,
            NAMES,
            [
                "a OR b AND NOT not x",
                "NOT (a and (b == word or any(x, over=techs))) AND [p, 1] in techs",
                "(a + 1) * b > 2 AND config.mode == base",
            ],
            ["a AND", "a b", "unknown"],
        ),
    ],
)
def test_the_grammar_gives_calliopes_trees_and_refusals(generate, names, texts, faulty):
    stock, quick = generate(**names), Grammar(generate, **names)
    for text in texts * 2:
        assert repr(quick.parse_string(text, True)[0]) == repr(stock.parse_string(text, True)[0])
    for text in faulty:
        with pytest.raises(pyparsing.ParseException):
            quick.parse_string(text, True)


def test_a_name_is_parsed_anew_when_it_means_something_else():
    generate = where_parser.generate_where_string_parser
    swapped = NAMES | {"inputs": {"x"}, "results": {"a"}}
    assert repr(Grammar(generate, **NAMES).parse_string("x", True)[0]) == "RESULT:x"
    assert repr(Grammar(generate, **swapped).parse_string("x", True)[0]) == "INPUT:x"


def test_a_stored_model_reads_the_same_whoever_writes_and_reads_it(tmp_path):
    labels = ["no", "1e6", "010", "2026-01-01", "a: b", "é"]
    tech = {"base_tech": "supply", "carrier_out": "on", "flow_cap_max": 1e16, "lifetime": 1e-7}
    techs = {f"tech_{i}": {**tech, "name": label} for i, label in enumerate(labels)}
    sink = {"data": [1, 1], "index": ["2026-01-01 00:00", "2026-01-01 01:00"], "dims": "timesteps"}
    techs["no"] = {"base_tech": "demand", "carrier_in": "on", "sink_use_equals": sink}
    with quick_calliope():
        model = calliope.read_dict(
            {"techs": techs, "nodes": {"y": {"techs": dict.fromkeys(techs)}}}
        )
    write_netcdf(model, tmp_path / "quick.nc")
    model.to_netcdf(tmp_path / "stock.nc")
    for again in calliope.read_netcdf(tmp_path / "quick.nc"), read_netcdf(tmp_path / "stock.nc"):
        assert again.definition == model.definition
        assert repr(again.math.build.model_dump()) == repr(model.math.build.model_dump())
        xr.testing.assert_equal(again.inputs, model.inputs)


def random_tech(random):
    """Values of all types, over none, one or two dimensions, unsorted and with gaps."""
    tech = {"base_tech": "supply", "carrier_out": random.sample(["heat", "cold", "gas"], 2)}
    kinds = {"number": [1, 2.5], "word": ["x", "yy"], "one_way": [True, False], "lifetime": [3, 20]}
    for name in random.sample(sorted(kinds), 3):
        dims = random.sample(["p", "q"], random.randrange(3))
        cells = list(product(*({"p": "cabed", "q": [10, 9, 1]}[dim] for dim in dims)))
        index = [list(cell) for cell in random.sample(cells, min(2, len(cells)))]
        data = random.choices(kinds[name], k=len(index))
        tech[name] = {"data": data, "index": index, "dims": dims} if dims else data[0]
    return tech


@pytest.mark.parametrize("seed", range(3))
def test_a_definition_gives_calliopes_inputs(seed):
    random = Random(seed)
    techs = {name: random_tech(random) for name in ("mill", "arc", "pump", "kiln")}
    techs["homes"] = {"base_tech": "demand", "carrier_in": "heat", "number": None}
    steps = ["2026-01-01 01:00", "2026-01-01 00:00"]
    demand = {"sink_use_equals": {"data": [4, 6], "index": steps, "dims": "timesteps"}}
    nodes = {
        "town": {"techs": dict.fromkeys(techs) | {"homes": demand}, "available_area": 2},
        "farm": {"techs": {"pump": {"flow_cap_max": 7}, "arc": None}},
    }
    stock = calliope.read_dict({"techs": techs, "nodes": nodes}).inputs
    with quick_calliope():
        quick = calliope.read_dict({"techs": techs, "nodes": nodes}).inputs
    xr.testing.assert_identical(quick, stock)
    assert dict(quick.dtypes) == dict(stock.dtypes)


def private_names_used(source):
    """Those that a module imports from Calliope, or takes from an object other than its own."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "calliope":
            yield from (*node.module.split("."), *(alias.name for alias in node.names))
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
            yield node.attr


def test_only_the_backends_touch_calliopes_private_objects():
    theirs = "".join(path.read_text("utf-8") for path in Path(calliope.__path__[0]).rglob("*.py"))
    private = set(re.findall(r"(?:\.|def |^)(_[a-zA-Z]\w*)", theirs, re.MULTILINE))
    package = Path(calliope_ext.__path__[0])
    used = {
        path.relative_to(package): private & set(private_names_used(path.read_text("utf-8")))
        for path in package.rglob("*.py")
    }
    assert "_instance" in used[Path("backend/bridge.py")]
    assert not {
        path: names for path, names in used.items() if names and "backend" not in path.parts
    }
