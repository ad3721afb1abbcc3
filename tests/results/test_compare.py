"""Comparisons of a site that wants 100 kW of heat for two steps of 438 hours.

A year of a kW from the old boiler costs 876 and gives off 1,752 kg. A kW of `solar` costs 5,000
and lasts 10 years, up to 40 kW. One of `wind` costs 12,000, up to 50 kW. Interest is 5%.
"""

import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from calliope_ext import InputError, compare, read_model, read_result
from calliope_ext.cli import main
from tests.cases import Cases, cost, during, of, sized
from tests.results.test_finance import annuity

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")

SOLAR = 5000 / annuity(0.05, 10)
CLASSES = ["monetary", "co2"]


def both(money, co2):
    return {"data": [money, co2], "index": CLASSES, "dims": "costs"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("heat"), "438h")
    cases.tech("old", None, flow_cap_max=of("heat", 100))
    techs = cases.model["techs"]
    techs["grid"]["cost_flow_out"] = both(0.1, 0.2)
    for name, price, most in [("solar", 5000, 40), ("wind", 12000, 50)]:
        techs[name] = {"base_tech": "supply", "carrier_out": "heat", "lifetime": 10}
        techs[name] |= {"cost_flow_cap": cost(price), "flow_cap_max": most}
    techs["solar"]["name"] = "=1+1 <b>"
    cases.node("site", [43800, 43800], old=None, solar=None, wind=None)
    cases.model["data_definitions"] = {
        "cost_interest_rate": cost(0.05),
        "objective_cost_weights": both(1, 0),
        "currency": "€",
        "unit_of_co2": "kg",
    }
    return cases.write()


@pytest.fixture(scope="module")
def heat(path):
    return read_model(path).fit()


@pytest.fixture(scope="module")
def runs(heat, path):
    def held(name, **sizes):
        design = pd.DataFrame({"tech": list(sizes), "capacity": list(sizes.values())})
        return heat.solve(gap=0, design=design, folder=path.parent / name)

    return {
        "today": held("today", solar=0, wind=0),
        "=best": held("=best", wind=0),
        "small": held("small", solar=0, wind=20, old=50),
        "wind": held("wind", solar=0, wind=20),
    }


def one_line(comparison):
    return comparison.describe().replace("\n", " ")


def invoke(*args):
    done = CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def test_compare_gives_the_closed_forms_in_all_three_files(runs, path, tmp_path):
    today, best, small = (path.parent / name for name in ("today", "=best", "small"))
    said = invoke("compare", best, small, "--baseline", today, "--years", 15, "-o", tmp_path)
    assert "estimates: 10 times its own" in said

    data = json.loads((tmp_path / "compare.json").read_text())
    baseline, best, small = data["runs"]
    assert (data["years"], data["rate"]) == (15, 0.05)
    assert [baseline[key] for key in ("name", "saving", "npv", "irr")] == ["today", 0, 0, None]

    def value(rate):
        return 40 * (
            876 * annuity(rate, 15) - 5000 * (1 + (1 + rate) ** -10 - (1 + rate) ** -15 / 2)
        )

    expected = {
        "capex": 40 * 5000,
        "annual_cost": 60 * 876 + 40 * SOLAR,
        "saving": 40 * (876 - SOLAR),
        "payback_years": 5000 / 876,
        "discounted_payback_years": 6 + (5000 / 876 - annuity(0.05, 6)) * 1.05**7,
        "npv": value(0.05),
        "horizon_saving": 4 * (876 - SOLAR),
        "estimate": True,
    }
    assert {key: best[key] for key in expected} == pytest.approx(expected)
    assert value(best["irr"]) == pytest.approx(0, abs=1e-3)
    assert best["other_classes"] == pytest.approx({"co2": 60 * 1752})
    assert (best["verdict"], small["unmet_energy"]) == ("cheaper", pytest.approx(30 * 8760))

    book = openpyxl.load_workbook(tmp_path / "compare.xlsx")
    header, _, row, last = book["Summary"].iter_rows()
    names = [cell.value for cell in header]
    assert names[2:4] == ["Yearly cost (€)", "Unmet heat"]
    assert row[names.index("NPV (€)")].value == pytest.approx(expected["npv"])
    assert (row[0].value, row[0].data_type, last[3].value) == ("=best", "s", pytest.approx(262800))
    assert all(c.data_type != "f" for sheet in book for line in sheet.iter_rows() for c in line)
    page = (tmp_path / "compare.html").read_text("utf-8")
    assert "modelled, <code>=best</code> costs €913.9 less" in page
    assert "that is proven. For a year, that is an estimated €9,139." in page
    facts = ["€200,000", "Saved in operation, estimated", "€35,040", "€25,901", "5.7 years"]
    assert [fact for fact in facts if fact not in page] == []
    assert "=1+1 &lt;b&gt;" in page and "<b>" not in page


