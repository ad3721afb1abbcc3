"""The whole page, for studies put together from two tiny solves."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calliope_ext import Summary, read_model
from calliope_ext.district.report import paper
from calliope_ext.district.report.contents import DistrictResults as Results
from calliope_ext.files import write_json
from calliope_ext.formats import read_versioned
from calliope_ext.study.report import write_study_report
from calliope_ext.workflow.config import load_config
from calliope_ext.workflow.report.definition import read_definition
from calliope_ext.workflow.report.network import place_nodes
from calliope_ext.workflow.report.true_gap import true_gap
from calliope_ext.workflow.runs import list_runs
from calliope_ext.workflow.summary import summarise_runs
from tests.cases import CONVEX, Cases, of
from tests.report.pages import ODD, Read

ROOT = Path(__file__).parents[2]
WINTER = {"winter": ["2005-01-01", "2005-01-07"]}

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_the_checkout")]


def study(folder, fill, **changes):
    """Write a study's results; `fill` writes a run's folder."""
    config = load_config({"results_dir": folder, "breakpoints": [3], **changes})
    for run in list_runs(config):
        own = folder / "runs" / run.key
        fill(run, own)
        write_json(own / "summary.json", read_versioned(own / "summary.json") | {"inputs": "any"})
    summarise_runs(config)
    return folder


def failed(run, folder):
    Summary("infeasible", seconds=1, reason=f"Too little {ODD}").save(folder)


@pytest.fixture(scope="module")
def solves(tmp_path_factory):
    """At loads of 30% and 100% of 100 kW, fuel is 55 + 150 on the curve and 45 + 150 without."""
    cases = Cases(tmp_path_factory.mktemp("solves"))
    fixed = {"flow_cap_per_unit": of("heat", 100), "cap_method": "integer"}
    cases.add("boiler", CONVEX, [30, 100], purchased_units_max=1, **fixed)
    cases.model["techs"]["boiler"]["name"] = ODD
    cases.model["config"]["init"]["extra_math"] = ["milp"]
    model = read_model(cases.write())
    for method in ("sve", "exact"):
        result = model.fit(method=method).solve(gap=0)
        result.save(cases.folder / method)
        result.expost({"fuel": 1}).save(cases.folder / method)

    def fill(run, folder):
        method = run.linearisation.method
        if method == "equidistant":
            Summary("shape_refused", reason="It bends the wrong way.").save(folder)
        else:
            shutil.copytree(cases.folder / method, folder)

    return fill


@pytest.fixture(scope="module")
def folder(solves, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        folder = study(
            tmp_path_factory.mktemp("study"),
            solves,
            model="elsewhere/model.yaml",
            scenarios=["base", ODD],
            seasons={ODD: ["2005-03-01", "2005-03-01"]},
            linearisations=["sve", "exact", "equidistant"],
            formulation=["bounds", "sos2"],
        )
    (folder / "figures").mkdir()
    (folder / "figures/of_an_earlier_study.svg").touch()
    write_study_report(folder)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return Read(folder / "report.html")


def test_the_tables_hold_the_runs_numbers(page):
    rows = {row["Run"]: row for row in page.tables["table_3_objectives"]}
    assert (rows["SVE"]["Objective"], rows["SVE"]["+NL"]) == ("195", "+10")
    assert (rows["exact 3, sos2"]["Objective"], rows["exact 3, sos2"]["+NL"]) == ("205", "0")
    assert rows["equidistant 3, bounds"]["Status"] == "refused"
    assert "Paper's objective" not in rows["SVE"]
    constant, piecewise, _ = page.tables["accuracy"]
    assert (constant["|+NL|, all techs (%)"], constant["True cost"]) == ("5.13", "205")
    assert piecewise["|+NL|, linearised techs (%)"] == "0.00"
    assert [row["sos2 objective"] for row in page.tables["formulations"]] == ["refused", "205"]


def test_the_input_set_comes_before_the_findings(page):
    assert page.text.index("Input set: builtin") < page.text.index("Findings")


def test_a_refusal_shows_its_reason(page):
    assert {row["Reason"] for row in page.tables["reasons"]} == {"It bends the wrong way."}


def test_scenarios_are_compared(page):
    compared = [row for row in page.tables["scenario_costs"] if row["Change"] != "–"]
    assert [(r["Scenario"], r["Change"], r["Optimum"]) for r in compared] == [
        (ODD, "0", "within the gaps")
    ] * 3
    assert page.tables["scenario_designs"][0][f"in {ODD}"] == "100"
    assert page.tables["catalogue"][0]["Units"] == "1 × 100"


def test_each_figure_and_table_has_its_files_and_no_other_does(folder, page):
    figures = {f"{name}.{suffix}" for name in page.charts for suffix in ("svg", "png")}
    assert {path.name for path in (folder / "figures").iterdir()} == figures
    assert {path.stem for path in (folder / "tables").iterdir()} == set(page.tables)
    assert len(page.charts) == 9


def test_names_stay_text(folder, page):
    assert "b" not in page.tags
    assert all(any(ODD in word for word in words) for words in page.charts.values())
    cells = []
    for path in (folder / "tables").iterdir():
        with path.open(encoding="utf-8", newline="") as file:
            cells += [cell for row in csv.reader(file) for cell in row]
    assert f"'{ODD}" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


def test_a_study_in_which_every_run_failed(tmp_path):
    page = Read(write_study_report(study(tmp_path, failed, seasons=WINTER)))
    assert "3 of 3 runs found no schedule" in page.text
    assert {row["Reason"] for row in page.tables["reasons"]} == {f"Too little {ODD}"}
    assert page.text.count("These runs cannot say") == 6
    assert page.tables["table_3_objectives"][0]["Paper's objective"] == "3,989"
    assert "for orientation only" in page.text
    assert {"plant", "193", "309"} < set(page.charts["figure_9_network"])
    assert set(page.charts["figure_1_network"]) > paper.ALL_NODES


def test_the_papers_values_stand_only_beside_its_own_runs(tmp_path):
    seasons = {"cold": WINTER["winter"], "summer": ["2005-07-08", "2005-07-09"]}
    results = Results(study(tmp_path / "three", failed, seasons=seasons, inputs="published"))
    _, run, _ = results.select("cold")
    assert paper.same_problem(results)
    assert paper.reported(results, run) == (4036, 23, 926)
    for change in (
        {"season": "summer"},
        {"scenario": "x"},
        {"refine": True},
        {"formulation": "sos2"},
    ):
        assert paper.reported(results, replace(run, **change)) is None

    full = {"model": "model/full_district.yaml", "inputs": "published"}
    results = Results(study(tmp_path / "full", failed, seasons=WINTER, **full))
    assert paper.reported(results, results.runs[0]).objective == 3880
    assert not paper.same_problem(results)


def test_each_runs_loss_lies_between_the_best_run_and_the_true_bound(tmp_path):
    figures = {  # the objective, true cost, unmet energy and true bound
        "sve_2": (80, 85, 3, None),
        "slsqp_3": (99, 125, 0, None),
        "true_curves": (100, 100, 0, 90),
    }

    def fill(run, folder):
        objective, true, unmet, bound = figures[folder.name]
        Summary("solved", objective, true_cost=true, unmet_energy=unmet, true_bound=bound).save(
            folder
        )

    changes = {"seasons": WINTER, "linearisations": ["sve", "slsqp"], "true_gap": 0.1}
    text, table = true_gap(Results(study(tmp_path, fill, **changes)))
    assert "less than 90 GBP, and the best found costs 100 GBP" in text.text
    assert [[row[1], *row[-2:]] for row in table.rows()] == [
        ["SVE", "–", "−5.88"],
        ["slsqp 3", "20.00", "28.00"],
        ["True curves", "0.00", "10.00"],
    ]


def test_no_two_nodes_of_the_heat_network_overlap():
    links = read_definition(ROOT / "model/full_district.yaml").links
    places = np.array([*place_nodes([k for k in links if k.carrier == "district_heat"]).values()])
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    assert apart[np.triu_indices(21, 1)].min() > 0.5
