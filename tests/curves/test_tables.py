"""Tables as people save them read as the clean one does, or are refused with the cause."""

import numpy as np
import openpyxl
import pytest

from calliope_ext.curves import read_curve
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.tables import raw

CLEAN = "load,power\n0.2,0.058\n0.6,0.112\n1.0,0.193\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "western code page": f"Kältemaschine, 7 °C\n{GERMAN}".encode("cp1252"),
    "cyrillic code page": f"Чиллер\n{CLEAN}".encode("cp1251"),
    "decimal commas": GERMAN,
    "quoted decimal commas": 'load,power\n"0,2","0,058"\n"0,6","0,112"\n1,"0,193"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "title": f'Chiller 5" at part load\n\n{CLEAN}',
    "title like a header": f"Chiller, part load\nload; source\n{CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "comments and footnote": f"# rated\n{CLEAN}# 0.8,9\nSource: data sheet\n",
    "letter case and padding": CLEAN.replace("load,power", " LOAD , Power "),
    "units": CLEAN.replace("load,power", "Load [-],Power (kW/kW)"),
    "row of units": "load,power\n%,%\n20,5.8\n60,11.2\n100,19.3\n",
    "percent signs": "load,power\n20%,0.058\n60 %,0.112\n100%,0.193\n",
    "0 to 100": "load,power\n20,0.058\n60,0.112\n100,0.193\n",
    "descending": "load,power\n1,0.193\n0.6,0.112\n0.2,0.058\n",
    "repeated row": CLEAN + "0.6,0.112\n",
    "repeated whole": CLEAN + CLEAN,
    "overload row": CLEAN + "1.05,0.21\n",
    "overload in place of full load": CLEAN.replace("1.0,0.193", "1.1,0.21325"),
    "full load rounded up": CLEAN.replace("1.0,", "1.0000001,"),
    "full load rounded down": CLEAN.replace("1.0,", "0.9999999,"),
    "load last": "power,load\n0.058,0.2\n0.112,0.6\n0.193,1\n",
    "row labels and remarks": ",load,power,note\n0,0.2,0.058,low\n1,0.6,0.112,\n2,1,0.193,rated\n",
}

