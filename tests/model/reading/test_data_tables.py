"""A data table as it was saved gives the model of the clean file."""

import subprocess
import sys

import pandas as pd
import pytest
import yaml

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.model.reading.tables import read_tables
from tests.cases import CONVEX, Cases, cost, sized

CLEAN = "timesteps,büro,pv\n2030-01-13 00:00,4.5,1\n2030-01-13 01:00,1200,2\n2030-01-13 02:00,6,3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("2030-01-13", "13.01.2030")
BY_TECH = {"rows": "timesteps", "columns": "techs", "add_dims": {"inputs": "sink_use_equals"}}
PARAMETERS = {"rows": "techs", "columns": "inputs"}
DECLARED = {"sink_use_equals": {"resample_method": "sum"}, "flow_cap_max": {}, "lifetime": {}}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, settings=BY_TECH, init=None, **keys):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        data = {
            "config": {"init": init or {}},
            "data_definitions": {"unit_of_power": "kW"},
            "techs": {"büro": {}, "pv": {}, "load_MW": {}},
            "nodes": {"north": {}, "south": {}},
            "data_tables": {"own": {"table": path.name, **settings, **keys}},
        }
        (table,) = read_tables(data, tmp_path / "model.yaml", DECLARED)
        return table

    return save_and_read


SAME = {
    "German": f"Lastgang; 2030\n\n{GERMAN};;\n".replace("1200", "1.200,0").encode("cp1252"),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "a separator's line": f"sep=,\n{CLEAN}",
    "names": CLEAN.replace("timesteps,büro,pv", "Time, BÜRO ,PV"),
    "US dates": CLEAN.replace("2030-01-13 00:00", "1/13/2030 12:00 AM").replace(
        "2030-01-13 0", "1/13/2030 "
    ),
    "date and time": CLEAN.replace(" ", ",").replace("timesteps", "Date,Time"),
    "ends": CLEAN.replace("timesteps", "Hour ending")
    .replace("02:", "03:")
    .replace("01:", "02:")
    .replace("00:", "01:"),
    "an offset": CLEAN.replace(":00,", ":00+01:00,"),
    "a total, and a row twice": f"{CLEAN}2030-01-13 02:00,6,3\n\nTotal,1210.5,6\n",
    "margins": "".join(f",{line},\n" for line in ["", *CLEAN.splitlines()]),
    "units in names": CLEAN.replace("pv", "PV (MW)")
    .replace(",1\n", ",.001\n")
    .replace(",2\n", ",.002\n")
    .replace(",3\n", ",3e-3\n"),
    "a row of units": CLEAN.replace("pv\n", "pv\n,kW,kWh\n"),
    "units in cells": CLEAN.replace("4.5", "4.5 kW").replace("1200", '"1,200 kW"'),
}


@pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_table_of_timesteps_reads_as_the_clean_file(read, content):
    frame = read(content).clean
    assert frame.to_dict("list") == {"büro": [4.5, 1200, 6], "pv": [1, 2, 3]}
    assert frame.index.name == "timesteps"
    times = pd.to_datetime(frame.index, format="ISO8601")
    assert times.tolist() == pd.date_range("2030-01-13", periods=3, freq="h").tolist()


@pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")
@pytest.mark.parametrize(
    "content",
    [
        "Plant list\n\nTechs;Flow cap max;Lifetime\nPV;1500,5;25\n;;\nbüro;2;\nSource: us\n",
        "lifetime,flow_cap_max,techs\n25,1500.5,pv\n,2,büro\n",
        "techs,flow_cap_max (kW),lifetime (years)\npv,1500.5,25\nbüro,2,\nTotal,1502.5,\n",
        "techs,flow_cap_max,lifetime\n,kW,-\npv,1500.5,25\nbüro,2,\n",
    ],
)
def test_a_table_of_parameters_reads_as_the_clean_file(read, content):
    values = read(content, PARAMETERS).clean.stack().dropna().to_dict()
    assert values == {
        ("pv", "flow_cap_max"): 1500.5,
        ("pv", "lifetime"): 25,
        ("büro", "flow_cap_max"): 2,
    }


def test_a_heading_may_span_columns(read):
    text = "Demand\nNodes;North;;South\nTechs;pv;büro;pv\n13.01.2030 00:00;1;2;3\n"
    frame = read(text, BY_TECH | {"columns": ["nodes", "techs"]}).clean
    assert frame.iloc[0].to_dict() == {("north", "pv"): 1, ("north", "büro"): 2, ("south", "pv"): 3}


