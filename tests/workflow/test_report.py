"""The report of a study that is not the district. conftest.py has its prices."""

import csv
import re
from dataclasses import replace

import pytest

from calliope_ext import Result, Summary, read_model, read_result
from calliope_ext.report.study import figures
from calliope_ext.report.study.regret import Regrets
from calliope_ext.report.study.year import conclusion
from calliope_ext.results.study.summary import read_summary
from calliope_ext.unit_names import UnitNames
from calliope_ext.workflow.closing import describe_missing, describe_year
from tests.report.pages import ODD, Read
from tests.workflow.studies import run_here

pytestmark = pytest.mark.filterwarnings(
    "ignore::calliope_ext.PartLoadWarning", "ignore:.*fork:DeprecationWarning"
)

CONFIG = f"""
seasons: {{evening: [2030-01-01, 2030-01-01]}}
scenarios: [faulty, base, crisis, cold]
overrides:
  base: {{techs.burner.name: "{ODD}"}}
  cold: {{techs.pool.flow_in_eff: 0.8}}
  faulty: {{techs.burner.part_load_min: 7}}
regret: [base, crisis, cold]
linearisations: exact
gap: 0
annual: {{linearisation: least_squares, breakpoints: 2, formulation: auto}}
"""
SWEEP = "sweeps={heater: {techs.heater.active: [false], techs.burner.part_load_min: [0.4, 0.6]}}"


@pytest.fixture(scope="module")
def results(new_study):
    folder = new_study()
    (folder / "own.yaml").write_text(CONFIG)
    run_here(folder, "--configfile", "own.yaml", "--config", SWEEP)
    return folder / "results"


@pytest.fixture(scope="module")
def page(results):
    return Read(results / "report.html")


@pytest.fixture(scope="module")
def served(results):
    """Gives a run that meets its demand, with any objective and bound."""
    result = read_result(results / "runs/base/evening/exact_4_auto")
    return lambda cost, slack=0: replace(result, summary=Summary("solved", cost, cost - slack))


@pytest.fixture(scope="module")
def short(results):
    """The design of `base`, which leaves 25 MWh unmet in the cold."""
    return read_result(results / "regret/base/cold/evening")


def test_each_kind_of_scenario_has_its_optimum(results):
    rows = read_summary(results).set_index("scenario")
    assert rows.objective.dropna().to_dict() == pytest.approx(
        {
            "base": 100 + 0.5 * (40 + 150),
            "crisis": 50 + 2 * 150,
            "cold": 125 + 0.5 * (50 + 187.5),
            "heater False × 0.4": 100 + 0.5 * (40 + 150),
        }
    )
    assert rows.status["heater False × 0.6"] == "infeasible"  # were `false` text, it would be true


def test_a_fault_in_one_scenario_is_a_row_with_its_cause(results, page):
    row = read_summary(results).set_index("scenario").loc["faulty"]
    assert row.status == "invalid" and "part_load_min" in row.reason
    assert "memory" not in describe_missing(results, [row.run.removeprefix("runs/")])
    assert "2 of 6 runs found no schedule" in page.text
    assert "part_load_min" in page.tables["reasons"][0]["Reason"]


def test_a_year_that_fails_has_its_cause_in_the_report_and_at_the_end(results, page):
    said = describe_year(results / "annual/summary.json")
    assert said.startswith("The year has no design: invalid.") and "part_load_min" in said
    assert "The year has no design (invalid model)." in page.text


def test_scenarios_are_compared_with_the_base(page):
    changes = {r["Scenario"]: (r["Change"], r["Optimum"]) for r in page.tables["scenario_costs"]}
    assert changes["crisis"] == ("+155", "proven higher")
    assert changes["faulty"] == changes["base"] == ("–", "–")
    assert [row["in cold"] for row in page.tables["scenario_designs"]] == ["125", "0"]


def test_the_regrets_name_the_design_that_holds(page):
    assert [list(row.values()) for row in page.tables["regret_evening"]] == [
        ["base", "0", "130", "25 MWh unmet", "–"],
        ["crisis", "155", "0", "25 MWh unmet", "–"],
        ["cold", "30", "175", "0", "175"],
    ]
    assert "The design of cold has the least worst regret: 175 CHF, under crisis" in page.text


def test_a_sweep_is_drawn_with_its_design(page):
    (row,) = page.tables["sweep_heater"]
    assert (row["techs.heater.active"], row[f"{ODD} (MW)"]) == ("False", "100")
    assert "techs.heater.active" in page.charts["sweep_heater_evening"]


