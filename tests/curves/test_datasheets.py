"""Datasheets as makers write them give the flows worked out by hand, or get a question."""

# ruff: noqa: E501  (a sheet reads best on one line)

import numpy as np
import pytest

from calliope_ext.errors import InputError, Note, PartLoadWarning

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

CHILLER = ("cooling", ["electricity"], ["cooling"])
BOILER = ("heat", ["natural_gas"], ["heat"])
CHP = ("power", ["gas"], ["power", "district_heat"])
GENERATOR = ("electricity", ["gas"], ["electricity"])
ELECTROLYSER = ("electricity", ["electricity"], ["hydrogen"])

# Each machine is typed in many ways. A chiller of 400 kW has COPs of 4, 6.25 and 5.
COLD = (CHILLER, [0.25, 0.5, 1], {"electricity": [0.0625, 0.08, 0.2]})
WARM = (BOILER, [0.2, 0.5, 1], {"natural_gas": [0.2 / 0.96, 0.5 / 0.94, 1 / 0.9]})
BOTH = (CHP, [0.5, 0.75, 1], {"gas": [1.4, 1.95, 2.5], "district_heat": [0.7, 0.9, 1.1]})
ENGINE = (GENERATOR, [0.5, 0.75, 1], {"gas": [1.4, 1.95, 2.5]})
STACK = (ELECTROLYSER, [0.2, 0.5, 1], {"hydrogen": [0.14, 0.33, 0.6]})

