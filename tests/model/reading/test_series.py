"""A series from a file, at any place in a model, in the model's units and on its clock."""

import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.model.reading.quantities import ParameterUnits
from calliope_ext.model.reading.site_data import series_as_read
from calliope_ext.tables.series_units import SeriesUnit
from tests.cases import cost, sink, sized, supply

START = pd.Timestamp("2030-01-13")
POWER = np.array([400, 520, 480, 300, 100, 100, 200, 200] * 2, dtype=float)
HOURLY = [425, 150, 425, 150]
LOAD = {"file": "meter.csv", "column": "Load (kW)"}
PRICE = {"file": "hourly.csv", "column": "Price"}
CARBON = {"file": "hourly.csv", "column": "Carbon"}


def write(folder, model):
    quarters = pd.date_range(START, periods=16, freq="15min", name="time")
    pd.DataFrame({"Load (kW)": POWER, "Fan (Wh)": 2500}, quarters).to_csv(folder / "meter.csv")
    hourly = {
        "Price (€/MWh)": [100, 200, 300, 400],
        "Carbon (g/kWh)": [400, 300, 200, 100],
        "Share (%)": [100, 50, 80, 80],
        "Machines": [1, 1, 0, 0],
        "Gas (therms)": [1, 2, 2, 1],
    }
    pd.DataFrame(hourly, quarters[::4]).to_csv(folder / "hourly.csv")
    whole = {
        "techs": {"grid": supply("power", 1), "load": sink("power", sink_use_equals=LOAD)},
        "nodes": {"site": {"techs": {"grid": None, "load": None}}},
        **model,
    }
    whole["data_definitions"] = {"unit_of_power": "kW"} | model.get("data_definitions", {})
    (folder / "model.yaml").write_text(yaml.safe_dump(whole, allow_unicode=True), "utf-8")
    return folder / "model.yaml"


def values(inputs, name, **at):
    return (
        inputs[name].sel({dim: at[dim] for dim in at if dim in inputs[name].dims}).values.tolist()
    )


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """One model with a series at each kind of place."""
    fan = {"file": "meter.csv", "column": "Fan", "scale": -1}
    by_class = {"index": ["monetary", "co2"], "dims": "costs"}
    techs = {
        "load": sink("power", sink_use_equals=LOAD),
        "rest": sink("power", sink_use_equals=[LOAD, fan, 1]),
        "heat": sink(
            "power", sink_use_equals={"file": "hourly.csv", "column": "Gas", "scale": 0.8}
        ),
        "plain": sink("power", sink_use_equals=7),
        "templated": {"template": "metered", "sink_use_equals": {"scale": 2}},
        "own": {"template": "fixed", "sink_use_equals": LOAD},
        "turned": sink("power", sink_use_equals=7),
        "turned_back": sink("power", sink_use_equals=LOAD),
        "scaled": sink("power", sink_use_equals=LOAD),
        "off": sink("power", sink_use_equals={"file": "lost.csv"}, active=False),
        "grid": supply("power", 1)
        | {"cost_flow_out": [PRICE, CARBON | {"index": "co2", "dims": "costs"}]},
        "mixed": supply("power", 1) | {"cost_flow_out": {"data": [PRICE, 0.5], **by_class}},
        "repriced": supply("power", 1),
        "fixed": supply("power", 9) | {"export_max": LOAD},
    }
    model = {
        "techs": techs,
        "templates": {
            "metered": sink("power", sink_use_equals=LOAD),
            "fixed": sink("power", sink_use_equals=7),
        },
        "data_definitions": {
            "unit_of_co2": "kg",
            "source_eff": {"file": "hourly.csv", "column": "Share"},
        },
        "nodes": {
            "site": {"techs": dict.fromkeys(techs)},
            "annex": {
                "techs": {
                    "plain": {"sink_use_equals": LOAD | {"scale": 3}},
                    "load": {"sink_use_equals": 5},
                    "rest": {"sink_use_equals": LOAD},
                    "grid": None,
                }
            },
        },
        "overrides": {
            "other": {
                "techs.turned.sink_use_equals": LOAD,
                "techs.turned_back.sink_use_equals": 7,
                "techs.repriced.cost_flow_out": PRICE,
            }
        },
    }
    path = write(tmp_path_factory.mktemp("series"), model)
    with warnings.catch_warnings(action="error", category=PartLoadWarning):
        overrides = {"techs.scaled.sink_use_equals.scale": 2}
        return read_model(path, scenario="other", overrides=overrides).calliope.inputs