def test_the_models_own_terms_make_the_npv_the_savings_present_value(runs):
    best = compare(runs, baseline="today").runs.loc["=best"]
    assert best.npv == pytest.approx(best.saving * annuity(0.05, 10))


def test_a_saving_inside_the_baselines_gap_is_not_proven(runs):
    today = runs["today"]
    loose = replace(today, summary=replace(today.summary, bound=today.summary.objective - 1000))
    found = compare({"today": loose, "best": runs["=best"]})
    assert found.runs.saving_least["best"] == pytest.approx(40 * (876 - SOLAR) - 10_000)
    assert "inside the gaps" in one_line(found)


def test_what_cannot_be_compared_is_refused(runs, path):
    for terms, cause in [({"rate": 5}, "5% is 0.05"), ({"years": 0}, "whole number")]:
        with pytest.raises(InputError, match=cause):
            compare(runs, **terms)
    with pytest.raises(InputError, match="at least one other run"):
        compare([path.parent / "today"], baseline=path.parent / "today")


def changed(run, **inputs):
    """A stored run with other inputs."""
    other = read_result(run)
    for name, change in inputs.items():
        other.model.inputs[name] = change(other.model.inputs)
    return replace(other, name="other")


def test_every_input_that_differs_is_named_and_a_held_size_is_none(runs, path):
    def on_wind(inputs):
        return xr.DataArray([7.0], {"techs": ["wind"]})

    other = changed(
        path.parent / "=best",
        sink_use_equals=lambda inputs: 1.001 * inputs.sink_use_equals,
        cost_flow_out=lambda inputs: (
            inputs.cost_flow_out * xr.DataArray([1, 0.5], {"costs": CLASSES})
        ),
        cost_interest_rate=lambda inputs: 2 * inputs.cost_interest_rate,
        own_price=on_wind,
    )

    found = compare({"today": runs["today"], "best": runs["=best"], "other": other})

    assert found.runs.differences["best"] == []
    assert found.runs.differences["other"] == [
        "`cost_flow_out` of `grid`",
        "`cost_interest_rate`",
        "`own_price` of `wind`",
        "`sink_use_equals` of `demand`",
    ]
    assert "also differ in their inputs: `cost_flow_out` of `grid`" in one_line(found)


def test_runs_of_different_horizons_get_no_verdict(runs, path):
    other = changed(path.parent / "=best", timestep_weights=lambda i: 2 * i.timestep_weights)
    row = compare({"today": runs["today"], "other": other}).runs.loc["other"]
    assert pd.isna(row.verdict) and not row.proven and row.differences == ["the timesteps"]