# Cells are separated by |, and rows by a line break or by //.
SHEETS = {
    "kW/ton": (COLD, "% Load|kW/ton//100|0.7034//50|0.5627//25|0.8792"),
    "kW/TR under efficiency": (COLD, "Load, %|Efficiency [kW/TR]//100|0.7034//50|0.5627//25|0.8792"),
    "a flow per ton": (COLD, "Percent load|Power (kW per ton)//100|0.7034//50|0.5627//25|0.8792"),
    "EER in Btu/Wh": (COLD, "PLR|EER (Btu/h/W)//1|17.06//0.5|21.33//0.25|13.65"),
    "EER as the unit": (COLD, "Part load (%)|Efficiency (EER)//100|17.06//50|21.33//25|13.65"),
    "EER in W/W": (COLD, "Capacity (%)|EER (W/W)//100|5//50|6.25//25|4"),
    "EIR": (COLD, "part_load_ratio|EIR//1|0.2//0.5|0.16//0.25|0.25"),
    "load in tons": (COLD, "Load (tons)|COP//120|5//60|6.25//30|4"),
    "load in MW": (COLD, "Cooling load MW|Power input kW//0.4|80//0.2|32//0.1|25"),
    "no load column": (COLD, "Cooling capacity (kW)|Power input (kW)//400|80//200|32//100|25"),
    "snake case": (COLD, "load_pct|cooling_kw|power_kw//100|400|80//50|200|32//25|100|25"),
    "units in the cells": (COLD, "Load|Capacity|Input//100%|0.4 MW|80 kW//50%|200 kW|32 kW//25%|100 kW|25 kW"),
    "selection printout": (
        COLD,
        """Model WX-400|Issue 3
        % Load|Capacity (tons)|Power (kW)|kW/ton|COP|EER|ECWT (°F)|Evap flow (gpm)|Evap PD (ft H2O)|Weight (%)
        100|113.7|80|0.703|5.00|17.1|85|273|12.1|1
        50|56.9|32|0.563|6.25|21.3|65|273|12.1|45
        25|28.4|25|0.879|4.00|13.6|65|273|12.1|12
        IPLV|||0.59
        * rated to AHRI 550/590""",
    ),
    "bare EER beside the flows": (
        COLD,
        "Load %|Cooling capacity kW|Absorbed power kW|EER//100|400|80|5//50|200|32|6.25//25|100|25|4",
    ),
    "input and COP": (COLD, "Load (%)|Power input (kW)|COP//100|80|5//50|32|6.25//25|25|4"),
    "rating in a title": (COLD, "Rated capacity: 400 kW//Load (%)|Power (kW)//100|80//50|32//25|25"),
    "rating in a column": (COLD, "Load|Rated capacity (kW)|Power (kW)//1|400|80//0.5|400|32//0.25|400|25"),
    "load twice": (COLD, "Load (%)|Load (kW)|Compressor power (kW)//100|400|80//50|200|32//25|100|25"),
    "across": (COLD, "Load|100%|50%|25%//COP|5|6.25|4"),
    "across with units": (
        COLD,
        """Part-load data
        Load|%|100|50|25
        Cooling capacity|kW|400|200|100
        Power input|kW|80|32|25
        Condenser inlet temperature|°C|30|22|18
        Sound power|dB(A)|91|88|87
        ESEER||5.6""",
    ),
    "across in words": (COLD, "Parameter|Full load|50% load|25% load//COP|5|6.25|4"),
    "across under a span": (COLD, "|Load (%)//|100|50|25//COP|5|6.25|4"),
    "marks and footnotes": (COLD, "Load*|COP (1)//Full load|5*//50%|~6.25//ca. 25%|4//(1) at 7 °C"),
    "a header in two lines": (COLD, '"Load\n(%)"|"COP\n(-)"//100|5//50|6.25//25|4'),
    "a log": (
        COLD,
        "Date|Time|PLR|COP//2024-07-01|08:00|0.25|4//2024-07-01|09:00|0.5|6.25//2024-07-01|10:00|1|5",
    ),
    "side notes": (COLD, "Load|COP//0.25|4||lowest//0.5|6.25//1|5||rated|400"),
    "one machine named": (COLD, "Model|Load|COP//19XR|0.25|4//|0.5|6.25//|1|5"),
    "numbered rows": (COLD, "#|Load|COP|Load step//1|0.25|4|1//2|0.5|6.25|2//3|1|5|3"),
    "across under a title": (COLD, "At constant water temperature//Load (%)|100|50|25//COP|5|6.25|4"),
    "zeros for off": (ENGINE, "Load (%)|Power (kW)|Gas (kW)//0|0|0//50|50|140//75|75|195//100|100|250"),
    "stages": (COLD, "Stage|Load|COP//1|0.25|4//2|0.5|6.25//3|1|5"),
    "headers that are units": (COLD, "Percent of full load|Tons|kW//100|113.74|80//50|56.87|32//25|28.43|25"),
    "input kW per ton": (COLD, "%Load|ikW/ton//100|0.7034//50|0.5627//25|0.8792"),
    "kWe/kWr": (COLD, "Load (0-1)|Efficiency (kWe/kWr)//1|0.2//0.5|0.16//0.25|0.25"),
    "dashes below the minimum": (COLD, "Capacity ratio|COPR//1|5//0.5|6.25//0.25|4//0.1|-"),
    "one machine across": (COLD, "COP//Model|100%|50%|25%//WX-400|5|6.25|4"),
    "steam boiler": (
        WARM,
        "Load (% MCR)|Steam (t/h)|Gas (Nm3/h)|O2 (%)|Efficiency (%)//20|2|140|5|96//50|5|365|4|94//100|10|740|3|90",
    ),
    "abbreviations": (BOTH, "Load|Elec. eff. (%)|Therm. eff. (%)//100|40|44//75|38.46|46.15//50|35.71|50"),
    "heat to power": (BOTH, "Load|Electrical efficiency|Heat to power ratio//1|0.4|1.1//0.75|0.3846|1.2//0.5|0.3571|1.4"),
    "shaft power too": (
        ENGINE,
        "Load (%)|Mechanical output (kW)|Electrical output (kW)|Pfuel (kW)//100|1030|1000|2500//75|775|750|1950//50|520|500|1400",
    ),
    "heat rate with no decimals anywhere": (ENGINE, "Load (%)|Heat rate (Btu/kW-hr)//50|9,554//75|8,872//100|8,530"),
    "firing rate": (WARM, "Firing rate (%)|Thermal efficiency (% gross)//20|96//50|94//100|90"),
    "a row for off": (WARM, "Load (%)|Efficiency (%)//0|0//20|96//50|94//100|90"),
    "a dash for off": (WARM, "Load (%)|Efficiency, HHV (%)//0|-//20|96//50|94//100|90"),
    "fractions under %": (WARM, "Load (%)|Efficiency (%)//0.2|0.96//0.5|0.94//1|0.9"),
    "percent like the load": (WARM, "Modulation %|Efficiency//20|96//50|94//100|90"),
    "MBH": (WARM, "Input (MBH)|Output (MBH)//416.7|400//1,063.8|1,000//2,222.2|2,000"),
    "heat input": (
        WARM,
        "Load|Heat output (kW)|Heat input (kW)|Efficiency (%)|Flue gas temperature (°C)|NOx (mg/kWh)"
        "//20%|20|20.83|96|45|20//50%|50|53.19|94|60|25//100%|100|111.1|90|80|35",
    ),
    "German": (WARM, "Teillast in %|Wirkungsgrad in %//20|96//50|94//100|90"),
    "two efficiencies": (
        BOTH,
        "Load (%)|Electrical efficiency (%)|Thermal efficiency (%)//100|40|44//75|38.46|46.15//50|35.71|50",
    ),
    "electrical and total": (
        BOTH,
        "Load|η el|Total efficiency//1|0.4|0.84//0.75|0.3846|0.8462//0.5|0.3571|0.8571",
    ),
    "a header in two rows": (
        BOTH,
        "Load|Efficiency|//%|electrical|thermal//100|0.4|0.44//75|0.3846|0.4615//50|0.3571|0.5",
    ),
    "a header in three rows": (
        BOTH,
        "|Efficiency|//Load|Electrical|Thermal//%|%|%//100|40|44//75|38.46|46.15//50|35.71|50",
    ),
    "heat as a share of fuel": (
        BOTH,
        "Load (%)|Efficiency (%)|Heat (% of input)//100|40|44//75|38.46|46.15//50|35.71|50",
    ),
    "thousands": (
        BOTH,
        "Load (%)|Fuel (kW LHV)|Power (kWe)|Heat (kWth)//100|2,500|1,000|1,100//75|1,950|750|900//50|1,400|500|700",
    ),
    "thousands by spaces": (
        BOTH,
        "Load (%)|Fuel input (kW)|Output (kWe)|Output (kWth)//100|2 500|1 000|1 100//75|1 950|750|900//50|1 400|500|700",
    ),
    "no units at all": (BOTH, "Load %|Gas|Electricity|Heat//100|2500|1000|1100//75|1950|750|900//50|1400|500|700"),
    "engine datasheet": (
        BOTH,
        """Technical data|||100%|75%|50%
        Energy input||kW|2500|1950|1400
        Gas volume||Nm³/h|263|205|147
        Electrical output||kW el.|1000|750|500
        Recoverable heat
        Jacket water heat||kW|600|500|400
        Exhaust gas heat||kW|500|400|300
        Total thermal output||kW|1100|900|700
        Specific fuel consumption||kWh/kWh|2.5|2.6|2.8
        Electrical efficiency||%|40.0|38.5|35.7
        Thermal efficiency||%|44.0|46.2|50.0
        Total efficiency||%|84.0|84.6|85.7
        Exhaust gas temperature||°C|420|450|480
        Exhaust gas mass flow||kg/h|5600|4300|3000""",
    ),
    "fuel and thermal efficiency": (
        BOTH,
        "Electrical power (MW)|Fuel (GJ/h)|Thermal efficiency (%)//1|9|44//0.75|7.02|46.15//0.5|5.04|50",
    ),
    "heat rate and heat": (
        BOTH,
        "Load|Power (kW)|Heat rate (kJ/kWh)|Heat recovery (MMBtu/hr)//1|1000|9000|3.753//0.75|750|9360|3.071//0.5|500|10080|2.388",
    ),
    "heat rate": (ENGINE, "Load|Heat rate (Btu/kWh)//0.5|9,554//0.75|8,872//1|8,530"),
    "heat rate by output": (ENGINE, "Output (MW)|Net heat rate, MMBtu/MWh//25|9.554//37.5|8.872//50|8.53"),
    "gas per kWh": (ENGINE, "Load|Gas (MJ/kWh)//0.5|10.08//0.75|9.36//1|9"),
    "quarters": (ENGINE, "Load|1/2|3/4|4/4//Fuel (kWh/kWh)|2.8|2.6|2.5"),
    "heat that the tech lacks": (
        ENGINE,
        "Load|Electrical efficiency|Thermal efficiency//1|0.4|0.44//0.75|0.3846|0.46//0.5|0.3571|0.5",
    ),
    "load on the input": (STACK, "Utilisation|System efficiency (% LHV)//0.2|70//0.5|66//1|60"),
    "rated by its input": (STACK, "Power input (MW)|Hydrogen output (kW)//1|700//2.5|1650//5|3000"),
}  # fmt: skip

