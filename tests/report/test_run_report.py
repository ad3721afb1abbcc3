"""The page for a user's own run."""

import numpy as np
import pytest

from calliope_ext import InputError, Result, Summary, read_model, read_result
from calliope_ext.report import write_run_report
from calliope_ext.report.charts.loads import load_shares
from calliope_ext.report.energy import by_period
from tests.cases import CONVEX, Cases, cost, of, sized
from tests.report.pages import ODD, Read


def run(cases, analysed=False):
    folder = cases.folder / "out"
    result = read_model(cases.write()).fit().solve(gap=0)
    result.save(folder, report=analysed, expost=result.expost({"fuel": 1}) if analysed else None)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Half-hour steps at loads of 0, 30, 80 and 100%, and a tech too dear to build."""
    cases = Cases(tmp_path_factory.mktemp("run"), step="30min")
    cases.model["config"]["init"]["name"] = ODD
    dear = {"cost_flow_cap": cost(1e6, "heat"), "cost_depreciation_rate": cost(1)}
    cases.tech("spare", CONVEX, flow_cap_max=of("heat", 100), **dear)
    cases.add("boiler", CONVEX, [0, 15, 40, 50], beside={"spare": None}, **sized(100))
    cases.model["techs"]["boiler"]["name"] = ODD
    return run(cases, analysed=True)


@pytest.fixture(scope="module")
def page(folder):
    assert (folder / "results.xlsx").exists()
    return Read(folder / "report.html")


def test_the_design_and_its_costs(page):
    assert [(row["Tech"], row["Size"]) for row in page.tables["plant"]] == [(ODD, "100")]
    assert {row["Tech"]: row["Gives"] for row in page.tables["balance"]}[ODD] == "105"
    assert "Yearly cost689,850" in page.text  # (55 + 110 + 150) / 2 in two hours
    assert "Objective157.5" in page.text
    assert "True cost157.5" in page.text
    assert "fuel at 1 (given)" in page.text


def test_an_unbuilt_unit_is_named_and_has_no_loads(page):
    assert "Not built: spare." in page.text
    assert "not built" in page.charts["operating_points"]
    assert "spare" not in page.charts["loads"]


def test_dispatch_is_power_and_balances(folder):
    flows = read_result(folder).balances
    assert flows["heat"]["tech", "boiler"].tolist() == pytest.approx([0, 30, 80, 100])
    assert flows["fuel"]["tech", "boiler"].tolist() == pytest.approx([0, -55, -110, -150])
    assert all(np.allclose(power.sum(axis=1), 0) for power in flows.values())


def test_off_and_full_load_are_counted_apart(folder):
    shares = load_shares(read_result(folder), "boiler")
    assert {band: share for band, share in enumerate(shares) if share} == dict.fromkeys(
        (0, 4, 9, 11), 0.25
    )


def test_names_stay_text(page):
    assert "b" not in page.tags
    assert all(ODD in page.charts[name] for name in ("operating_points", "dispatch", "loads"))


def test_the_page_needs_no_other_file(page):
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert not page.tags & {"script", "link"}


def test_typical_days_count_with_their_weights(tmp_path):
    cases = Cases(tmp_path, step="12h")
    cases.add("unit", CONVEX, [12 * load for load in (30, 80, 1, 1, 100, 0)], **sized(100))
    days = ["2030-01-01", "2030-01-02", "2030-01-03"]
    cases.model["config"]["init"]["time_cluster"] = "typical_day"
    cases.model["data_definitions"] = {
        "typical_day": {"data": [days[0], days[0], days[2]], "index": days, "dims": "datesteps"},
        "cyclic_storage": False,
    }
    folder = run(cases)
    page = Read(write_run_report(folder))
    assert "typical days" in page.text
    assert {"01 Jan", "03 Jan"} < set(page.charts["dispatch"])
    assert load_shares(read_result(folder), "unit")[[0, 4, 9, 11]] * 6 == pytest.approx(
        [1, 2, 2, 1]
    )
    assert {row["Tech"]: row["Gives"] for row in page.tables["balance"]}["unit"] == "3,840"
    by_day = by_period(read_result(folder))["heat"]["tech", "unit"]
    assert by_day.tolist() == pytest.approx([12 * 110, 12 * 110, 12 * 100])


def test_operate_mode_shows_the_given_capacities(tmp_path):
    cases = Cases(tmp_path)
    cases.model["config"]["init"]["mode"] = "operate"
    cases.model["config"]["build"] = {"operate": {"window": "2h", "horizon": "2h"}}
    cases.add("unit", CONVEX, [0, 30, 80, 100], flow_cap=of("heat", 100))
    page = Read(write_run_report(run(cases)))
    assert "Existing plant: unit (100)." in page.text and "Capex" not in page.text
    assert "Yearly cost689,850" in page.text  # 315 in four hours
    assert "calliope-partload expost" in page.text


@pytest.mark.parametrize("status", ["shape_refused", "infeasible", "no_solution"])
def test_a_run_without_a_schedule_shows_its_reason(tmp_path, status):
    Result(None, (), Summary(status, reason=f"`boiler` bends {ODD}")).save(tmp_path)
    page = Read(write_run_report(tmp_path))
    assert f"boiler bends {ODD}" in page.text
    assert not page.charts


def test_a_folder_without_a_run_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"summary\.json does not exist"):
        write_run_report(tmp_path)


@pytest.mark.filterwarnings("error::calliope_ext.PartLoadWarning")  # 2 kWh a kg is no marvel
def test_a_carrier_in_its_own_unit_is_never_mixed_with_energy(tmp_path):
    cases = Cases(tmp_path)
    cases.model["data_definitions"] = {"unit_of_power": "kW", "unit_of_fuel": "kg"}
    cases.tech("plain", None, flow_out_eff=10)
    series = cases.folder / "weather.csv"
    series.write_text("time,capacity,fuel\n2030-01-01 00:00,0.5,2\n2030-01-01 01:00,1,1\n")
    curve = "points: {load: [0.2, 1], fuel: [0.1, 0.5]}\nmultipliers: weather.csv\n"
    cases.add("unit", curve, [20, 80], **sized(100))
    cases.node("other", [30, 30], plain=None)
    page = Read(write_run_report(run(cases)))

    plain, unit = (list(row.values())[2:] for row in page.tables["efficiency"])
    assert plain == ["heat (kWh)", "fuel (kg)", "10", *"––––"]
    assert unit[2:] == ["1.67", "1", "2", "50.0%", "100.0%"]  # 100 kWh from 20 + 40 kg
    grid = next(row for row in page.tables["balance"] if row["Tech"] == "grid")
    assert (grid["Gives"], grid["Gives: unit"], grid["Peak: unit"]) == ("66", "kg", "kg/h")
    assert "counted in another unit: fuel" in page.text
    assert "demand: 110 kW on 1 January at 01:00" in page.charts["peak_days"]


def test_a_model_in_which_nothing_flows_or_costs_has_a_report(tmp_path):
    cases = Cases(tmp_path)
    del cases.model["techs"]["grid"]["cost_flow_out"]
    cases.add("unit", CONVEX, [0, 0], **sized(100))
    assert "Yearly cost0" in Read(write_run_report(run(cases))).text


def test_a_run_to_a_true_gap_shows_no_fit(tmp_path):
    cases = Cases(tmp_path)
    cases.add("unit", CONVEX, [30, 80], **sized(100))
    read_model(cases.write()).fit().solve(true_gap=0.01).save(tmp_path / "out", report=True)
    page = Read(tmp_path / "out/report.html")
    assert "Cost and proof are for the true curves" in page.text and "True gap" in page.text
    assert "Objective165over the horizon, on the true curves" in page.text
    assert "Fit in the solve" not in page.charts["operating_points"]
    assert "fits" not in page.tables and "+NL" not in page.text