@pytest.mark.parametrize(
    ("node", "tech", "expected"),
    [
        ("site", "load", HOURLY),
        ("site", "rest", np.array(HOURLY) - 10 + 1),
        ("site", "heat", 0.8 * 29.3071 * np.array([1, 2, 2, 1])),
        ("site", "plain", [7] * 4),
        ("site", "templated", 2 * np.array(HOURLY)),
        ("site", "own", HOURLY),
        ("site", "turned", HOURLY),
        ("site", "turned_back", [7] * 4),
        ("site", "scaled", 2 * np.array(HOURLY)),
        ("annex", "plain", 3 * np.array(HOURLY)),
        ("annex", "load", [5] * 4),
        ("annex", "rest", HOURLY),
    ],
)
def test_a_demand_comes_onto_the_coarsest_clock_with_its_energy(inputs, node, tech, expected):
    found = values(inputs, "sink_use_equals", nodes=node, techs=tech)
    assert found == pytest.approx(list(expected), rel=1e-5)


def test_prices_shares_and_limits_are_means(inputs):
    def price(tech, cost_class="monetary"):
        return values(inputs, "cost_flow_out", nodes="site", techs=tech, costs=cost_class)

    assert (
        price("grid") == price("mixed") == price("repriced") == pytest.approx([0.1, 0.2, 0.3, 0.4])
    )
    assert price("grid", "co2") == pytest.approx([0.4, 0.3, 0.2, 0.1])
    assert (price("mixed", "co2"), price("fixed")) == ([0.5] * 4, [9] * 4)
    assert values(inputs, "source_eff") == pytest.approx([1, 0.5, 0.8, 0.8])
    assert values(inputs, "export_max", techs="fixed") == HOURLY


def test_the_peak_is_kept_and_is_reported_by_check_and_by_a_stored_run(tmp_path):
    grid = supply("power", 1) | {"cost_flow_cap": cost(8760), "cost_depreciation_rate": cost(1)}
    path = write(tmp_path, {"techs": {"grid": grid, "load": sink("power", sink_use_equals=LOAD)}})
    result = read_model(path).fit().solve(gap=0, folder=tmp_path / "run")
    assert result.summary.objective == pytest.approx(1150 + 520 * 4)
    (line,) = series_as_read(read_result(tmp_path / "run").inputs)
    assert "1,150 kWh in all, with a peak of 520 kW at 2030-01-13 00:15" in line
    assert "from 2030-01-13 00:00 to 2030-01-13 04:00 in steps of 15 min" in line
    assert line in CliRunner().invoke(main, ["check", str(path)]).output


def test_a_units_availability_may_be_a_series_that_is_resampled(tmp_path):
    (tmp_path / "curve.csv").write_text("load,gas\n0,0\n1,2\n")
    engine = {"base_tech": "conversion", "carrier_in": "gas", "carrier_out": "power"}
    engine |= {"part_load_curve": "curve.csv", **sized(200, "power")}
    engine["part_load_available"] = {"file": "hourly.csv", "column": "Machines"}
    techs = {
        "engine": engine,
        "main": supply("gas", 0),
        "grid": supply("power", 1),
        "load": sink("power", sink_use_equals=LOAD),
    }
    model = {"techs": techs, "nodes": {"site": {"techs": dict.fromkeys(techs)}}}
    model["config"] = {"init": {"resample": {"timesteps": "2h"}}}
    result = read_model(write(tmp_path, model)).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(1150 - 200 * 2)


