"""A study of a model that is not the district. conftest.py has its prices."""

import re
import textwrap

import pytest

from calliope_ext.workflow.summary import describe_missing, describe_year, read_summary
from tests.report.pages import Read

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")]

CONFIG = """
seasons: {evening: [2030-01-01, 2030-01-01]}
scenarios: [base, crisis, cold]
overrides:
  cold: {techs.pool.flow_in_eff: 0.8}
sweeps:
  least_load: {techs.burner.part_load_min: [0.6, 7]}
regret: [base, crisis, cold]
linearisations: exact
gap: 0
"""


@pytest.fixture(scope="module")
def results(new_study, run_study):
    return run_study(new_study(), CONFIG)


@pytest.fixture(scope="module")
def page(results):
    return Read(results / "report.html")


def test_each_kind_of_scenario_has_its_optimum(results):
    objectives = read_summary(results).set_index("scenario").objective.dropna().to_dict()
    burner_of_83 = 250 / 3 + 0.5 * 50 / 3 + 0.5 * (0.4 * 250 / 3 + 50 + 250 / 3) + 2 * 50 / 3
    assert objectives == pytest.approx(
        {
            "base": 100 + 0.5 * (40 + 150),
            "crisis": 50 + 2 * 150,
            "cold": 125 + 0.5 * (50 + 187.5),
            "least_load 0.6": burner_of_83,
        }
    )


def test_a_fault_in_one_scenario_is_a_row_with_its_cause(results):
    row = read_summary(results).set_index("scenario").loc["least_load 7"]
    assert row.status == "invalid"
    assert "part_load_min" in row.reason
    assert "memory" not in describe_missing(results, [row.run.removeprefix("runs/")])


def test_the_regrets_name_the_design_that_holds(page):
    assert [list(row.values()) for row in page.tables["regret_evening"]] == [
        ["base", "0", "130", "25 MWh unmet", "–"],
        ["crisis", "155", "0", "25 MWh unmet", "–"],
        ["cold", "30", "175", "0", "175"],
    ]
    assert "The design of cold has the least worst regret: 175 CHF, under crisis" in page.text


def test_a_sweep_is_drawn_with_its_design(page):
    (row,) = page.tables["sweep_least_load"]
    assert (row["burner (MW)"], row["heater (MW)"]) == ("83.3", "16.7")
    assert "techs.burner.part_load_min" in page.charts["sweep_least_load_evening"]


def test_the_report_is_of_this_model_alone(page):
    assert page.text.strip().startswith("Baths")
    assert "Its data come from demand.csv. Its curves come from burner.csv" in page.text
    assert "evening (1 Jan 2030)" in page.text
    everything = " ".join([page.text, *(word for words in page.charts.values() for word in words)])
    assert not re.findall("paper|Pickering|district|GBP|kW|synthetic", everything)


def test_what_reading_the_model_warned_of_is_shown_once(page):
    assert page.text.count("flow_cap_max limits fuel to 200 too") == 1


def test_a_year_that_fails_has_its_cause_in_the_report_and_at_the_end(new_study, run_study):
    config = """
    scenarios: [faulty]
    overrides: {faulty: {techs.burner.part_load_min: 7}}
    linearisations: exact
    annual: {linearisation: least_squares, breakpoints: 2, formulation: auto}
    """
    results = run_study(new_study(), textwrap.dedent(config))

    said = describe_year(results / "annual/summary.json")
    assert said.startswith("The year has no design: invalid.") and "part_load_min" in said
    assert "The year has no design (invalid model)." in Read(results / "report.html").text
