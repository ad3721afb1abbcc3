"""Curves, and how their columns meet a tech's carriers."""

import numpy as np
import pytest

from calliope_ext.curves import Curve, shape_of
from calliope_ext.errors import InputError
from calliope_ext.tables.names import suggestion


def test_minimum_load_cuts_between_rows():
    curve = Curve([0.2, 0.6, 1], {"gas": [1, 2, 4]})
    cut = curve.from_load(0.4)
    assert cut.load.tolist() == [0.4, 0.6, 1]
    assert cut.flows["gas"] == pytest.approx([1.5, 2, 4])
    for outside in (0.1, 1):
        with pytest.raises(InputError, match="outside the curve"):
            curve.from_load(outside)


@pytest.mark.parametrize(
    ("load", "flow"), [([0, 0.9], [1, 1]), ([0.5, 0.2, 1], [1, 1, 1]), ([0, 1], [np.nan, 1])]
)
def test_impossible_curve(load, flow):
    with pytest.raises(InputError):
        Curve(load, {"gas": flow})


def test_shapes():
    x = np.linspace(0, 1, 201)
    flows = {"linear": (x / 0.7).round(4), "convex": x**2, "concave": x**0.5}
    curve = Curve(x, flows | {"mixed": 1 - np.cos(3 * x)})
    assert [shape_of(curve, name) for name in curve.flows] == list(curve.flows)


def test_columns_take_the_carriers_names(read):
    curves = read("load,GAS,District Heat,power\n0.5,1.4,0.6,0.5\n1,2.5,0.8,1\n")
    (curve,) = curves.for_tech("chp", "power", ["Gas"], ["power", "district_heat"]).curves
    assert {name: flow.tolist() for name, flow in curve.flows.items()} == {
        "Gas": [1.4, 2.5],
        "district_heat": [0.6, 0.8],
    }
    assert curve.outputs == ("district_heat",)


@pytest.mark.parametrize("repeats_load_carrier", [False, True])
def test_efficiency_on_either_side(read, repeats_load_carrier):
    curves = read("load,Efficiency\n0,50%\n0.5,80%\n1,62.5%\n")
    own = ["main"] if repeats_load_carrier else []
    boiler = curves.for_tech("boiler", "main", ["gas"], own)
    electrolyser = curves.for_tech("electrolyser", "main", own, ["hydrogen"])
    assert boiler.at("gas", [0, 0.5, 1]) == pytest.approx([0, 0.625, 1.6])
    assert electrolyser.at("hydrogen", [0, 0.5, 1]) == pytest.approx([0, 0.4, 0.625])


@pytest.mark.parametrize(
    ("header", "inputs", "outputs", "cause"),
    [
        ("gass", ["gas"], [], "`gass` is no carrier of tech `unit`.*Did you mean `gas`"),
        ("gas", ["gas"], ["heat"], "also has `heat`"),
        ("power", ["gas"], [], "can only repeat the load"),
        ("cop", ["gas", "water"], [], "does not say which flow"),
    ],
)
def test_columns_that_do_not_match(read, header, inputs, outputs, cause):
    with pytest.raises(InputError, match=rf"curve\.csv.*{cause}"):
        read(f"load,{header}\n0.5,2\n1,3\n").for_tech("unit", "power", inputs, outputs)


def test_a_name_is_suggested_only_if_it_is_close():
    assert "`grid`" in suggestion("gird", ["grid"]) and "`gas`" in suggestion("gaz", ["gas"])
    assert not suggestion("wind_grid", ["grid"]) and not suggestion("max", ["name"])