REFUSED = {
    "conflict": (CLEAN + "0.6,0.13\n", "row 5: .*0.13 at load 0.6.* 0.112 in row 3"),
    "negative flow": (CLEAN.replace("0.112", "-0.112"), "row 3: `power` is negative"),
    "negative load": (CLEAN.replace("0.2,", "-0.2,"), "row 2: `load` is negative"),
    "short": (CLEAN.replace("1.0,", "0.9,"), "row 4: .*short of full load"),
    "short in percent": ("load,power\n20,0.1\n80,0.2\n", "row 3: .*full load"),
    "loads in kW": ("load,power\n100,0.1\n500,0.2\n", "row 3: the highest load is 500"),
    "two scales": (CLEAN.replace("1.0,", "100,"), "row 4: .*all one way"),
    "flows in kW": (CLEAN.replace("power", "power (kW)"), "`power` is in kW"),
    "text": ("Title\n\n" + CLEAN.replace("0.112", "n/a"), "row 5: `power` is `n/a`"),
    "not finite": (CLEAN.replace("0.112", "1e999"), "row 3: .*not a number"),
    "empty cell": (CLEAN.replace("0.112", ""), "row 3: `power` is empty"),
    "thousands": (CLEAN.replace("0.112", '"1,120"'), "row 3: .*decimals or thousands"),
    "bare decimal commas": (CLEAN.replace(".", ","), "row 2 has a value under no column"),
    "column twice": ("load,gas,Gas\n0,1,1\n1,2,2\n", "more than one column `gas`"),
    "overload alone": ("load,power\n1.1,0.2\n", "a row at full load"),
    "no load column": (CLEAN.replace("load", "x"), "no table with a `load` column"),
    "empty": ("", "no table"),
    "zero efficiency": ("load,efficiency\n0,0\n1,0.9\n", "row 2: `efficiency` is 0"),
    "efficiency in percent": ("load,efficiency\n0.5,80\n1,90\n", "looks like a percentage"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
    "broken workbook": (b"PK\x03\x04 and no more", "cannot be read as an .xlsx"),
    "too many rows": ("load,power\n" + "1,1\n" * (raw.DATASHEET.rows + 1), "limit of 200,000 rows"),
}


def assert_clean(curves):
    (curve,) = curves.curves
    assert curve.load.tolist() == [0.2, 0.6, 1.0]
    assert list(curve.flows) == ["power"]
    assert curve.flows["power"] == pytest.approx([0.058, 0.112, 0.193], abs=1e-12)


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_as_the_clean_file(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusal_names_file_and_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"curve\.csv.*{cause}"):
        read(content)


CARRIERS = """
    water steam co2 o2 h2 h2o nh3 cooling_water heat_c heat_t waste_heat power_ac low_temp_heat
    high_temperature_heat heat_low_temp high_pressure_steam hot_water ambient ambient_heat air
    compressed_air source brine ng heat_load electricity_hv district_heat exhaust flue_gas
    heat_70C heat_40 el fuel input output Wärme 电力 gas_in heat_loss heat_hr e85 oil coal biomass
    supply
"""


@pytest.mark.parametrize("carrier", CARRIERS.split())
def test_a_carriers_own_name_is_its_column(read, carrier):
    curves = read(f"load,{carrier},main_input\n0.5,0.4,1.2\n1,0.9,2\n")
    (curve,) = curves.for_tech("unit", "product", ["main_input", carrier], ["product"]).curves
    assert curve.flows[carrier].tolist() == [0.4, 0.9]


def test_carriers_named_by_their_temperature_are_no_table_over_it(read):
    curves = read("load,heat_40C,heat_70C\n0.5,0.4,1.2\n1,0.9,2\n")
    (curve,) = curves.for_tech("unit", "cold", ["heat_70C"], ["heat_40C"]).curves
    assert curve.flows["heat_70C"].tolist() == [1.2, 2]


def test_only_the_nearest_load_counts_as_full(read):
    (curve,) = read("load,gas\n0,1\n0.99999,2\n1,3\n").curves
    assert curve.flows["gas"].tolist() == [1, 2, 3]


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        read_curve(tmp_path / "absent.csv")


def test_workbook_gives_its_one_table(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "curve.xlsx"
    book.active.append(["Notes on the test rig"])
    sheet = book.create_sheet("Data")
    for row in [["Chiller"], [], ["Load", "Power (%)"], [0.2, 0.058], [0.6, 0.112], [1, 0.193]]:
        sheet.append([None, *row])
    for cell in sheet["C"]:
        cell.number_format = "0.0%"
    book.save(path)
    assert_clean(read_curve(path))

    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match=r"`Data`.*`Data Copy` each hold a table"):
        read_curve(path)


def true_flow(load):
    return 0.1 + 0.3 * load + 0.6 * load**2


def as_table(load, flow):
    return "load,gas\n" + "".join(f"{x},{y}\n" for x, y in zip(load, flow, strict=True))


@pytest.mark.parametrize(
    "load",
    [
        np.repeat(np.linspace(0.2, 1, 9), 12),
        np.random.default_rng(1).uniform(0.2, 1.03, 600).round(3),
        np.r_[np.linspace(0.2, 1, 300), 1],
    ],
    ids=["test points", "logged", "one repeat in a cloud"],
)
def test_measurements_are_smoothed(read, load):
    noisy = true_flow(load) + np.random.default_rng(0).normal(0, 0.02, len(load))
    with pytest.warns(PartLoadWarning, match="taken as measurements"):
        (curve,) = read(as_table(load, noisy)).curves
    assert curve.flows["gas"] == pytest.approx(true_flow(curve.load), abs=0.015)


def test_smoothing_keeps_a_sharp_rise_that_the_readings_agree_on(read):
    load = np.r_[np.linspace(0.02, 0.1, 25), np.linspace(0.11, 1, 100), 0.5, 0.5, 1, 0.11].round(4)
    true = 0.65 * (1 - np.exp(-(load - 0.018) / 0.025)) - 0.15 * load
    noisy = true + np.random.default_rng(0).normal(0, 0.003, load.size)
    with pytest.warns(PartLoadWarning, match="taken as measurements"):
        curves = read(as_table(load, noisy).replace("gas", "efficiency"))
    assert load / curves.at("input", load) == pytest.approx(true, abs=0.009)


def test_slip_in_a_long_clean_table_is_refused(read):
    load = np.linspace(0, 1, 101)
    with pytest.raises(InputError, match=r"row 103: .*conflicts .* row 52"):
        read(as_table(load, true_flow(load)) + "0.5,0.41\n")


def test_measured_key_overrules_the_rule(read, tmp_path):
    (tmp_path / "few.csv").write_text(as_table([0.5, 1, 1], [0.4, 0.9, 1.1]))
    (curve,) = read("{table: few.csv, measured: true}", "a.yaml").curves
    assert curve.flows["gas"] == pytest.approx([0.4, 1.0])

    (tmp_path / "many.csv").write_text(as_table([0, 0.5, 1] * 2, [1, 2, 3, 2, 3, 4]))
    with pytest.raises(InputError, match="conflicts"):
        read("{table: many.csv, measured: false}", "b.yaml")