ASKED = {
    "bare EER": ("Load (%)|EER//100|3.1//50|4.6", r"`EER \(W/W\)` or `EER \(Btu/Wh\)`"),
    "a European EER as the unit": ("Load|Efficiency (EER)//1|3.1//0.5|4.6", "W/W"),
    "unknown unit": ("Load|Gas (furlongs)//1|3//0.5|2", "`furlongs`, which is no known unit"),
    "unknown unit below": ("Load|Gas//%|furlongs//100|3//50|2", "`furlongs`"),
    "unknown unit of load": ("Load (A)|COP//100|3//50|2", "no known unit of load"),
    "a unit that does not fit": ("Load|COP (kW)//1|3//0.5|2", "does not fit its name"),
    "bare heat rate": ("Load|Heat rate//1|9000//0.5|9900", "has no unit"),
    "increments": ("Load|Incremental heat rate (Btu/kWh)//1|9000//0.5|8000", "average"),
    "commas alone": ("Load (%)|Power (kW)|Gas (kW)//100|2,000|5,000//50|1,000|2,800", "thousands"),
    "a row in one cell": ("Load|COP//1|5//0.5|6//0.2 4", "row 4"),
    "no rating": ("Load|Gas (kW)|Heat (kW)//1|2500|1100//0.5|1400|700", "rated output"),
    "no rating and no unit": ("Load %|Gas|Heat//100|640|300//50|360|190", "rated output"),
    "small and bare": ("Load (kW)|Electricity//2|0.6//8|2.1", "in kW like the load"),
    "huge": ("load|gas//0.5|1e200//1|3e200", "rated output"),
    "no heating value": ("Load|Power (kW)|Gas (Nm3/h)//1|1000|263//0.5|500|147", "heating_value"),
    "hydrogen by mass": ("Load|Specific consumption (kWh/kg)//1|55//0.5|51", "heating_value"),
    "a point beside hundreds": ("Load (%)|Power (kW)|Gas (kW)//100|400|1.063//50|200|595", "thousands"),
    "a share of what": ("Load (%)|Efficiency (%)|Heat (%)//100|40|44//50|36|50", "a share of what"),
    "two heating values": ("Load|Efficiency (LHV)|Efficiency (HHV)//1|0.98|0.88//0.5|1.05|0.95", "`select`"),
    "two machines": ("Type|Load|COP//A|0.5|4//A|1|5//B|0.6|6//B|1|7", "`A`, `B`.*`select: A`"),
    "two sizes": ("Size|Load|COP//200|0.5|4//200|1|5//300|0.5|6//300|1|7", "`200`, `300`"),
    "two blocks": ("Screw//Load|COP//0.5|4//1|5//Scroll//Load|COP//0.6|6//1|7", "`Screw`, `Scroll`"),
    "two machines side by side": ("|Screw|Scroll//Load|COP|COP//0.5|4|6//1|5|7", "`select`"),
    "another table below": ("Load|COP//0.5|4//1|5//Load|Sound//0.5|80//1|85", "second table"),
    "EN 14825": ("Outdoor (°C)|Load (%)|COP//-10|100|2.6//2|54|4.5//7|35|6.2", "load × temperature"),
    "outputs by temperature": (
        "Outdoor temp (°C)|Heat output (kW)|COP//-7|12|2.6//2|10|3.5//7|8|4.4",
        "conditions",
    ),
    "a word for a load": ("Load|COP//min|4//0.5|6//1|5", "row 2: `Load` is `min`"),
    "a bound for a load": ("Load|COP//<0.2|4//0.5|6//1|5", "row 2: `Load` is `<0.2`"),
}  # fmt: skip


