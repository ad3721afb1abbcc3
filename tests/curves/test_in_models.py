"""Datasheets in a model, from the file to the cost."""

import warnings

import pytest
from click.testing import CliRunner

from calliope_ext import InputError, read_model, read_result
from calliope_ext.cli import main
from tests.cases import Cases, cost_at, sized, supply

PUMP = "load,COP at 0 °C,COP at 10 °C\n0.5,2,5\n1,2.5,4\n"
WEATHER = "time,outdoor (°F)\n2030-01-01 00:00,32\n2030-01-01 01:00,50\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    cases = Cases(folder := tmp_path_factory.mktemp("datasheets"))
    (folder / "map.csv").write_text(PUMP, encoding="utf-8")
    (folder / "weather.csv").write_text(WEATHER, encoding="utf-8")
    cases.add("chiller", "load,kW/ton\n50%,0.4\n100%,0.6\n", [50, 100], **sized(100))
    cases.add("pump", "{table: map.csv, conditions: weather.csv}", [50, 100], **sized(100))
    cases.add("boiler", None, [50, 100], part_load_curve="library:boiler", **sized(100))
    cases.add(
        "shape", "load,COP (% of rated)\n0.5,125\n1,100\n", [50, 100], flow_out_eff=4, **sized(100)
    )
    cases.add("raw", "load,fuel\n0.5,0.4\n1,1\n", [50, 100], flow_out_eff=6, **sized(100))
    cases.add("magic", "load,efficiency\n0.5,8\n1,9\n", [50, 100], **sized(100))
    cases.model["techs"]["backup"] = supply("heat", 10)
    cases.add("on_off", "load,cop\n1,4\n", [50, 100], {"backup": None}, **sized(100))
    done = CliRunner().invoke(
        main,
        ["run", str(cases.write()), "-o", str(folder / "out"), "--gap", "0"],
        catch_exceptions=False,
    )
    assert done.exit_code == 0, done.output
    return done, read_result(folder / "out")


def test_costs(run):
    costs = {name: cost_at(run[1], name) for name in ("chiller", "shape", "on_off")}
    ton = 3.516853
    assert costs == pytest.approx(
        {"chiller": (20 + 60) / ton, "shape": 10 + 25, "on_off": 500 + 25}
    )
    assert cost_at(run[1], "boiler") == pytest.approx(50 / 0.86854 + 100 / 0.84865, rel=1e-3)


def test_the_true_table_counts_ex_post(run):
    result = run[1]
    flows = result.expost(redispatch=False).flows.query("tech == 'pump'")
    assert flows["true"].tolist() == pytest.approx([50 / 2, 100 / 4])
    assert flows["modelled"].tolist() != pytest.approx([50 / 2, 100 / 4], rel=0.02)


def test_run_says_how_it_read_and_what_it_doubts(run):
    done = run[0]
    assert "`kW/ton`: input over output" in done.stdout
    assert "heat per fuel: 5.86 at full load, 8.79 at 0.5" in done.stdout
    doubts = [line for line in done.stderr.splitlines() if "Check the curve's units" in line]
    by_tech = {line.split("`")[1]: line for line in doubts}
    assert not {"boiler", "shape"} & set(by_tech)
    magic, raw = by_tech["magic"], by_tech["raw"]
    assert "not physical" in magic and "heat per fuel is 9" in magic
    assert "6 against 1 `heat` per `fuel`" in raw


def test_a_table_over_temperature_needs_conditions(tmp_path):
    cases = Cases(tmp_path)
    cases.add("pump", PUMP, [50, 100], **sized(100))
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="`conditions`"):
        read_model(cases.write())