def test_the_report_is_of_this_model_alone(page):
    assert page.text.strip().startswith("Baths")
    assert "Its data come from <pool> {use}.csv. Its curves come from burner.yaml" in page.text
    assert "evening (1 Jan 2030)" in page.text
    everything = " ".join([page.text, *(word for words in page.charts.values() for word in words)])
    assert not re.findall("paper|Pickering|district|GBP|kW|synthetic", everything)


def test_the_files_hold_the_pages_tables_and_charts_with_names_as_text(results, page):
    assert "b" not in page.tags
    cells = []
    for name, rows in page.tables.items():
        with (results / f"tables/{name}.csv").open(encoding="utf-8", newline="") as file:
            saved = list(csv.reader(file))
        assert len(saved) == 1 + len(rows)
        cells += [cell for row in saved for cell in row]
    assert f"'{ODD} (MW)" in cells
    assert not [cell for cell in cells if cell.startswith("=")]
    assert "Capacity (MW)" in (results / "figures/portfolios.svg").read_text(encoding="utf-8")


def test_a_run_that_misses_demand_gets_no_verdict(served, short):
    assert figures.verdict(served(10), served(20)) == "proven lower"
    assert figures.verdict(served(10), served(20, slack=11)) == "within the gaps"
    assert (
        figures.verdict(served(10), short) == figures.verdict(short, served(10)) == figures.MISSES
    )


@pytest.mark.parametrize(("slack", "proven"), [(1, True), (3, False)])
def test_the_least_worst_regret_is_proven_only_beyond_the_gaps(served, slack, proven):
    costs = [[10, 30], [15, 20]]  # the worst regrets are 10 and 5
    regrets = Regrets(["a", "b"], [[served(cost, slack) for cost in row] for row in costs])
    assert (regrets.best, regrets.is_proven) == ("b", proven)


def test_a_design_without_a_schedule_is_never_the_best(served):
    none, some = Result(None, (), Summary("infeasible")), served(9)
    assert Regrets(["a", "b"], [[some, none], [some, some]]).best == "b"
    assert Regrets(["a", "b"], [[some, none], [none, some]]).best is None


def test_designs_that_all_miss_a_scenarios_demand_have_no_regret_there(served, short):
    regrets = Regrets(["a", "b"], [[served(9), short], [served(12), short]])
    assert regrets.regret.b.isna().all()
    assert (regrets.unserved, regrets.worst.to_list()) == (["b"], [0, 3])


@pytest.mark.parametrize(("bound", "unjudged"), [(9, ["a"]), (1000, [])])
def test_unmet_demand_counts_against_a_design_only_once_it_is_proven(
    served, short, bound, unjudged
):
    early = replace(short, summary=Summary("time_limit", 1009, bound, penalty=1000))
    assert Regrets(["a", "b"], [[served(9), early], [served(9), served(9)]]).unjudged == unjudged


def test_a_design_that_misses_n_plus_one_has_no_regret(results, served):
    firm = {
        "nodes.baths.firm_demand": {"data": 100, "index": "warmth", "dims": "carriers"},
        "config.init.subset.timesteps": ["2030-01-01", "2030-01-01"],
        "techs.heater.firm_share": 1,
    }
    fitted = read_model(results / "../../baths/model.yaml", overrides=firm).fit(method="exact")
    held = fitted.solve(gap=0, design=results / "runs/base/evening/exact_4_auto")
    assert held.unmet.empty and held.summary.objective < 300
    regrets = Regrets(["a", "b"], [[served(195), held], [served(300), served(300)]])
    assert (regrets.best, regrets.regret.b.isna().to_list()) == ("b", [True, False])


@pytest.mark.parametrize(
    ("least", "unmet", "text"),
    [
        (320, 0, "Ignoring part load adds 500 GBP in that time, of which 320 are proven."),
        (0, 0, "Ignoring part load adds 500 GBP in that time, which is not proven."),
        (320, 12, "The design at constant efficiency leaves 12 kWh unmet. The costs put no price"),
    ],
)
def test_a_yearly_difference_claims_only_what_is_proven(least, unmet, text):
    designs = {"part_load": {"unmet_energy": 0}, "sve": {"unmet_energy": unmet}}
    summary = {"sve_extra_cost": 500, "proven_extra_cost": least, "designs": designs}
    assert conclusion(summary, UnitNames("kW", "kWh", "GBP")).startswith(text)
