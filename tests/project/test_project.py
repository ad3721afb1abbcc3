"""One design for several periods and scenarios, against enumeration and closed forms."""

import json
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from calliope_ext import compare, read_model, read_result
from calliope_ext.errors import InputError, PartLoadWarning
from tests.cases import Cases, cost, of, supply
from tests.folders import command, contents
from tests.project import works
from tests.project.works import PERIODS, PROJECT, TO_A_YEAR

YEARS = range(2027, 2037)


def sizes(result):
    return tuple(result.design.set_index("tech").capacity[["boiler", "pump"]])


def payments(boiler, pump):
    """From 2026. The boiler is bought for 2029 and 2034, and ends with 2 of its 5 years left."""
    paid = np.array([0, *(works.running(boiler, pump, year)[0] for year in YEARS)])
    paid[[0, 10]] += works.CAPEX["pump"] * pump * np.array([1, -10 / 20])
    paid[[2, 7, 10]] += works.CAPEX["boiler"] * boiler * np.array([1, 1, -2 / 5])
    return paid


def test_the_design_and_every_case_equal_enumeration(folder, best, design):
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert min(design) > 0 and sizes(best) == pytest.approx(design)
    expected = works.objective(*design)
    assert [summary[key] for key in ("objective", "bound", "true_cost")] == pytest.approx(
        [expected] * 3, rel=1e-5
    )
    discounts = sum(map(works.discount, YEARS))
    assert summary["present_cost"] == pytest.approx(expected * TO_A_YEAR * discounts)
    cases = iter(summary["cases"])
    for period in PERIODS:
        for scenario, probability in PROJECT["scenarios"].items():
            case = next(cases)
            assert (case["period"], case["scenario"]) == (period.start, scenario)
            assert case["weight"] == pytest.approx(probability * works.weight(period))
            assert case["objective"] == pytest.approx(works.case_cost(*design, period, scenario))
            assert read_result(folder / case["run"]).summary.objective == case["objective"]


def test_cash_flows_and_co2_equal_their_closed_forms(folder, best, design):
    assert best.cash_flows.total.tolist() == pytest.approx(payments(*design))
    co2 = [works.running(*design, year)[1] for year in YEARS]
    assert best.life_total("co2") == pytest.approx(sum(co2))
    cold = sum(works.weight(one) * works.case_cost(*design, one, "cold") for one in PERIODS)
    assert best.by_scenario.annual_cost["cold"] == pytest.approx(cold * TO_A_YEAR)

    sheets = pd.read_excel(folder / "results.xlsx", None)
    present = payments(*design) * 1.05 ** -np.arange(11)
    assert sheets["Cash flows"]["Present value"].tolist() == pytest.approx(present)
    assert sheets["Other classes by year"]["CO₂"].tolist() == pytest.approx(co2)
    assert sheets["Events"][["Year", "Event", "Plant"]].to_numpy().tolist() == [
        [2027, "Built", "pump"],
        [2027, "Stands", "old"],
        [2029, "Built", "boiler"],
        [2032, "Retired", "old"],
        [2034, "Bought again", "boiler"],
    ]


def test_a_held_design_is_compared_by_its_cash_flows_year_by_year(fitted, best, design, tmp_path):
    held = pd.DataFrame({"tech": ["boiler", "pump"], "capacity": [50, 120]})
    today = fitted.solve(gap=0, project=PROJECT, design=held)
    assert today.summary.objective == pytest.approx(works.objective(50, 120))
    with pytest.warns(PartLoadWarning, match="estimates"):
        comparison = compare({"today": today, "best": best})
    own = comparison.runs.loc["best"]
    gains = payments(50, 120) - payments(*design)
    assert own.cash_flows == pytest.approx(gains, abs=1e-3)
    assert own.npv == pytest.approx(gains @ 1.05 ** -np.arange(11))
    assert (own.verdict, own.differences) == ("cheaper", [])
    comparison.save(tmp_path)
    flows = pd.read_excel(tmp_path / "compare.xlsx", "Cash flows")
    assert flows.iloc[:, 0].tolist() == [2026, *YEARS]

    with pytest.raises(InputError, match=r"is for any year.*the same `--project`"):
        compare({"today": today, "one": best.runs[0]})


def test_other_periods_are_no_other_prices_but_other_paths_are_named(fitted, best):
    scenarios = {"scenarios": {"base": 1}, "periods": [2035]}
    other = fitted.solve(gap=0, project=PROJECT | scenarios, start=best)
    dearer = fitted.solve(gap=0, project=PROJECT | scenarios | {"paths": {}}, start=other)
    with pytest.warns(PartLoadWarning):
        runs = compare({"other": other, "best": best, "dearer": dearer}).runs
    assert runs.differences["best"] == ["the project's `scenarios`"]
    assert runs.differences["dearer"] == ["the project's `paths`"]


