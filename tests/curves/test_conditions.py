"""Tables over load and temperature follow the weather."""

import json

import numpy as np
import pytest

from calliope_ext.curves import CurveSet
from calliope_ext.curves.efficiency import in_words
from calliope_ext.errors import InputError, Note, PartLoadWarning
from tests.curves.test_datasheets import spellings, typed

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

PUMP = ("pump", "heat", ["power"], ["heat"])
WEATHER = "time,outdoor (°C)\n2030-01-01 00:00,-10\n2030-01-01 01:00,0\n2030-01-01 02:00,10\n"
LONG = "Load|Outdoor temperature (°C)|COP//0.5|-10|2//1|-10|2.5//0.5|10|5//1|10|4"
COPS = np.array([[2, 2.5], [3.5, 3.25], [5, 4]])  # by hour, at half and at full load

LAYOUTS = {
    "long": LONG,
    "long in °F": "Ambient (F)|% Load|COP//14|50|2//|100|2.5//50|50|5//|100|4",
    "long in K": "PLR|T outdoor [K]|COP//0.5|263.15|2//1|263.15|2.5//0.5|283.15|5//1|283.15|4",
    "long and terse": "load|ambient|cop//0.5|-10|2//1|-10|2.5//0.5|10|5//1|10|4",
    "long and across": "T_amb|-10|-10|10|10//Load (%)|50|100|50|100//COP|2|2.5|5|4",
    "wide in snake case": "load|cop_-10C|cop_10C//0.5|2|5//1|2.5|4",
    "fractions across": "Temperature (C)|0.5|1//-10|2|2.5//10|5|4",
    "across by quantity": "Ambient|Quantity|50% load|100% load"
    "//-10|Output (kW)|5|10//|Input (kW)|2.5|4//10|Output (kW)|5|10//|Input (kW)|1|2.5",
    "wide": "load|-10°C|10°C//0.5|2|5//1|2.5|4",
    "wide in °F": "load|14F|50F//0.5|2|5//1|2.5|4",
    "wide and named": "Load (%)|COP at -10 °C|COP at 10 °C//50|2|5//100|2.5|4",
    "wide by rating point": "Load (%)|COP (A-10/W35)|COP (A10/W35)//50|2|5//100|2.5|4",
    "wide under a span": "COP//Load|Outdoor temperature (°C)|//%|-10|10//50|2|5//100|2.5|4",
    "wide under a caption": "COP by outdoor temperature (°C)//Load|-10|10//0.5|2|5//1|2.5|4",
    "wide with a corner": "Load \\ Outdoor temp (°C)|-10|10//0.5|2|5//1|2.5|4",
    "wide in kW/ton": "kW/ton//Load|14 °F|50 °F//0.5|1.75843|0.70337//1|1.40674|0.87921",
    "loads across": "COP//Outdoor temperature (°C)|50%|100%//-10|2|2.5//10|5|4",
    "loads across, units in the cells": "COP|50%|100%//-10 °C|2|2.5//10 °C|5|4",
    "blocks": "Outdoor -10 °C//Load|COP//0.5|2//1|2.5//Outdoor 10 °C//Load|COP//0.5|5//1|4",
}


