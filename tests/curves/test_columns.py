"""Headers that only look clear, the key `columns`, and the draft that ends a refusal."""

import pytest
import yaml

from calliope_ext.curves.efficiency import presumed_efficiencies
from calliope_ext.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

ODD = "n,run,a,b\n1,0.4,80,25\n2,0.7,140,33\n3,1.0,200,50\n"
SAID = "{n: ignore, run: load, a: output (kW), b: electricity input (kW)}"
NM3_PER_SCF = 0.3048**3 * 273.15 / (273.15 + (60 - 32) / 1.8)


def at_full_load(curves):
    (flow,) = curves.curves[0].flows.values()
    return flow[-1]


@pytest.fixture
def described(read, tmp_path):
    def read_described(table, columns, keys=""):
        (tmp_path / "t.csv").write_text(table, "utf-8")
        return read(f"table: t.csv\ncolumns: {columns}\n{keys}", "c.yaml")

    return read_described


@pytest.mark.parametrize(
    ("unit", "per", "kwh"),
    [
        ("scfh", "Nm3", NM3_PER_SCF),
        ("Nm3/h", "scf", 1 / NM3_PER_SCF),
        ("Sm3/h", "Nm3", 273.15 / 288.15),
        ("Sm3/d", "Sm3", 1 / 24),
        ("Mscf/day", "scf", 1000 / 24),
        ("m3/h", "Sm3", 1),
        ("scfh", "ft3", 1),
        ("cfh", "scf", 1),
    ],
)
def test_a_volume_of_gas_is_at_its_own_reference_temperature(read, unit, per, kwh):
    text = f"points: {{load: [0.5, 1], gas ({unit}): [2, 3]}}\nrated: {{power: 1 kW}}\n"
    curves = read(f"{text}heating_value: 1 kWh/{per}", "c.yaml")
    assert at_full_load(curves) == pytest.approx(3 * kwh, rel=1e-5)


@pytest.mark.parametrize(
    "header", ["Output (boiler hp)", "Output (BoHP)", "Boiler output (BHP)", "Boiler horsepower"]
)
def test_a_boiler_horsepower_is_no_horsepower(read, header):
    curves = read(f"load,{header},Gas input (kW)\n0.5,20,250\n1,40,490.5")
    assert at_full_load(curves) == pytest.approx(1.25, rel=1e-3)


def test_a_horsepower_that_could_be_either_does_not_pass_in_silence(read):
    table = "load,Output {},Gas input (kW)\n0.5,20,250\n1,40,490.5"
    with pytest.raises(InputError, match="`BHP`, which is no known unit"):
        read(table.format("BHP"))
    assert "only 0.0608" in presumed_efficiencies(read(table.format("(hp)")))[0].why_implausible()


def test_an_engines_horsepower_stays_one(read):
    curves = read("load,Output (hp),Gas input (kW)\n0.5,50,120\n1,100,223.71")
    assert at_full_load(curves) == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "full", "is_shape"),
    [
        ("Efficiency ratio", 1, True),
        ("COP multiplier", 0.95, True),
        ("Efficiency ratio (%)", 100, True),
        ("Power fraction", 1, True),
        ("Efficiency ratio", 0.9, False),
        ("Efficiency (fraction)", 1, False),
    ],
)
def test_a_ratio_that_is_1_at_full_load_is_a_shape(read, header, full, is_shape):
    assert read(f"load,{header}\n0.5,0.7\n1,{full}").relative == is_shape


