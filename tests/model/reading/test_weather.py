"""One weather file gives curves their outdoor temperatures, and PV its yield."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from calliope_ext import InputError, read_model
from calliope_ext.errors import Note, PartLoadWarning
from calliope_ext.tables.weather import SolarKeys, Weather, hours_over
from tests.cases import Cases, cost_at, sized, supply

PUMP = "Outdoor air (°C),-10,10\nHeating capacity (kW),10,10\nCOP,2,4\n"
TWO_WAYS = "Load,Outdoor (°C),Supply (°C),COP\n" + "".join(
    f"1,{outdoor},{water},{cop}\n"
    for outdoor, water, cop in [(-10, 35, 4), (10, 35, 8), (-10, 55, 2), (10, 55, 4)]
)


def write_epw(path, temperature, direct=0, diffuse=0, days=("2001-01-01", "2001-01-02")):
    """A site on the equator and at Greenwich. `temperature` is a function of the hour's start."""
    head = ["LOCATION,Town,,,TMY,0,0.0,0.0,0.0,0", *["COMMENTS"] * 7]
    rows = []
    for day in days:
        for time in pd.date_range(day, periods=24, freq="h"):
            light = [diffuse, direct, diffuse] if 6 <= time.hour < 18 else [0, 0, 0]
            fields = [temperature(time), 0, 50, 101325, 0, 0, 0, *light, 0, 0, 0, 0, 0, 1]
            rows.append(
                f"{time:%Y,%m,%d},{time.hour + 1},0,?,{','.join(map(str, fields + [0] * 13))}"
            )
    path.write_text("\n".join([*head, *rows]))
    return Weather(path)


def test_weather_is_laid_over_any_year_by_month_day_and_hour(tmp_path):
    days = ("1987-02-28", "1999-03-01")
    weather = write_epw(tmp_path / "a.epw", lambda t: t.month + t.hour / 100, days=days)
    hours = pd.DatetimeIndex(["2032-02-28 05:00", "2032-02-29 23:00", "2032-03-01 00:00"])
    assert weather.temperatures(hours)["outdoor"].tolist() == [2.05, 2.23, 3]
    with pytest.raises(InputError, match="no `temp_air` for 2032-03-02 05:00"):
        weather.temperatures(hours + pd.Timedelta(days=3))


def test_a_colder_year_is_one_key_and_only_the_hard_side_of_a_datasheet_is_warned_of(tmp_path):
    write_epw(tmp_path / "a.epw", lambda t: 14 if t.hour else -6)
    cases = Cases(tmp_path)
    (tmp_path / "pump.csv").write_text(PUMP.replace("(kW),10", "(kW),5"), "utf-8")
    cases.tech("pump", None, part_load_curve="pump.csv", **sized(100))
    cases.node("site", [40, 40], pump=None)
    cases.model["data_definitions"] = {"weather": "a.epw"}
    path, key = cases.write(), "data_definitions.weather_warming"
    with pytest.warns(Note, match="1 of 2 values lie outside .* errs on the safe side"):
        read_model(path)
    named = r"a.epw, 14 K colder, .* 1 of 2 values lie outside the range of pump.csv .* there\.$"
    with pytest.warns(PartLoadWarning, match=named):
        colder = read_model(path, overrides={key: -14})
    assert cost_at(colder.fit().solve(gap=0), "site") == pytest.approx(40 / 2 + 40 / 3)
    with pytest.raises(InputError, match="`weather_warming` is `3 K`"):
        read_model(path, overrides={key: "3 K"})


def test_the_wet_bulb_is_that_of_a_psychrometric_chart(tmp_path):
    weather = write_epw(tmp_path / "a.epw", lambda _: 30)
    (wet,) = weather.temperatures(pd.DatetimeIndex(["2030-01-01"]))["wet bulb"]
    assert wet == pytest.approx(22.0, abs=0.4)


def test_pv_follows_the_sun(tmp_path):
    weather = write_epw(tmp_path / "a.epw", lambda _: -3, direct=1000, days=["2001-03-21"])
    hours = hours_over(pd.Timestamp("2030-03-21"), pd.Timestamp("2030-03-22"))
    flat, east = (
        weather.solar_yield(SolarKeys(tilt=tilt, azimuth=90), hours).values for tilt in (0, 60)
    )
    # At the equinox the sun is 6° from the zenith at 12:30, and warms the cells to about 26 °C.
    assert flat[12] == pytest.approx(np.cos(np.radians(6)) * 0.86 * 0.96, rel=0.02)
    assert not flat[:6].any() and not flat[18:].any()
    assert east.argmax() in (7, 8) and not east[15:].any() > 0.1


@pytest.mark.parametrize(
    ("text", "cause"),
    [("time,temperature\n", "no EPW file"), ("LOCATION,Town\n" * 20, "cannot be read as an EPW")],
)
def test_another_kind_of_file_is_refused(tmp_path, text, cause):
    (tmp_path / "a.epw").write_text(text)
    with pytest.raises(InputError, match=cause):
        Weather(tmp_path / "a.epw").temperatures(pd.DatetimeIndex(["2030-01-01"]))


def test_one_override_gives_every_curve_and_pv_another_years_weather(tmp_path):
    write_epw(tmp_path / "mild.epw", lambda t: 10 if t.hour < 12 else 0, diffuse=500)
    write_epw(tmp_path / "cold.epw", lambda _: -10)
    (tmp_path / "pump.csv").write_text(PUMP, "utf-8")
    (tmp_path / "two.csv").write_text(TWO_WAYS, "utf-8")
    cases = Cases(tmp_path, step="12h")
    cases.model["data_definitions"] = {"weather": "mild.epw"}
    curves = {
        "table": "table: pump.csv",
        "supply_given": "{table: two.csv, conditions: {supply: 55}}",
        "own_conditions": "{table: pump.csv, conditions: -10}",
    }
    for name, curve in curves.items():
        cases.add(name, curve, [120, 120], **sized(10))
    cases.tech("bare", None, part_load_curve="pump.csv", **sized(10))
    cases.node("bare", [120, 120], bare=None)
    solar = {"solar": {"tilt": 0, "azimuth": 180}}
    cases.model["techs"] |= {
        "pv": supply("heat", 0) | {"source_use_max": solar, **sized(2)},
        "backup": supply("heat", 1),
    }
    cases.node("roof", [100, 100], pv=None, backup=None)
    path = cases.write()

    mild = read_model(path).fit().solve(gap=0)
    for node in ("table", "supply_given", "bare"):
        assert cost_at(mild, node) == pytest.approx(120 / 4 + 120 / 3)
    assert cost_at(mild, "own_conditions") == pytest.approx(120)
    assert 200 - cost_at(mild, "roof") == pytest.approx(2 * 12 * 0.5 * 0.86 * 0.96, rel=0.1)
    cold = read_model(path, overrides={"data_definitions.weather": "cold.epw"}).fit().solve(gap=0)
    assert [cost_at(cold, node) for node in ("bare", "supply_given", "roof")] == pytest.approx(
        [120, 120, 200]
    )


def test_pvlib_is_imported_only_when_it_is_needed():
    script = "import sys, calliope_ext.tables.weather; print('pvlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
