"""Datasheets in a model, from the file to the cost."""

import warnings
from dataclasses import replace

import pytest
from click.testing import CliRunner

from calliope_ext import InputError, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.curves import read_curve
from calliope_ext.errors import PartLoadWarning
from calliope_ext.model.units.overview import performance
from calliope_ext.model.units.plausibility import warn_of_mixed_heating_values
from tests.cases import Cases, cost_at, sized, supply

pytestmark = pytest.mark.slow

PUMP = "load,COP at 0 °C,COP at 10 °C\n0.5,2,5\n1,2.5,4\n"
WEATHER = "time,outdoor (°F)\n2030-01-01 00:00,32\n2030-01-01 01:00,50\n"
# hplib's generic plane at 35 °C of supply.
RATED_COP, COLD_COP = (0.154049615 * air + 7.045435211 - 35 * 0.087566678 for air in (7, -7))
COLD = "time,outdoor\n2030-01-01 00:00,-7\n2030-01-01 01:00,-7\n2030-01-01 02:00,15\n"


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
    (folder / "cold.csv").write_text(COLD, encoding="utf-8")
    cases.model["techs"]["mains"] = supply("electricity", 1)
    beside, pump = {"backup": None, "mains": None}, {"carrier_in": "electricity", **sized(120)}
    for name, conditions in (("fixed", "{outdoor: -7, supply: 35}"), ("series", "cold.csv")):
        curve = f"{{table: 'library:heat_pump', conditions: {conditions}}}"
        cases.add(name, curve, [100, 100], beside, **pump)
    varying = {
        "data": [4, 2],
        "index": ["2030-01-01 00:00", "2030-01-01 01:00"],
        "dims": "timesteps",
    }
    own = {"part_load_curve": "fixed.yaml", "part_load_relative": True, "flow_out_eff": varying}
    cases.add("own", None, [100, 100], beside, **own, **pump)
    cases.add("on_off", "load,cop\n1,4\n", [50, 100], {"backup": None}, **sized(100))
    done = CliRunner().invoke(
        main,
        ["run", str(cases.write()), "-o", str(folder / "out"), "--gap", "0", "--verbose"],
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


def test_fixed_conditions_derate_a_unit_as_a_series_does(run):
    heat = 120 * COLD_COP / RATED_COP
    cost = 2 * (heat / COLD_COP + 10 * (100 - heat))
    assert [cost_at(run[1], name) for name in ("fixed", "series")] == pytest.approx([cost] * 2)
    assert cost_at(run[1], "own") == pytest.approx(heat / 4 + heat / 2 + 20 * (100 - heat))


def test_the_ranges_are_those_of_the_horizon(run):
    units = {fitted.unit.tech: fitted.unit for fitted in run[1].units}
    hours = run[1].model.inputs.timestep_resolution.to_series()
    assert performance(units["series"], hours) == [
        "heat per electricity: 2.9 at full load, 2.9 at 0.25, over the horizon (5.06 at full load "
        "before its multipliers)",
        "available capacity: 57.4% of the rated, over the horizon",
    ]
    assert "2.9 to 6.29 at full load" in performance(units["series"], None)[0]
    assert performance(units["fixed"], hours)[1].endswith("57.4% of the rated, throughout")


def test_one_fuel_on_two_heating_values_is_warned_of(run):
    boiler = next(fitted.unit for fitted in run[1].units if fitted.unit.tech == "boiler")
    curve = read_curve("library:gas_engine").for_tech("chp", "power", ["fuel"], ["heat"])
    engine = replace(boiler, tech="chp", curve=curve)
    with pytest.warns(PartLoadWarning, match=r"`fuel`.*LHV.*`chp`.*HHV.*`boiler`"):
        warn_of_mixed_heating_values([boiler, engine])
    with warnings.catch_warnings(action="error"):
        warn_of_mixed_heating_values([replace(boiler, scaled=True), engine])


def test_the_true_table_counts_ex_post(run):
    result = run[1]
    flows = result.expost(redispatch=False).flows.query("tech == 'pump'")
    assert flows["true"].tolist() == pytest.approx([50 / 2, 100 / 4])
    assert flows["modelled"].tolist() != pytest.approx([50 / 2, 100 / 4], rel=0.02)


def test_run_says_how_it_read_and_what_it_warns_of(run):
    done = run[0]
    assert "`kW/ton`: input over output" in done.stdout
    assert "heat per fuel: 5.86 at full load, 8.79 at 0.5" in done.stdout
    messages = [line for line in done.stderr.splitlines() if "Check the curve's units" in line]
    by_tech = {line.split("`")[1]: line for line in messages}
    assert not {"boiler", "shape"} & set(by_tech)
    magic, raw = by_tech["magic"], by_tech["raw"]
    assert "not physical" in magic and "heat per fuel is 9" in magic
    assert "6 against 1 `heat` per `fuel`" in raw


def test_a_table_over_temperature_needs_conditions(tmp_path):
    cases = Cases(tmp_path)
    cases.add("pump", PUMP, [50, 100], **sized(100))
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="`conditions`"):
        read_model(cases.write())