def test_a_data_table_sets_the_clock(tmp_path):
    (tmp_path / "limit.csv").write_text(
        "timesteps,grid\n13/01/2030 01:00,9\n13/01/2030 01:20,9\n13/01/2030 02:00,9\n"
    )
    table = {"rows": "timesteps", "columns": "techs", "add_dims": {"inputs": "source_use_max"}}
    model = {
        "config": {"init": {"datetime_format": "%d/%m/%Y %H:%M"}},
        "data_tables": {"limit": {"table": "limit.csv", **table}},
    }
    inputs = read_model(write(tmp_path, model)).calliope.inputs
    expected = [100 / 3, 100 / 6 + 100, 100 + 130 + 80]
    assert values(inputs, "sink_use_equals", techs="load") == pytest.approx(expected)


def two_days(folder, **model):
    times = pd.date_range(START, periods=48, freq="h", name="time")
    pd.DataFrame({"kW": [10.0] * 24 + [30.0] * 24, "weight": [3] * 24 + [2] * 24}, times).to_csv(
        folder / "days.csv"
    )
    load = sink("power", sink_use_equals={"file": "days.csv", "column": "kW"})
    return write(folder, {"techs": {"grid": supply("power", 1), "load": load}, **model})


TYPICAL = {"data": ["2030-01-14"] * 2, "index": ["2030-01-13", "2030-01-14"], "dims": "datesteps"}
OPERATE = {"init": {"mode": "operate"}, "build": {"operate": {"window": "24h", "horizon": "24h"}}}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"config": {"init": {"subset": {"timesteps": [START.date().replace(day=14)] * 2}}}}, 720),
        ({"config": {"init": {"resample": {"timesteps": "6h"}}}}, 960),
        ({"config": {"init": {"time_cluster": "day"}}, "data_definitions": {"day": TYPICAL}}, 1440),
        (
            {"data_definitions": {"timestep_weights": {"file": "days.csv", "column": "weight"}}},
            2160,
        ),
        ({"config": OPERATE, "data_definitions": {"flow_cap": 99}}, 960),
    ],
    ids=["subset", "resample", "typical days", "weights", "operate"],
)
def test_a_series_is_cut_resampled_and_weighted_as_a_table_is(tmp_path, model, expected):
    result = read_model(two_days(tmp_path, **model)).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(expected)


def test_a_gap_is_refused_unless_it_is_filled_or_outside_the_subset(tmp_path):
    path = two_days(tmp_path)
    text = (tmp_path / "days.csv").read_text()
    text = text.replace("2030-01-13 23:00:00,10.0,3\n", "").replace(
        "14 00:00:00,30.0", "14 00:00:00,"
    )
    (tmp_path / "days.csv").write_text(text)
    with pytest.raises(InputError, match=r"from 2030-01-13 23:00 to 2030-01-14 01:00.*`fill: 2 h`"):
        read_model(path)
    inputs = read_model(path, overrides={"techs.load.sink_use_equals.fill": "2 h"}).calliope.inputs
    assert values(inputs, "sink_use_equals", techs="load")[22:26] == pytest.approx(
        np.linspace(10, 30, 4)
    )
    assert "2 of its steps filled in" in series_as_read(inputs)[0]
    morning = {"config.init.subset.timesteps": ["2030-01-13 00:00", "2030-01-13 11:00"]}
    assert read_model(path, overrides=morning).calliope.inputs.sink_use_equals.sum() == 120


