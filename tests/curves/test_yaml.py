"""Polynomials, sizes and time multipliers."""

import json

import pandas as pd
import pytest

from calliope_ext.curves import CurveSet
from calliope_ext.errors import InputError
from calliope_ext.fitting import fit_sizes

LINE = "points: {load: [0, 1], gas: [0, 2]}"
SIZES = """
sizes:
  - {size: 300, flows: {gas: [{load: [0, 1], coefficients: [0, 2]}]}}
  - {size: 100, points: {load: [20%, 100%], Gas: [0.6, 3]}}
"""


def polynomials(*ranges):
    parts = ", ".join(f"{{load: {load}, coefficients: {terms}}}" for load, terms in ranges)
    return f"flows: {{gas: [{parts}]}}"


def test_polynomials_by_range_keep_their_kink(read):
    text = polynomials(([0.3333, 1], [0.5, 0, 1]), ([0.1, 0.3333], [0.5 + 0.3333**2]))
    (curve,) = read(text, "c.yaml").curves
    assert (len(curve.load), curve.min_load) == (1001, 0.1)
    assert curve.at("gas", [0.2, 0.3333, 1]) == pytest.approx([0.61108889] * 2 + [1.5], abs=1e-9)


def test_efficiency_polynomial_becomes_a_flow(read):
    curves = read("flows: {COP: [{load: [0, 1], coefficients: [2, 2]}]}", "c.yaml")
    assert curves.for_tech("hp", "heat", ["power"], []).at("power", 0.5) == pytest.approx(0.5 / 3)


def test_a_polynomials_name_may_carry_its_unit(read):
    curves = read("flows: {efficiency (%): [{load: [0, 1], coefficients: [60, 20]}]}", "c.yaml")
    assert curves.at("input", 0.5) == pytest.approx(0.5 / 0.7)


def test_numbers_mean_what_they_say(read):
    (curve,) = read("points: {load: [025, 050, 100], gas: [1.125, 2.25, 3.375]}", "c.yaml").curves
    assert curve.load.tolist() == [0.25, 0.5, 1]
    assert curve.flows["gas"].tolist() == [1.125, 2.25, 3.375]
    assert read("points: {load: [0,1], gas: [1,2]}", "c.yaml").at("gas", 1) == 2


@pytest.mark.filterwarnings("ignore:.*on or off")
def test_on_off_machines_of_several_sizes(read):
    sizes = [{"size": size, "points": {"load": [1], "cop": [size]}} for size in (2, 4)]
    curves = read(json.dumps({"sizes": sizes}), "c.yaml")
    assert curves.min_load == 1
    assert [fit["input"].at(1) for fit in fit_sizes(curves)] == pytest.approx([0.5, 0.25])


