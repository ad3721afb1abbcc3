"""A study of the ways of fitting, of a true gap and of catalogue sizes, on one boiler.

At loads of 30% and 100% of 100 kW, its fuel is 55 + 150 on the curve and 45 + 150 without.
"""

import shutil

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main
from calliope_ext.results.study.summary import read_study_config, summarise_runs
from calliope_ext.study.report import write_study_report
from tests.cases import CONVEX, Cases, of
from tests.report.pages import Read
from tests.workflow.studies import run_here

pytestmark = pytest.mark.filterwarnings(
    "ignore::calliope_ext.PartLoadWarning", "ignore:.*fork:DeprecationWarning"
)

CONFIG = """
linearisations: [sve, exact]
breakpoints: 3
formulation: [bounds, sos2]
true_gap: 0.0001
gap: 0
prices: {fuel: {supply: grid}}
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("model"))
    fixed = {"flow_cap_per_unit": of("heat", 100), "cap_method": "integer"}
    cases.add("boiler", CONVEX, [30, 100], purchased_units_max=1, **fixed)
    folder = tmp_path_factory.mktemp("study")
    CliRunner().invoke(main, ["new", str(folder), "--model", str(cases.write())])
    (folder / "own.yaml").write_text(CONFIG)
    run_here(folder, "summarise_runs", "--configfile", "own.yaml")

    results = folder / "results"  # gains a scenario that changes nothing
    shutil.copytree(results / "runs/base", results / "runs/same")
    twice = {"results_dir": results, "scenarios": ("base", "same")}
    summarise_runs(read_study_config(results).model_copy(update=twice))
    return Read(write_study_report(results))


def test_the_tables_hold_the_runs_numbers(page):
    rows = {row["Run"]: row for row in page.tables["objectives"]}
    assert (rows["SVE"]["Objective"], rows["SVE"]["+NL"]) == ("195", "+10")
    assert (rows["exact 3, sos2"]["Objective"], rows["exact 3, sos2"]["+NL"]) == ("205", "0")
    constant, piecewise, *_ = page.tables["accuracy"]
    assert (constant["|+NL|, all techs (%)"], constant["True cost"]) == ("5.13", "205")
    assert piecewise["|+NL|, linearised techs (%)"] == "0.00"
    (row,) = page.tables["formulations"]
    assert row["bounds objective"] == row["sos2 objective"] == "205"
    assert "the model expects 195, and its design truly costs 205" in page.text


def test_every_design_is_set_against_the_true_bound(page):
    assert "no design costs less than 205, and the best found costs 205" in page.text
    assert {row["Loses at least (%)"] for row in page.tables["true_gap"]} == {"0.00"}
    assert {row["Loses at most (%)"] for row in page.tables["true_gap"]} <= {"0.00", "0.01"}


def test_a_scenario_that_changes_nothing_is_no_finding(page):
    compared = [row for row in page.tables["scenario_costs"] if row["Change"] != "–"]
    assert [(row["Change"], row["Optimum"]) for row in compared] == [("0", "within the gaps")] * 4
    assert page.tables["catalogue"][0]["Units"] == "1 × 100"