def test_a_series_in_utc_is_shifted_to_the_meters_time(tmp_path):
    times = pd.date_range(START, periods=4, freq="h", tz="Etc/GMT-1", name="time")
    pd.DataFrame({"kW": [1, 2]}, times[1:3]).to_csv(tmp_path / "local.csv")
    pd.DataFrame({"price": [5, 6, 7, 8]}, times.tz_convert("UTC")).to_csv(tmp_path / "utc.csv")
    techs = {
        "grid": supply("power", 1) | {"cost_flow_out": {"file": "utc.csv"}},
        "load": sink("power", sink_use_equals={"file": "local.csv"}),
    }
    inputs = read_model(write(tmp_path, {"techs": techs})).calliope.inputs
    assert values(inputs, "cost_flow_out", techs="grid", costs="monetary") == [6, 7]
    assert inputs.timesteps[0] == START + pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ({"file": "meter.csv", "colum": "x"}, "Did you mean `column`"),
        ({"file": "meter.csv", "column": "Lod (kW)"}, r"Did you mean `Load \(kW\)`"),
        ({"file": "lost.csv"}, "lost.csv does not exist"),
        (LOAD | {"unit": "furlong"}, "`unit: furlong` is not known"),
        (LOAD | {"fill": 2}, "`2` is no length of time"),
        (LOAD | {"scale": -1}, "negative in 16 timesteps, first at 2030-01-13 00:00"),
        (
            [LOAD, LOAD | {"start": "2030-01-13 01:00"}],
            "it runs from .* Narrow `config.init.subset",
        ),
        (PRICE, "it is in €/MWh, and `sink_use_equals` needs a power or an energy"),
        ({"solar": {"tilt": 30, "azimuth": 180}}, "no timesteps"),
        ([LOAD, {"solar": {"tilt": 30, "azimuth": 180}}], "`weather: site.epw`"),
    ],
)
def test_a_fault_in_a_series_is_named(tmp_path, series, cause):
    techs = {"grid": supply("power", 1), "load": sink("power", sink_use_equals=series)}
    with pytest.raises(InputError, match=cause):
        read_model(write(tmp_path, {"techs": techs}))


def converted(unit, quantity):
    (value,) = quantity.converted(np.ones(1), SeriesUnit.in_heading(f"x ({unit})"), np.array([0.5]))
    return value


@pytest.mark.parametrize(
    ("unit", "quantity", "expected"),
    [
        ("kW", ParameterUnits("sink_use_equals", True, "MW"), 0.001),
        ("kWh", ParameterUnits("sink_use_equals", True, "MWh"), 0.002),
        ("tons", ParameterUnits("sink_use_equals", True, "kW"), 3.51685),
        ("ton-hours", ParameterUnits("sink_use_equals", True, "kW"), 2 * 3.51685),
        ("MMBtu", ParameterUnits("sink_use_equals", True, "therm"), 20),
        ("l/s", ParameterUnits("sink_use_equals", True, "m3"), 3.6),
        ("%", ParameterUnits("source_use_max", True, "MW", scaled_by="per_cap"), 0.01),
        ("kW/kWp", ParameterUnits("source_use_max", True, "MW", scaled_by="per_cap"), 1),
        ("kWh/kWp", ParameterUnits("source_use_max", True, "MW", scaled_by="per_cap"), 2),
        ("W/m²", ParameterUnits("source_use_max", True, "kW", scaled_by="per_area"), 0.001),
        ("$/therm", ParameterUnits("cost_flow_out", False, "kW"), 1 / 29.3071),
        ("p/kWh", ParameterUnits("cost_flow_out", False, "MW"), 10),
        ("lb/MWh", ParameterUnits("cost_flow_out", False, "kW", "kg"), 0.45359e-3),
        ("kWh", ParameterUnits("export_max", False, "kW"), 2),
        ("°F", ParameterUnits("outdoors", False, "kW"), -31 / 1.8),
    ],
)
def test_units_are_converted(unit, quantity, expected):
    assert converted(unit, quantity) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "quantity", "cause"),
    [
        ("", ParameterUnits("sink_use_equals", True, "kW"), "`unit: kW` or `unit: kWh`"),
        ("m3", ParameterUnits("sink_use_equals", True, "kW"), "converts to kW"),
        ("kVA", ParameterUnits("sink_use_equals", True, "kW"), "a power or an energy"),
        ("therms", ParameterUnits("sink_use_equals", True, ""), "`unit_of_power: kW`"),
        ("kW", ParameterUnits("cost_flow_out", False, "kW"), "a price"),
        ("g/kWh", ParameterUnits("cost_flow_out", False, "kW"), "`unit_of_co2: kg`"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(unit, quantity, cause):
    with pytest.raises(InputError, match=cause):
        converted(unit, quantity)