@pytest.mark.parametrize(
    ("table", "flow"),
    [
        ("year,load_fraction,heat_rate_mmbtu_per_mwh\n2035,0.5,11\n2035,1,10", 10 / 3.412142),
        ("load,power_kw_per_ton\n0.5,0.5\n1,0.6", 0.6 / 3.516853),
        ("output_mw,fuel_mmbtu_hr\n5,55\n10,100", 10 / 3.412142),
        ("load,heat_rate_gj_mwh\n0.5,11\n1,9", 2.5),
        ("LOAD,EFFICIENCY\n#[MW],\n4,0.3\n10,0.4", 2.5),
        ("POWER,FUEL\n#[MW],[MWh/day]\n5,360\n10,600", 2.5),
        ("POWER;FUEL\n# units: kW;MW\n500;1,5\n1000;2,5", 2.5),
    ],
)
def test_units_in_snake_case_and_in_comments(read, table, flow):
    assert at_full_load(read(table)) == pytest.approx(flow)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (ODD, SAID),
        ("Test 4\n\n" + ODD.replace(",", ";").replace(".", ",").upper(), SAID),
        (ODD, "{1: Ignore it., 2: load, 3: kW out, 4: kW in}"),
        (ODD.partition("\n")[2], "{1: ignore, 2: load, 3: kW out, 4: kW in}"),
        ("a,b\nkW,W\n80,25e3\n200,5e4", "{a: output, b: power input}"),
        ("a,b\n[units],[kVA]\n80,25\n200,50", "{a: output (kW), b: power input (kW)}"),
        ("load,EER\n0.4,3.2\n1,4", "{EER: COP}"),
        ("n,1,2,3\nrun,0.4,0.7,1\na,80,140,200\nb,25,33,50", SAID),
    ],
)
def test_columns_says_what_each_is(described, table, columns):
    curves = described(table, columns)
    assert (curves.min_load, at_full_load(curves)) == pytest.approx((0.4, 0.25))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (SAID.replace("run:", "runs:"), "with `runs`, which `columns` names.*Did you mean `run`"),
        (SAID.replace("output (kW)", "'?'"), "leaves open what `a` is"),
        (SAID.replace("output (kW)", ""), "leaves open what `a` is"),
        ("{9: load}", "with `9`, which `columns` names"),
        ("{n: ignore, a: COP}", "gives no `load`"),
        (SAID.replace("input (kW)", "input (kVA)"), "`kVA`, which is no known unit"),
    ],
)
def test_refusals(described, columns, cause):
    with pytest.raises(InputError, match=cause):
        described(ODD, columns)


def drafted(error):
    return yaml.safe_load(str(error.value).split("\n\n")[-1])


@pytest.mark.parametrize(
    ("table", "guessed", "answers"),
    [
        (
            ODD,
            {"n": "ignore", "run": "load", "a": "?", "b": "?"},
            {"a": "output (kW)", "b": "input (kW)"},
        ),
        ("0.4,3.2\n1,4", {1: "load", 2: "?"}, {2: "COP"}),
        ("PLR,EER\n0.4,3.2\n1,4", {"PLR": "PLR", "EER": "EER (?)"}, {"EER": "EER (W/W)"}),
        ("load,0.4,1\nEER,3.2,4", {"load": "load", "EER": "EER (?)"}, {"EER": "COP"}),
        ("load,x,x\n0.4,7,3.2\n1,7,4", {"load": "load", 2: "?", 3: "?"}, {2: "ignore", 3: "COP"}),
        (
            "load,no: #1,Power (kVA)\n0.4,80,25\n1,200,50",
            {"load": "load", "no: #1": "?", "Power (kVA)": "Power (?)"},
            {"no: #1": "output (kW)", "Power (kVA)": "power input (kW)"},
        ),
    ],
)
def test_a_refusal_ends_with_a_file_that_reads_once_completed(read, table, guessed, answers):
    with pytest.raises(InputError) as error:
        read(table)
    file = drafted(error)
    assert file == {"table": "curve.csv", "columns": guessed}
    file["columns"] |= answers
    assert at_full_load(read(yaml.safe_dump(file), "c.yaml")) == pytest.approx(0.25)


def test_the_draft_keeps_the_keys_given_and_asks_for_those_missing(described):
    with pytest.raises(InputError) as error:
        described("load,v\n0.5,3\n1,5", "{v: diesel (l/h)}", "rated: {power: 20 kW}")
    assert drafted(error) == {
        "table": "t.csv",
        "heating_value": "? kWh/l",
        "rated": {"power": "20 kW"},
        "columns": {"load": "load", "v": "diesel (l/h)"},
    }


def test_a_column_that_fits_no_carrier_ends_with_a_draft_too(read):
    with pytest.raises(InputError, match="`z` is no carrier") as error:
        read("load,z\n0.5,0.7\n1,1.2").for_tech("boiler", "heat", ["gas"], ["heat"])
    assert drafted(error)["columns"] == {"load": "load", "z": "?"}