def typed(text, separator="\t"):
    rows = [row.strip().split("|") for row in text.replace("//", "\n").split("\n")]
    quoted = [[f'"{cell}"' if separator in cell else cell for cell in row] for row in rows]
    return "\n".join(separator.join(row) for row in quoted) + "\n"


def spellings(text):
    """The same sheet with other separators, encodings, line ends and letter case."""
    yield typed(text)
    yield typed(text, ",").upper().encode("utf-16")
    yield typed(text, "|").lower().replace("\n", "\r\n").encode("utf-8-sig")
    german = typed(text, ";").translate(str.maketrans({".": ",", ",": "."}))
    if "," not in text and "el." not in text and "ca." not in text:
        yield german.replace("η", "eta").encode("cp1252")


@pytest.mark.parametrize(("machine", "text"), SHEETS.values(), ids=SHEETS)
def test_datasheet(read, machine, text):
    tech, load, flows = machine
    for content in spellings(text):
        curves = read(content).for_tech("unit", *tech)
        (curve,) = curves.curves
        assert not curves.relative
        assert curve.load == pytest.approx(load, abs=1e-3)
        assert dict(curve.flows) == {name: pytest.approx(f, rel=2e-3) for name, f in flows.items()}


@pytest.mark.parametrize(("text", "cause"), ASKED.values(), ids=ASKED)
def test_question(read, text, cause):
    for content in (typed(text), typed(text, ",").encode("utf-16")):
        with pytest.raises(InputError, match=rf"curve\.csv.*{cause}"):
            read(content)