@pytest.mark.parametrize(
    ("content", "settings", "init"),
    [
        (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), BY_TECH, {}),
        (CLEAN.replace("2030-01-13", "01/02/2030"), BY_TECH, {"datetime_format": "%d/%m/%Y %H:%M"}),
        ("techs,\npv,5\nbüro,6\n", {"rows": "techs", "add_dims": {"inputs": "lifetime"}}, {}),
        (
            'note,"One, two\n3\n4\n5\n6"\ntechs,pv\n2030-01-01,1\n',
            BY_TECH | {"columns": ["note", "techs"]},
            {},
        ),
        ("pv\n5\n", {"columns": "techs", "add_dims": {"inputs": "lifetime"}}, {}),
        (
            ',pv,büro\nname,"Sun; 2 MW",2 MW\ncolor,#123456,\n',
            {"rows": "inputs", "columns": "techs"},
            {},
        ),
        (
            ",,2030-01-01,2030-01-02\nnorth,pv,1,2\n",
            {"rows": ["nodes", "techs"], "columns": "timesteps"},
            {},
        ),
        (
            "timesteps,techs,value\n2030-01-01,pv,1\n2030-01-01,büro,2\n",
            {"rows": ["timesteps", "techs"]},
            {},
        ),
        (
            "nodes,north\ntechs,pv\ntimesteps,\n2030-01-01,\n2030-01-02,1\n",
            BY_TECH | {"columns": ["nodes", "techs"]},
            {},
        ),
        ("datesteps,day\n2030-01-01,2030-01-02\n", {"rows": "datesteps"}, {}),
    ],
)
def test_a_table_that_calliope_reads_is_left_as_it_is(read, content, settings, init):
    assert read(content, settings, init).clean is None


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [
        (CLEAN.replace("4.5", "4,5"), BY_TECH, "row 2 has a value under no heading"),
        (f"{CLEAN}2030-01-13 02:00,7,3\n", BY_TECH, "row `2030-01-13 02:00` twice"),
        (CLEAN.replace("büro", "PV"), BY_TECH, "column `pv` twice"),
        (CLEAN.replace("2030-01-13", "01/02/2030"), BY_TECH, "row 2: .*`dates: day_first`"),
        (CLEAN.replace("pv", "pv (°C)"), BY_TECH, "needs a power or an energy"),
        ("techs,flow_cap_max (MW)\npv,5\n", PARAMETERS, "not in the model's units"),
        ("", BY_TECH, "empty"),
        ("timesteps,pv\n", BY_TECH, "no values"),
    ],
)
def test_a_fault_is_named(read, content, settings, cause):
    with pytest.raises(InputError, match=rf"`own` \(table.csv\): .*{cause}"):
        read(content, settings)


def test_only_a_change_of_clocks_moves_a_tables_times(read):
    def times(labels):
        return read("timesteps,pv\n" + "".join(f"{at},1\n" for at in labels)).labels("timesteps")

    spring = [f"2030-03-31 0{hour}:00:00" for hour in range(5)]
    assert times(spring[:2] + spring[3:]) == spring[:4]
    days = [f"2030-{day} 0{hour}:00" for day in ("01-15", "03-30", "07-15") for hour in range(4)]
    assert times(days) == days


def test_a_key_settles_day_and_month(read):
    table = read(CLEAN.replace("2030-01-13", "01/02/2030"), dates="month_first")
    assert table.labels("timesteps")[0] == "2030-01-02 00:00:00"


def test_mean_power_in_short_steps_becomes_energy(read):
    with pytest.warns(PartLoadWarning, match="`load_MW` is in MW, and is converted"):
        table = read("timesteps,load_MW,pv\n2030-01-01 00:00,0.4,8\n2030-01-01 00:15,0.52,8\n")
    assert table.clean.to_dict("list") == {"load_MW": [100, 130], "pv": [8, 8]}


def test_a_wholly_blank_demand_is_refused_where_the_tech_stands(tmp_path):
    cases = Cases(tmp_path)
    cases.add("office", CONVEX, [4, 8], **sized(10))
    cases.node("shed", [None, None])
    with pytest.raises(InputError, match="no `sink_use_equals` for `shed`, `demand` at 2030"):
        read_model(cases.write())
    del cases.model["nodes"]["shed"]["techs"]["demand"]
    assert read_model(cases.write()).calliope.inputs.sink_use_equals.sum() == 12


def test_stock_calliope_solves_the_prepared_copy_of_a_workbook_and_a_series(tmp_path):
    times = pd.date_range("2030-01-13", periods=3, freq="h", name="Time")
    with pd.ExcelWriter(tmp_path / "site.xlsx") as book:
        pd.DataFrame({"Load": [4.0, 8, 6]}, times).to_excel(book, sheet_name="Heat", startrow=2)
        prices = pd.DataFrame({"Gas (ct/kWh)": [100, 200, 300]}, times)
        prices.to_excel(book, sheet_name="Prices")
    (tmp_path / "limits.csv").write_text("Boiler\n7,5\n")
    (tmp_path / "curve.csv").write_text("load,gas\n0,0\n1,2\n")
    gas = {"cost_flow_out": {"file": "site.xlsx", "column": "Gas"}}
    model = {
        "config": {"build": {"backend": "highs"}},
        "data_definitions": {"unit_of_power": "kW"},
        "techs": {
            "main": {"base_tech": "supply", "carrier_out": "gas", **gas},
            "backup": {"base_tech": "supply", "carrier_out": "heat", "cost_flow_out": cost(10)},
            "boiler": {
                "base_tech": "conversion",
                "carrier_in": "gas",
                "carrier_out": "heat",
                "part_load_curve": "curve.csv",
            },
            "load": {"base_tech": "demand", "carrier_in": "heat"},
        },
        "nodes": {"site": {"techs": dict.fromkeys(["main", "backup", "boiler", "load"])}},
        "data_tables": {
            "heat": {"table": "site.xlsx", "sheet": "Heat", **BY_TECH},
            "limits": {
                "table": "limits.csv",
                "columns": "techs",
                "add_dims": {"inputs": "flow_cap_max", "carriers": "heat"},
            },
        },
    }
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(model))
    read_model(tmp_path / "model.yaml").fit().write(tmp_path / "out" / "prepared.yaml")
    (tmp_path / "site.xlsx").unlink()
    script = (
        "import calliope; m = calliope.read_yaml('out/prepared.yaml'); m.build(); m.solve();"
        "print(float(m.results.cost.sum()))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert float(printed.split()[-1]) == pytest.approx(2 * (4 * 1 + 7.5 * 2 + 6 * 3) + 0.5 * 10)