def test_between_sizes_the_absolute_flow_is_linear(read):
    curves = read(SIZES, "c.yaml")
    assert curves.sizes == (100, 300)
    assert [curve.min_load for curve in curves.curves] == [0.2, 0.2]
    # At half load the two sizes burn 150 and 300, so a unit of 200 burns 225.
    assert curves.at("gas", 0.5, [0, 100, 200, 400]) == pytest.approx([1.5, 1.5, 225 / 200, 1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("flow: {}", "Did you mean `flows`"),
        ("flows: {gas: [{load: [0, 1], coeficients: [1]}]}", "`flows.gas`: .*mean `coefficients`"),
        (f"{LINE}\ntable: a.csv", "exactly one of"),
        (f"{LINE}\n{LINE}", "line 2 .*`points` is given twice"),
        (f"{LINE}\nformat_version: 2\nnew_key: 1", "format version 2"),
        ("points: [", "not valid YAML"),
        ("points: " + "[" * 2000, "nested over 20 deep"),
        (polynomials(([0.2, 1], "[0,42, 1,85]")), "`0,42` would be two numbers"),
        ("points: {load: [0.5,1], gas: [1,050,2,000]}", "`1,050` would be two numbers"),
        (polynomials(([0, 1], [1e200])), "rated output"),
        (f"{LINE}\nsheet: one", "`sheet` belongs beside `table`"),
        (f"{LINE}\nrated: {{heat: 5 furlongs}}", "`5 furlongs`, which is no number"),
        (f"{LINE}\nheating_value: 10 kW", "no energy per mass or volume"),
        (f"{LINE}\nselect: A", "`select: A` names not one"),
        (f"{LINE}\nconditions: a.csv\nmultipliers: b.csv", "Keep it or `multipliers`"),
        ("", "expected keys"),
        ("table: absent.csv", "absent.csv, which does not exist"),
        ("points: {load: [0, 1], gas: [1]}", "same length"),
        ("points: {load: [0, 1], gas: [1, -1]}", "row 2: `gas` is negative"),
        (polynomials(([0, 0.4], [1]), ([0.5, 1], [1])), "ends at load 0.4 .* starts at 0.5"),
        (polynomials(([0, 0.9], [1])), "up to full load"),
        (polynomials(([20, 100], [1])), "no range of load"),
        (polynomials(([0, 1], [1, -2])), "negative at load 0.501"),
        (SIZES.replace("300", "100"), "size 100 is given twice"),
        (SIZES.replace("Gas", "oil"), "the same columns"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=rf"c\.yaml.*{cause}"):
        read(text, "c.yaml")


@pytest.fixture
def with_multipliers(read, tmp_path):
    def read_with(table, curve=LINE):
        (tmp_path / "m.csv").write_text(table)
        return read(f"{curve}\nmultipliers: m.csv", "c.yaml")

    return read_with


@pytest.mark.parametrize(
    "table",
    [
        "time,capacity,gas\n2005-01-02 23:00,0.9,1.25\n2005-01-13 00:00,1,2\n",
        "Hourly\nTimestamp;Capacity;GAS\n13.01.2005 00:00;100%;2\n02.01.2005 23:00;90%;1,25\n",
        "time,capacity,gas\n1/2/2005 11:00 PM,0.9,1.25\n1/13/2005 12:00 AM,1,2\n",
        "time,capacity,gas\n02/01/2005 23:00,0.9,1.25\n13/01/2005 00:00,1,2\n",
        "timesteps,capacity,cop\n2005-01-02T23:00:00Z,0.9,0.8\n2005-01-13T00:00:00Z,1,0.5\n",
    ],
)
def test_multipliers_as_people_save_them(with_multipliers, table):
    multipliers = with_multipliers(table).for_tech("boiler", "heat", ["gas"], []).multipliers
    assert list(multipliers.capacity.index) == list(
        pd.to_datetime(["2005-01-02 23:00", "2005-01-13 00:00"])
    )
    assert multipliers.capacity.tolist() == [0.9, 1]
    assert multipliers.flows["gas"].tolist() == [1.25, 2]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("time,gas\n01/02/2005 00:00,1\n", "row 2: .*the day or the month"),
        ("time,gas\n2005-01-01,1\n2005-13-01,1\n", "row 3: .*not a time"),
        ("time,gas\n2005-01-01,1\n2005-01-01,2\n", "row 3: .*second time"),
        ("time,gas\n2005-01-01 00:00+01:00,1\n2005-07-01 00:00,1\n", "row 3: .*no offset"),
        ("time,gas\n2005-01-01,-1\n", "row 2: .*negative"),
        ("time,gas,capacity\n2005-01-01,1,#REF!\n", "row 2: `capacity` is `#REF!`"),
        ("time,capacty\n2005-01-01,1\n", "`boiler`.*Did you mean `capacity`"),
    ],
)
def test_refused_multipliers(with_multipliers, table, cause):
    with pytest.raises(InputError, match=rf"m\.csv.*{cause}"):
        with_multipliers(table).for_tech("boiler", "heat", ["gas"], [])


def test_json_keeps_everything(with_multipliers):
    curves = with_multipliers("time,capacity,gas\n2005-01-01 01:00,0.9,1.1\n", SIZES)
    again = CurveSet.from_dict(json.loads(json.dumps(curves.to_dict())))
    assert again.at("gas", 0.5, 200) == pytest.approx(1.125)
    assert again.multipliers.capacity["2005-01-01 01:00"] == 0.9
    assert again.to_dict() == curves.to_dict()