@pytest.mark.parametrize(
    "text",
    [
        "Load (%)|COP (% of rated)//100|100//50|125//25|80",
        "Load (%)|Power (%)//100|100//50|40//25|31.25",
        "% Capacity|% of full load power//100|100//50|40//25|31.25",
        "PLR|EIRFPLR//1|1//0.5|0.4//0.25|0.3125",
        "Load|Relative efficiency//1|1//0.5|1.25//0.25|0.8",
    ],
)
def test_shares_of_the_rated_value_are_a_shape(read, text):
    curves = read(typed(text)).for_tech("unit", *CHILLER)
    assert curves.relative
    assert curves.curves[0].flows["electricity"] == pytest.approx([0.3125, 0.4, 1])


@pytest.mark.parametrize(
    ("machine", "text", "keys"),
    [
        (BOTH, "Load|Gas (kW)|Heat (kW)//1|2500|1100//0.75|1950|900//0.5|1400|700", "rated: {power: 1 MW}"),
        (BOTH, "Load %|Gas|Heat//100|2,500|1,100//75|1,950|900//50|1,400|700", "rated: {power: 1000}"),
        (
            BOTH,
            "Load|Gas (Nm3/h)|Heat (MBH)//1|250|3753//0.75|195|3071//0.5|140|2388",
            "rated: {power: 1000 kW}\nheating_value: 36 MJ/Nm3",
        ),
        (ENGINE, "Load|Gas (scfm)//1|250//0.75|195//0.5|140", "rated: {electricity: 1000, gas: 2500}"),
        (ENGINE, "Load|BSFC (g/kWh)//1|200//0.75|208//0.5|224", "heating_value: 12.5 kWh/kg"),
        (STACK, "Load|Power consumption (kWh/kg)//0.2|47.61//0.5|50.5//1|55.55", "heating_value: 33.33 kWh/kg"),
        (STACK, "Power (kW)|H2 production (Nm3/h)//200|46.67//500|110//1000|200", "heating_value: 3 kWh/Nm3"),
        (COLD, "Load (kW)|COP//100|4//200|6.25//400|5//440|4.9", "rated: {cooling: 400}"),
        (COLD, "Load|COP//100|4//200|6.25//400|5", "rated: {cooling: 400}"),
        (COLD, "Load|Power (%)//1|100//0.5|40//0.25|31.25", "rated: {cooling: 400, electricity: 80}"),
        (COLD, "Model|Load|COP//A|0.5|1//A|1|2//B|0.25|4//B|0.5|6.25//B|1|5", "select: b"),
        (COLD, "Size|Load|COP//200|1|2//400|0.25|4//|0.5|6.25//|1|5", "select: {size: 400}"),
        (COLD, "Screw//Load|COP//0.5|1//1|2//Scroll//0.25|4//0.5|6.25//1|5", "select: Scroll"),
        (COLD, "|Screw|Scroll//Load|COP|COP//0.25|1|4//0.5|1|6.25//1|2|5", "select: Scroll"),
        (WARM, "Load|Efficiency (LHV)|Efficiency (HHV)//0.2|1.06|0.96//0.5|1.04|0.94//1|1|0.9", "select: HHV"),
    ],
)  # fmt: skip
def test_answers_in_a_yaml_file(read, tmp_path, machine, text, keys):
    (tmp_path / "sheet.csv").write_text(typed(text), encoding="utf-8")
    tech, load, flows = machine
    (curve,) = read(f"table: sheet.csv\n{keys}", "c.yaml").for_tech("unit", *tech).curves
    assert curve.load == pytest.approx(load)
    assert dict(curve.flows) == {name: pytest.approx(f, rel=2e-3) for name, f in flows.items()}