def test_a_held_design_that_is_too_small_misses_only_where_it_must(fitted):
    small = pd.DataFrame({"tech": ["boiler", "pump"], "capacity": [50, 60]})
    with pytest.warns(PartLoadWarning, match="2032 to 2036 under `cold`"):
        result = fitted.solve(gap=0, project=PROJECT, design=small)
    missed = {run.name: run.unmet.energy.sum() for run in result.runs if len(run.unmet)}
    assert missed == pytest.approx({"2032-cold": 10, "2032-freeze": 40})
    assert not result.meets_demand


def test_a_true_gap_gives_the_same_design(fitted, design):
    result = fitted.solve(true_gap=1e-5, project=PROJECT)
    assert result.summary.true_cost == pytest.approx(works.objective(*design), rel=1e-4)
    assert result.summary.true_bound <= works.objective(*design) * (1 + 1e-6)


def test_a_front_caps_the_co2_of_the_whole_life(site, design, tmp_path):
    words = "--project", site.with_name("project.yaml"), "--points", 3, "--gap", 0
    done = command("front", site, *words, "-o", tmp_path)
    assert done.exit_code == 0 and "over 10 years" in done.output
    points = pd.read_csv(tmp_path / "front.csv")
    assert points.amount.iloc[-1] == pytest.approx(sum(works.running(*design, y)[1] for y in YEARS))
    assert points.amount.tolist() == pytest.approx(np.linspace(*points.amount.iloc[[0, -1]], 3))
    assert points.amount.is_monotonic_increasing and points.objective.is_monotonic_decreasing
    assert points.amount[0] < 0.9 * points.amount[2]
    assert read_result(tmp_path / points.run[1]).life_total("co2") == pytest.approx(points.cap[1])


def test_a_killed_solve_leaves_a_checkpoint_of_every_case(fitted, tmp_path):
    class Killed(BaseException):
        pass

    def kill(step):
        if step.stage == "done":
            raise Killed(step.objective)

    with pytest.raises(Killed) as killed:
        fitted.solve(gap=0, project={"years": [2027, 2030]}, folder=tmp_path, on_progress=kill)
    kept = read_result(tmp_path)
    assert kept.summary.status == "checkpoint" and len(kept.runs) == 2
    assert command("expost", tmp_path).exit_code == 0
    cases = read_result(tmp_path).cases
    assert cases.objective @ cases.weight == pytest.approx(killed.value.args[0])


