"""A report claims only what is so: of weighted days, estimates, a grown design and warnings."""

import json
import re
import warnings

import pytest

from calliope_ext import Result, Summary, read_model
from calliope_ext.report.terminal import closing_lines
from tests.cases import Cases, cost, during, of, sink, sized
from tests.report.pages import ODD, Read, read_sheets


def reported(cases, **fit):
    """The result, its page and its workbook. No warning is shown, as in a quiet notebook."""
    folder = cases.folder / "out"
    with warnings.catch_warnings(action="ignore"):
        result = read_model(cases.write()).fit(**fit).solve(gap=0)
        result.save(folder, report=True, expost=result.expost())
    return result, Read(folder / "report.html"), read_sheets(folder / "results.xlsx"), folder


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """Two weighted days. An engine on a source emits CO₂, and a boiler is 1,000% efficient."""
    cases = Cases(tmp_path_factory.mktemp("year"), "12h")
    classes = {"index": ["monetary", "co2"], "dims": "costs"}
    cases.model["data_definitions"] = {"timestep_weights": during([65, 65, 300, 300], "12h")}
    cases.add("boiler", "load,fuel\n0.2,0.02\n1,0.1\n", [600] * 4, flow_out_eff=0.9, **sized(100))
    cases.model["techs"]["engine"] = {
        **{"base_tech": "supply", "carrier_out": "heat", "lifetime": 10, **sized(100)},
        "part_load_curve": cases.curve("engine", "load,source\n0.2,0.5\n1,2.5\n"),
        "cost_source_use": {"data": [1, 0.2], **classes},
        "cost_flow_cap": {"data": [3, 4], **classes},
        "cost_grid_connection": {"data": [7, 8], **classes},
    }
    cases.node("works", [600] * 4, engine=None)
    hours = [f"2030-01-0{day} {hour}:00,0.5" for day in (1, 2) for hour in ("00", "12")]
    (cases.folder / "pool.csv").write_text("\n".join(["time,Pool (kW)", *hours]))
    cases.model["techs"]["pool"] = sink("heat", sink_use_equals={"file": "pool.csv"})
    cases.model["nodes"]["works"]["techs"]["pool"] = None
    cases.model["data_definitions"]["unit_of_power"] = "kW"
    cases.math({"parameters": {"cost_grid_connection": {"default": 0}}})
    return reported(cases)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """Two hours. A straight fit needs 55 of fuel at half load, and the true curve 60."""
    cases = Cases(tmp_path_factory.mktemp("short"))
    cases.model["techs"]["grid"] |= {"cost_flow_cap": cost(4380), "lifetime": 1}
    curve = "load,fuel\n0.1,0.11\n0.5,0.6\n1,1.1\n"
    cases.add("boiler", curve, [50, 50], **sized(100))
    cases.model["nodes"]["boiler"]["techs"]["grid"] = {"flow_cap_max": of("fuel", 500)}
    return reported(cases, method="equidistant", breakpoints=2)


def test_weighted_days_are_called_so_and_have_no_range_of_dates(year):
    _, page, sheets, _ = year
    assert "Sized and scheduled over 2 weighted days that stand for 365 days" in page.text
    assert not re.search("365 days, 1 January|365 days modelled|typical days", page.text)
    assert "2 weighted days" in str(sheets["Summary"])


def test_weights_that_make_up_a_year_are_no_estimate(year):
    result, page, sheets, _ = year
    shown = page.text.split("}")[-1] + str(sheets) + "".join(closing_lines(result))
    assert "estimate" not in shown


def test_a_warning_of_reading_is_in_the_summary_on_the_page_and_in_the_workbook(year):
    result, page, sheets, folder = year
    (warning,) = (text for text in result.warnings if "0.9 against 10" in text)
    assert warning in json.loads((folder / "summary.json").read_text("utf-8"))["warnings"]
    assert warning.replace("`", "") in page.text[: page.text.index("Plant and costs")]
    assert {"Warning": warning.replace("`", "")} in sheets["Warnings"]
    assert "the curve takes the place of flow_out_eff" in page.text  # a note


def test_assumptions_are_in_words(year):
    _, page, _, _ = year
    rows = {(row["Assumption"], row["Value"]) for row in page.tables["assumptions"]}
    assert rows >= {
        ("CO₂ for its source", "0.2"),
        ("CO₂ for its capacity", "4"),
        ("Cost of grid connection", "7"),
        ("CO₂ for grid connection", "8"),
    }
    (series,) = page.tables["series"]
    assert re.match(r"Demand of pool: pool.csv.* 24 kWh in all.* peak of 0.5 kW", series["Series"])
    drawn = [text for texts in page.charts.values() for text in texts if text]
    assert not re.search(r"[a-z]_[a-z]", str(list(page.tables.values())))
    assert not re.search(r"[a-z]_[a-z]", " ".join(drawn))


def test_a_scaled_figure_is_marked_wherever_it_stands(short):
    result, page, sheets, _ = short
    assert re.search(r"Yearly cost[\d,]+an estimate", page.text)
    assert page.text.count("estimate, scaled up from 2 hours") == 2  # by kind, and by tech
    (line,) = (line for line in closing_lines(result) if line.startswith("Yearly cost"))
    assert "estimate" in line
    notes = {row["Figure"]: row["Note"] for row in sheets["Summary"]}
    assert "estimate" in notes["Yearly cost"] and "estimate" not in notes["Capex"]
    for name in ("Yearly cost", "Costs"):
        assert all("estimate" in row["Basis"] for row in sheets[name])


def test_only_the_modelled_hours_are_called_proven(short):
    _, page, _, _ = short
    (sentence,) = re.findall(r"[^.]*proven that[^.]*", page.text)
    assert sentence.endswith("over the 2 hours modelled") and "a year" not in sentence


def test_the_headline_is_of_the_grown_design_and_the_proof_of_the_fits(short):
    result, page, _, _ = short
    assert result.design.set_index("tech").capacity["grid"] == pytest.approx(60, rel=1e-4)
    assert result.costs.annual_cost == pytest.approx(3 * 60 * 4380, rel=1e-4)
    assert result.proof.fitted == pytest.approx([3 * 55 * 4380] * 2)
    assert result.proof.true.found == pytest.approx(result.costs.annual_cost)
    assert page.text.count("grid at boiler from 55 to 60") == 1
    assert "Before growth, it was proven" in page.text and "is higher by 15 over" in page.text


def test_every_warning_is_on_the_page_however_many_and_stays_text(tmp_path):
    texts = [f"Warning {number}: {ODD}" for number in range(7)]
    Result(None, (), Summary("infeasible")).with_warnings(texts).save(tmp_path, report=True)
    page = Read(tmp_path / "report.html")
    assert [page.text.count(text) for text in texts] == [1] * 7
    assert "b" not in page.tags