def test_a_tech_may_measure_its_load_on_another_flow_than_the_table(read):
    curves = read(typed(SHEETS["thousands"][1]))
    (curve,) = curves.for_tech("chp", "gas", ["gas"], ["power", "heat"]).curves
    assert curve.load == pytest.approx(np.array([1400, 1950, 2500]) / 2500)
    assert curve.flows["power"] == pytest.approx(np.array([500, 750, 1000]) / 2500)
    assert curve.flows["heat"] == pytest.approx(np.array([700, 900, 1100]) / 2500)


@pytest.mark.parametrize(
    ("text", "tech", "cause"),
    [
        ("Load|Fuel//0.5|1//1|2", ("heat", ["gas", "oil"], ["heat"]), "`fuel` is no carrier"),
        ("Load|Gas//0.5|1//1|2", ("heat", ["oil"], ["heat"]), "`gas` is no carrier"),
        ("Load|Gas (kW)|Heat (kW)//0.5|1400|550//1|2500|1100", CHP, "its load on `heat`.*rated"),
    ],
)
def test_no_carrier_is_guessed(read, text, tech, cause):
    with pytest.raises(InputError, match=cause):
        read(typed(text)).for_tech("unit", *tech)


@pytest.mark.parametrize(
    ("text", "kind", "word"),
    [
        ("Load|COP//0.5|4//1|5//IPLV|4.6", Note, "row 4: `IPLV 4.6`"),
        ("Load|COP//0.5|4//1|5//overload|4.6", PartLoadWarning, "row 4: `overload 4.6`"),
        ("Load|ECWT (F)|COP//0.5|65|4//1|85|5", Note, "belong to the test points"),
        ("Load|Gas//0.5|1.4//1|2.5%", PartLoadWarning, "only some cells"),
        ("Load|50%|100%//Gas|1.4|2.5//Total|1.4|2.5", Note, "row 3: `Total"),
        ("Load (TR)|COP//60|4//120|5", Note, "share of the largest, 120 ton"),
        ("Load|Power (kW)|Gas (kW)|Efficiency//0.5|50|140|0.32//1|100|250|0.36", PartLoadWarning, "disagrees"),
    ],
)  # fmt: skip
def test_nothing_is_left_out_or_presumed_without_a_word(read, text, kind, word):
    with pytest.warns(kind, match=word):
        read(typed(text))


def test_one_full_load_point_is_an_on_off_machine(read):
    curves = read("load,cop\n1,4\n").for_tech("unit", *CHILLER)
    assert (curves.min_load, curves.at("electricity", 1)) == (1, 0.25)
