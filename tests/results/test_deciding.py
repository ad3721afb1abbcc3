"""Comparisons and fronts of a site that wants 100 kW of heat for two steps of 438 hours.

A year of a kW from the old boiler costs 876 and gives off 1,752 kg. A kW of `solar` costs 5,000
and lasts 10 years, up to 40 kW. One of `wind` costs 12,000, up to 50 kW. Interest is 5%.
"""

import json
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, compare, cost_front, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.results.front import Point, undominated
from tests.cases import Cases, cost, of
from tests.results.test_finance import annuity

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")]

SOLAR, WIND = 5000 / annuity(0.05, 10), 12000 / annuity(0.05, 10)


def both(money, co2):
    return {"data": [money, co2], "index": ["monetary", "co2"], "dims": "costs"}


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
    }


def invoke(*args):
    done = CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def test_compare_gives_the_closed_forms_in_all_three_files(runs, path, tmp_path):
    today, best, small = (path.parent / name for name in runs)
    said = invoke("compare", best, small, "--baseline", today, "--years", 15, "-o", tmp_path)
    assert "scaled up 10 times" in said
    assert "`small`: 262,800 of heat a year goes unmet" in said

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
        "npv": value(0.05),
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
    assert "<code>=best</code> costs €9,139 a year less" in page
    assert "=1+1 &lt;b&gt;" in page and "<b>" not in page


def test_the_models_own_terms_make_the_npv_the_savings_present_value(runs):
    best = compare(runs, baseline="today").runs.loc["=best"]
    assert best.npv == pytest.approx(best.saving * annuity(0.05, 10))


def test_a_saving_inside_the_baselines_gap_is_not_proven(runs):
    today = runs["today"]
    loose = replace(today, summary=replace(today.summary, bound=today.summary.objective - 1000))
    found = compare({"today": loose, "best": runs["=best"]})
    assert found.runs.saving_least["best"] == pytest.approx(40 * (876 - SOLAR) - 10_000)
    assert "inside the gaps" in found.describe().replace("\n", " ")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sink_use_equals", "demand of `demand` is not"),
        ("cost_flow_out", "prices of `grid` are not"),
        ("timestep_weights", "The horizon is 73 days"),
    ],
)
def test_runs_of_other_inputs_are_compared_with_a_warning(runs, path, name, words):
    other = read_result(path.parent / "=best")
    other.model.inputs[name] = 2 * other.model.inputs[name]
    with pytest.warns(PartLoadWarning) as said:
        compare({"today": runs["today"], "other": other})
    assert sum("baseline's" in str(one.message) for one in said) == 1
    assert any(words in str(one.message) for one in said)


def test_what_cannot_be_compared_or_traced_is_refused(runs, heat, path):
    for terms, cause in [({"rate": 5}, "5% is 0.05"), ({"years": 0}, "whole number")]:
        with pytest.raises(InputError, match=cause):
            compare(runs, **terms)
    with pytest.raises(InputError, match="at least one other run"):
        compare([path.parent / "today"], baseline=path.parent / "today")
    with pytest.raises(InputError, match="Did you mean `co2`"):
        cost_front(heat, "c02")


def test_a_front_has_even_caps_and_the_price_of_wind(path, tmp_path):
    invoke("front", path, "--cost", "co2", "--points", 3, "--gap", 0, "-o", tmp_path)
    front = pd.read_csv(tmp_path / "front.csv")
    winds = [50, 25, 0]
    costs = [((60 - kw) * 876 + 40 * SOLAR + kw * WIND) / 10 for kw in winds]
    assert front.amount.tolist() == pytest.approx([(60 - kw) * 175.2 for kw in winds])
    assert front.objective.tolist() == front.bound.tolist() == pytest.approx(costs)
    assert front.price[:2].tolist() == pytest.approx([(WIND - 876) / 1752] * 2)
    designs = [pd.read_csv(tmp_path / run / "design.csv", index_col="tech") for run in front.run]
    assert [design.capacity["wind"] for design in designs] == pytest.approx(winds, abs=1e-4)
    assert "€0.387 for each kg saved" in (tmp_path / "front.html").read_text("utf-8")


def test_no_point_is_left_that_another_beats():
    def point(name, cap, amount, objective, bound):
        option = SimpleNamespace(name=name, summary=SimpleNamespace(penalty=None))
        return Point(cap, amount, objective, bound, option)

    found = [
        point("a", 1, 1, 30, 10),
        point("b", 2, 2, 31, 19),
        point("c", 3, 1.5, 20, None),
        point("d", 4, 4, 20, 18),
    ]
    assert [(p.option.name, p.cap, p.bound) for p in undominated(found)] == [
        *(("a", 1, 19), ("c", 2, 19), ("c", 3, 18), ("c", 4, 18))
    ]