@pytest.mark.parametrize("baseline", ["today", "small"])
def test_a_run_that_misses_demand_gets_no_verdict_and_no_finance(runs, baseline, tmp_path):
    found = compare({name: runs[name] for name in ("today", "small")}, baseline=baseline)
    found.save(tmp_path)

    row = json.loads((tmp_path / "compare.json").read_text("utf-8"))["runs"][1]
    withheld = [
        "verdict",
        "saving_least",
        "npv",
        "irr",
        "payback_years",
        "discounted_payback_years",
    ]
    assert [row[key] for key in withheld] == [None] * 6 and not row["proven"]
    assert "`small` misses its demand" in one_line(found)
    page = (tmp_path / "compare.html").read_text("utf-8")
    assert "proven cheaper" not in page and "proven dearer" not in page
    assert "Net present value" not in page


def test_missing_a_design_day_of_weight_0_is_missing_demand(tmp_path):
    cases = Cases(tmp_path)
    cases.add("site", None, [100, 300], lifetime=10, cost_flow_cap=cost(100, "heat"))
    cases.model["data_definitions"] = {"timestep_weights": during([8760, 0])}
    fitted = read_model(cases.write()).fit()
    too_small = pd.DataFrame({"tech": ["site"], "capacity": [100]})

    found = compare({"best": fitted.solve(gap=0), "small": fitted.solve(gap=0, design=too_small)})

    small = found.runs.loc["small"]
    assert small.saving == pytest.approx(200 * 100 / 10) and pd.isna(small.verdict)
    assert "200" in small.shortfalls[0] and "weight 0" in small.shortfalls[0]


@pytest.mark.parametrize("years", [10, 14, 25])
def test_plant_that_wears_out_before_it_has_paid_never_pays_back(runs, years):
    """Wind would take 12,000 / 876 = 13.7 years, and lasts 10."""
    wind = compare(runs, baseline="today", years=years).runs.loc["wind"]
    assert pd.isna(wind.payback_years) and pd.isna(wind.discounted_payback_years)


def test_a_residual_value_pays_nothing_back(runs):
    """After 5 years, solar has earned 4,380 of its 5,000, and is still worth 2,500."""
    best = compare(runs, baseline="today", years=5, rate=0).runs.loc["=best"]
    assert best.npv == pytest.approx(40 * 1880) and pd.isna(best.payback_years)


def test_a_tariff_a_curve_and_own_math_are_named_and_the_bill_is_split_by_charge(tmp_path):
    """Two hours of January take 125 kW of fuel, or 100 kW on the better curve."""
    cases = Cases(tmp_path)
    cases.add("site", "load,fuel\n0.5,0.625\n1,1.25\n", [100, 100], **sized(100))
    del cases.model["techs"]["grid"]["cost_flow_out"]
    cases.model["techs"]["grid"]["tariff"] = "tariff.yaml"
    cases.curve("better", "load,fuel\n0.5,0.5\n1,1\n")
    (tmp_path / "tariff.yaml").write_text("{energy: [{price: 0.1}], demand: [{price: 744}]}")
    (tmp_path / "cheaper.yaml").write_text("{energy: [{price: 0.1}], demand: [{price: 372}]}")
    (tmp_path / "own.yaml").write_text("parameters: {unused: {default: 0}}")
    overrides = {
        "techs.site.part_load_curve": "better.csv",
        "techs.grid.tariff": "cheaper.yaml",
        "config.init": {"math_paths": {"own": "own.yaml"}, "extra_math": ["own"]},
    }
    path = cases.write()
    results = {
        "before": read_model(path).fit().solve(gap=0),
        "after": read_model(path, overrides=overrides).fit().solve(gap=0),
    }

    found = compare(results)
    found.save(tmp_path / "out")

    after = found.runs.loc["after"]
    assert after.differences == [
        "the math `own`",
        "`tariff` of `grid`",
        "`part_load_curve` of `site`",
    ]
    by_charge = {"energy": 8760 * 25 * 0.1, "demand": 8760 * (125 - 100 / 2)}
    assert after.saving_by_charge == pytest.approx(by_charge)
    assert after.saving == pytest.approx(sum(by_charge.values()))
    assert "657,000" in (tmp_path / "out/compare.html").read_text("utf-8")