def test_another_run_replaces_the_cases_and_no_file_of_the_users(site, folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    (out / "cases/2027-cold/notes.txt").write_text("mine")
    assert command("expost", out / "cases/2029-base").exit_code == 0
    (tmp_path / "short.yaml").write_text("years: [2027, 2028]")
    assert command("run", site, "--project", tmp_path / "short.yaml", "-o", out).exit_code == 0
    kept = {name.rpartition("/")[0] for name in contents(out / "cases") if "/." not in name}
    assert kept == {"2027", "2027-cold"}
    assert (out / "cases/2027-cold/notes.txt").read_text() == "mine"


def test_years_of_plant_are_refused_without_a_project(fitted, tmp_path):
    for step in fitted.solve, lambda: fitted.write(tmp_path / "prepared.yaml"):
        with pytest.raises(InputError, match=r"`build_year` or `retire_year` of .*--project FILE"):
            step()


def test_all_of_a_projects_faults_come_in_one_message(fitted):
    project = {
        "years": [2027, 2036],
        "scenarios": {"base": 0.7, "clod": 0.2},
        "paths": {"monetry": {"grid": 0.1}, "co2": {"main": 0.1, "grid": {2030: 1, 2036: 0}}},
        "periods": [2050],
        "rates": 0.05,
    }
    with pytest.raises(InputError) as refusal:
        fitted.solve(project=project)
    said = [
        "add up to 0.9",
        "`clod`.*`cold`",
        "`monetry`",
        "`main`",
        "not cover",
        "2050",
        "`rates`",
    ]
    assert [text for text in said if not re.search(text, str(refusal.value))] == []
    for keys, text in [
        ({"years": [2036, 2027]}, "out of order"),
        ({"years": [2000, 2199], "periods": list(range(2001, 2199))}, "too many cases"),
    ]:
        with pytest.raises(InputError, match=text):
            fitted.solve(project=keys)


def pair_of_boilers(folder, **keys):
    cases = Cases(folder)
    bought = {"cost_flow_cap": cost(4380, "heat"), "lifetime": 1}
    cases.tech("boiler", "load,fuel\n0.2,0.4\n1,1.2\n", part_load_machines=2, **bought | keys)
    cases.node("site", [50, 100], boiler=None)
    return cases


def test_a_project_in_which_nothing_changes_is_the_ordinary_run(tmp_path):
    cases = pair_of_boilers(tmp_path)
    cases.model["overrides"] = {"same": {"techs.boiler.name": "Boiler"}}
    fitted = read_model(cases.write()).fit()
    project = {
        "years": [2027, 2046],
        "rate": 0,
        "periods": 2030,
        "scenarios": {"base": 0.4, "same": 0.6},
    }
    with warnings.catch_warnings(action="ignore"):  # the limit on size is derived
        objectives = [fitted.solve(gap=0, project=one).summary.objective for one in (None, project)]
    assert objectives == pytest.approx([100 + 1.2 * 150] * 2)


def test_scenarios_that_disagree_on_the_design_are_weighted_or_refused(tmp_path):
    cases = pair_of_boilers(tmp_path, flow_cap_max=of("heat", 200))
    cases.model["overrides"] = {
        "dear": {"techs.boiler.cost_flow_cap.data": 3 * 4380},
        "small": {"techs.boiler.flow_cap_max.data": 150},
    }
    fitted = read_model(cases.write()).fit()
    with pytest.warns(PartLoadWarning, match="differ in the `cost_flow_cap` of `boiler`"):
        result = fitted.solve(gap=0, project={"scenarios": {"base": 0.5, "dear": 0.5}})
    assert result.summary.objective == pytest.approx(200 + 1.2 * 150)
    with pytest.raises(InputError, match="disagree on the `flow_cap_max` of `boiler`"):
        fitted.solve(project={"scenarios": {"base": 0.5, "small": 0.5}})


def test_n_plus_1_holds_in_each_period_and_a_path_scales_the_tariff(tmp_path):
    """Once the spare has retired, each of the two boilers must carry 120 alone."""
    cases = pair_of_boilers(tmp_path, flow_cap_max=of("heat", 400))
    spare = {"flow_cap_min": 60, "flow_cap_max": 60, "firm_share": 1, "retire_year": 2028}
    cases.model["techs"]["spare"] = supply("heat", 50) | spare
    tariff = {"energy": [{"price": 1}], "demand": [{"price": 744 / 2}]}
    cases.model["techs"]["grid"] = {"base_tech": "supply", "carrier_out": "fuel", "tariff": tariff}
    cases.model["nodes"]["site"]["techs"]["spare"] = None
    cases.model["nodes"]["site"]["firm_demand"] = of("heat", 120)
    project = {"years": [2027, 2028], "rate": 0, "paths": {"monetary": {"grid": 0.5}}}
    result = read_model(cases.write()).fit().solve(gap=0, project=project)
    bill = (0.2 * 120 + 50) + 2 * (0.2 * 120 + 100)
    assert result.cases.objective.tolist() == pytest.approx([240 + bill, 240 + 1.5 * bill])
    assert [run.bill.cost.sum() for run in result.runs] == pytest.approx([bill, 1.5 * bill])
    assert result.reserve.left.tolist() == pytest.approx([120])


def test_the_design_grows_for_the_case_that_the_true_curves_find_short(tmp_path):
    """The fit's chord gives 0.5 of steam at half load, and the curve 0.4."""
    cases = Cases(tmp_path)
    curve = "load,fuel,steam\n0,0,0\n0.5,1,0.4\n1,2,1\n"
    keys = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
    limits = {"flow_cap_min": of("heat", 100), "flow_cap_max": of("heat", 100)}
    cases.tech(
        "chp", curve, part_load_breakpoints=2, part_load_method="equidistant", **keys, **limits
    )
    cases.model["techs"]["kettle"] = supply("steam", 0) | {
        "cost_flow_cap": cost(4380),
        "lifetime": 1,
    }
    cases.model["techs"]["process"] = {"base_tech": "demand", "carrier_in": "steam"}
    cases.node("site", [50, 50], chp=None, kettle=None, process=None)
    cases.demand["site", "process"] = [55, 55]
    cases.model["overrides"] = {"busy": {"nodes.site.techs.process.sink_use_equals": 70}}
    project = {"scenarios": {"base": 0.9, "busy": 0.1}}
    with pytest.warns(PartLoadWarning, match="kettle"):
        result = read_model(cases.write()).fit().solve(gap=0, project=project)
    assert result.design.set_index("tech").capacity["kettle"] == pytest.approx(30, rel=1e-4)
    assert result.summary.objective == pytest.approx(20 + 200)
    assert result.summary.true_cost == pytest.approx(30 + 200, rel=1e-4)