@pytest.fixture
def under(read, tmp_path):
    def read_under(table, weather=WEATHER, keys="conditions: weather.csv"):
        content = typed(table) if isinstance(table, str) and "//" in table else table
        (tmp_path / "map.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        (tmp_path / "weather.csv").write_text(weather, encoding="utf-8")
        return read(f"table: map.csv\n{keys}", "c.yaml")

    return read_under


def true_flows(curves, carrier, load, hours=1.0):
    """By timestep, as the ex-post analysis works them out."""
    factor = curves.multipliers.flows[carrier]
    held = factor.groupby(np.arange(len(factor)) // hours).mean().to_numpy()
    starts, load = factor.index.to_numpy()[:: int(hours)], np.full(held.size, float(load))
    deviation = curves.deviation(carrier, starts, np.full(held.size, hours))
    return held * curves.at(carrier, load) * deviation(load)


@pytest.mark.filterwarnings("ignore:.*formulation")
@pytest.mark.parametrize("table", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(under, table):
    for content in spellings(table):
        curves = under(content).for_tech(*PUMP)
        assert curves.multipliers.capacity is None
        for load, cops in zip([0.5, 1], COPS.T, strict=True):
            assert true_flows(curves, "power", load) == pytest.approx(load / cops, rel=1e-4)


def test_says_how_far_the_table_is_from_one_shape(under):
    with pytest.warns(PartLoadWarning, match=r"within (\S+)% of the table") as caught:
        curves = under(LONG).for_tech(*PUMP)
    held = np.outer(curves.multipliers.flows["power"], curves.at("power", [0.5, 1]))
    assert f"within {abs(held / ([0.5, 1] / COPS) - 1).max():.2%}" in str(caught[0].message)

    stored = CurveSet.from_dict(json.loads(json.dumps(curves.to_dict())))
    between = (0.5 / COPS[:, 0] + 1 / COPS[:, 1]) / 2
    assert true_flows(stored, "power", 0.75) == pytest.approx(between)
    assert true_flows(stored, "power", 1, hours=2.0)[0] == pytest.approx((1 / COPS[:2, 1]).mean())


def test_a_table_of_one_shape_is_held_exactly_and_its_edge_beyond_it(under):
    with pytest.warns(PartLoadWarning, match="2 of 3 values lie outside .* -5 to 5 °C"):
        curves = under("Load|COP -5 °C|COP 5 °C//0.5|2.4|4.8//1|2|4").for_tech(*PUMP)
    assert curves.table is None
    assert true_flows(curves, "power", 0.5) == pytest.approx(0.5 / np.array([2.4, 3.6, 4.8]))


@pytest.mark.parametrize(("keys", "rating"), [("", 12), ("rated: {heat: 10 kW}\n", 10)])
@pytest.mark.parametrize(
    "table",
    [
        "Load|Outdoor (°C)|Heating capacity (kW)|Power input (kW)"
        "//0.5|-10|4|2//1|-10|8|4//0.5|10|6|1.5//1|10|12|3",
        "Outdoor (°C)|Heat output (kW)|COP//-10|4|2//-10|8|2//10|6|4//10|12|4",
        "|A-10/W35||A10/W35|//Load|Capacity (kW)|COP|Capacity (kW)|COP//50%|4|2|6|4//100%|8|2|12|4",
        "Load|Outdoor (°C)|Heating capacity (kW)|COP//100%|-10|8|2//100%|10|12|4",
    ],
)
def test_capacity_follows_the_weather(under, table, keys, rating):
    curves = under(table, keys=keys + "conditions: weather.csv").for_tech(*PUMP)
    assert curves.multipliers.capacity.tolist() == pytest.approx(np.array([8, 10, 12]) / rating)
    assert true_flows(curves, "power", 1)[::2] == pytest.approx([1 / 2, 1 / 4])


def test_says_which_rating_the_capacity_stands_for(under):
    table = "Load|Outdoor (°C)|Heat (kW)|COP//0.5|-10|4|2//1|-10|8|2//0.5|10|6|4//1|10|12|4"
    with pytest.warns(Note, match="stands for 12 kW, the largest"):
        under(table)


def test_shares_of_the_rating_over_temperature(under):
    table = "Load|Outdoor (°C)|Capacity (%)|COP (% of rated)//0.5|-10|80|60//1|-10|80|60"
    curves = under(f"{table}//0.5|10|110|120//1|10|110|120").for_tech(*PUMP)
    assert curves.relative
    assert curves.multipliers.capacity.tolist() == pytest.approx([0.8, 0.95, 1.1])
    assert true_flows(curves, "power", 1) == pytest.approx([1 / 0.6, 1 / 0.9, 1 / 1.2])


TWO = "Outdoor (°C)|Supply (°C)|Load|COP" + "".join(
    f"//{cold}|{warm}|{load}|{5 + cold / 10 - warm / 20}"
    for cold in (-10, 10)
    for warm in (35, 55)
    for load in (0.5, 1)
)


@pytest.mark.filterwarnings("ignore:.*formulation")
@pytest.mark.parametrize("header", [",t2m", "Timestamp,Temperature", "timesteps,OAT [degC]"])
def test_conditions_as_people_save_them(under, header):
    curves = under(LONG, WEATHER.replace("time,outdoor (°C)", header)).for_tech(*PUMP)
    assert true_flows(curves, "power", 1) == pytest.approx(1 / COPS[:, 1])


def test_two_temperatures(under):
    weather = "time,T flow (°F),T ambient (°C)\n2030-01-01 00:00,113,0\n2030-01-01 01:00,95,10\n"
    assert true_flows(under(TWO, weather).for_tech(*PUMP), "power", 1) == pytest.approx(
        [1 / 2.75, 1 / 4.25]
    )
    fixed = under(TWO, keys="conditions: weather.csv\nselect: {supply: 55}").for_tech(*PUMP)
    assert true_flows(fixed, "power", 1) == pytest.approx([1 / 1.25, 1 / 2.25, 1 / 3.25])
    steady = under(TWO, keys="conditions: {outdoor: 32 °F, supply: 45}").for_tech(*PUMP)
    assert (steady.multipliers, steady.at("power", 1)) == (None, pytest.approx(1 / 2.75))


def test_an_efficiency_over_temperature_with_load_on_the_input(under):
    with pytest.warns(PartLoadWarning, match="formulation"):
        curves = under(LONG).for_tech("pump", "power", ["power"], ["heat"])
    assert true_flows(curves, "heat", 0.5) == pytest.approx(0.5 * COPS[:, 0])


def test_without_conditions_a_model_is_asked_for_them(read):
    with pytest.warns(PartLoadWarning, match="no `conditions`"):
        assert "under `conditions` a time series" in read(typed(LONG)).question


@pytest.mark.parametrize(
    ("table", "weather", "cause"),
    [
        ("Load|COP//0.5|2//1|3", WEATHER, "depends on no temperature"),
        ("Load|ECWT 85F|ECWT 65F//1|0.58|0.43//0.5|0.5|0.33", WEATHER, "COP, EER or kW/ton"),
        (TWO, WEATHER, "needs `Outdoor`, `Supply`"),
        (
            LAYOUTS["wide in °F"],
            WEATHER.replace(" (°C)", ""),
            "has no unit, and the table is in °F",
        ),
        (LONG, WEATHER.replace("°C", "kW"), "no known unit of temperature"),
        (LONG, WEATHER.replace(",0\n", ",\n"), "row 3: `outdoor` is empty"),
        ("load|-10°C|10°C//0.5|0.2|0.1//1|0.4|0.25", WEATHER, "does not say what its values are"),
        (
            LONG.replace("//1|10|4", "//0.8|10|4") + "//0.5|0|3//1|0|3",
            WEATHER,
            "short of full load",
        ),
    ],
)
def test_refusals(under, table, weather, cause):
    with pytest.raises(InputError, match=cause):
        under(table, weather)


def test_fixed_conditions_keep_the_capacity_factor(read, tmp_path):
    table = "load,outdoor (°C),heat output (kW),power input (kW)\n"
    read_as = "table: map.csv\nrated: {heat: 100 kW}\nconditions: 0 °C\n"
    rows = "0.5,0,30,10\n1,0,60,24\n0.5,10,50,10\n1,10,100,25\n"
    (tmp_path / "map.csv").write_text(table + rows, "utf-8")
    (tmp_path / "m.csv").write_text("time,capacity\n2030-01-01,1\n2030-01-02,0.5\n2030-01-03,0\n")
    fixed = CurveSet.from_dict(json.loads(json.dumps(read(read_as, "c.yaml").to_dict())))
    assert fixed.multipliers.is_fixed and fixed.multipliers.capacity.tolist() == pytest.approx(
        [0.6]
    )
    both = read(read_as + "multipliers: m.csv", "c.yaml")
    assert both.multipliers.capacity.tolist() == pytest.approx([0.6, 0.3, 0])
    assert in_words([], both.multipliers) == [
        "available capacity: 30 to 60% of the rated, over the series, and none in 1 of 3 steps"
    ]


def test_fixed_conditions_with_load_on_the_input(read):
    """The library's pump draws its rated power in any weather, so that capacity is not derated."""
    curves = read("{table: 'library:heat_pump', conditions: {outdoor: -7}}", "c.yaml")
    bound = curves.for_tech("pump", "power", ["power"], ["heat"])
    assert bound.multipliers.capacity.tolist() == pytest.approx([1])
    assert bound.at("heat", 1) == pytest.approx(2.902, abs=1e-3)


@pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")
@pytest.mark.parametrize(
    "table",
    [
        "Outdoor air (°C)|Heating capacity (kW)|COP//-10|5|2//10|10|4",
        "At full load//Outdoor air (°C)|-10|10//Heating capacity (kW)|5|10//COP|2|4",
        "Outdoor air (°C)|Heat output (kW)|COP//-10|5|2//10|10|4",
        "Model|Outdoor air (°C)|Capacity (kW)|COP//X|-10|5|2//X|10|10|4",
        "Test point|Heating capacity (kW)|COP//A-10/W35|5|2//A10/W35|10|4",
        "|A-10/W35|A10/W35//Heating capacity (kW)|5|10//COP|2|4",
    ],
)
def test_capacities_by_temperature_without_loads_are_at_full_load(under, table):
    curves = under(table, "time,outdoor (°C)\n2030-01-01 00:00,-10\n2030-01-01 01:00,10\n")
    assert curves.multipliers.capacity.tolist() == [0.5, 1]
    drawn = curves.at("input", [0.25, 1]) * curves.multipliers.flows["input"].iloc[0]
    assert drawn.tolist() == pytest.approx([0.125, 0.5])
    assert any("`library:heat_pump`" in line for line in curves.readings)
