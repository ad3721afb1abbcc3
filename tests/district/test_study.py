"""The district's jobs and report, on one day and with the tech that the manual adds."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from calliope_ext import Summary, read_result
from calliope_ext.cli import main
from calliope_ext.district.report import paper
from calliope_ext.district.report.contents import DistrictResults
from calliope_ext.report.study.network import place_nodes
from calliope_ext.report.study.sketch import read_sketch
from calliope_ext.results.study.runs import list_runs
from calliope_ext.results.study.summary import read_summary, summarise_runs
from calliope_ext.study.report import write_study_report
from calliope_ext.workflow.config import load_config
from tests.report.pages import ODD, Read
from tests.workflow.studies import edit, run_here

pytestmark = pytest.mark.filterwarnings(
    "ignore::calliope_ext.PartLoadWarning", "ignore:.*fork:DeprecationWarning"
)

ROOT = Path(__file__).parents[2]
WINTER = {"winter": ["2005-01-01", "2005-01-07"]}
CONFIG = """
seasons: {day: [2005-01-03, 2005-01-03]}
scenarios: [coarse]
overrides: {coarse: {config.init.resample.timesteps: 6h}}
linearisations: [sve, equidistant]
breakpoints: [3, 4]
gap: 0.2
sve_gap: 0.01
"""
MANUAL = (ROOT / "docs/study.md").read_text(encoding="utf-8")
CURVE, HEAT_PUMP = re.findall(r"^```(?:csv|yaml)\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)
CURVED = "runs/coarse/day/equidistant_3"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert CliRunner().invoke(main, ["new", str(folder)]).exit_code == 0
    (folder / "day.yaml").write_text(CONFIG)
    (folder / "model/heat_pump.csv").write_text(CURVE)
    edit(folder / "model/techs.yaml", "\ntechs:\n", f"\ntechs:\n{HEAT_PUMP}")
    edit(folder / "model/nodes.yaml", "      ec:\n", "      ec:\n      heat_pump:\n")
    run_here(folder, "--configfile", "day.yaml")
    return folder / "results"


@pytest.fixture(scope="module")
def page(results):
    return Read(results / "report.html")


def failed_study(folder, **changes):
    """The results of a study in which every run was infeasible."""
    config = load_config({"results_dir": folder, "breakpoints": [3], **changes})
    for run in list_runs(config):
        Summary("infeasible", seconds=1, reason=f"Too little {ODD}").save(folder / "runs" / run.key)
    summarise_runs(config)
    return folder


def test_each_run_is_a_row_that_names_its_inputs(results):
    rows = read_summary(results).set_index("breakpoints")
    assert rows.status.to_dict() == {2: "solved", 3: "solved", 4: "shape_refused"}
    assert "chp" in rows.reason[4]
    assert rows.reason[[2, 3]].isna().all()
    assert set(rows.inputs) == {"builtin"}
    assert "builtin inputs" in (results / CURVED / "model.yaml").read_text(encoding="utf-8")


def test_extra_input_is_priced_as_the_config_says(results):
    prices = json.loads((results / CURVED / "expost.json").read_text())["prices"]
    assert (prices["gas"], prices["driving_heat"]) == pytest.approx((0.025, 0.025 / 0.8))


def test_a_users_tech_follows_its_curve_and_reaches_the_report(results, page):
    (pump,) = (one for one in read_result(results / CURVED).units if one.unit.tech == "heat_pump")
    assert pump.fits[0]["power"].flow == pytest.approx([0.08, 0.17, 0.3])
    assert "Heat pump" in {row["Tech"] for row in page.tables["fit_errors"]}


def test_capacities_that_cost_nothing_are_no_larger_than_their_flows(results):
    gas = read_result(results / CURVED).outputs.sel(nodes="commercial", techs="chp", carriers="gas")
    assert gas.flow_cap.item() == pytest.approx(gas.flow_in.max().item() / 6)


def test_the_tables_hold_the_runs_numbers_under_the_papers_numbering(results, page):
    rows = {row["Run"]: row for row in page.tables["table_3_objectives"]}
    objective = read_result(results / CURVED).summary.objective
    assert rows["equidistant 3"]["Objective"] == f"{objective:,.0f}"
    assert rows["equidistant 4"]["Status"] == "refused"
    assert "Paper's objective" not in rows["SVE"]
    assert page.text.index("Input set: builtin") < page.text.index("Findings")
    assert page.text.count("These runs cannot say") == 1  # whether three breakpoints suffice
    hotel = next(row for row in page.tables["table_2_demands"] if row["Building"] == "Hotel")
    assert float(hotel["Heat"].replace(",", "")) == pytest.approx(1641.6, rel=0.02)


@pytest.mark.usefixtures("in_the_checkout")
def test_a_study_in_which_every_run_failed(tmp_path):
    page = Read(write_study_report(failed_study(tmp_path, seasons=WINTER)))
    assert "3 of 3 runs found no schedule" in page.text
    assert {row["Reason"] for row in page.tables["reasons"]} == {f"Too little {ODD}"}
    assert page.text.count("These runs cannot say") == 6
    assert page.tables["table_3_objectives"][0]["Paper's objective"] == "3,989"
    assert "for orientation only" in page.text
    assert {"plant", "193", "309"} < set(page.charts["figure_9_network"])
    assert set(page.charts["figure_1_network"]) > paper.ALL_NODES


@pytest.mark.usefixtures("in_the_checkout")
def test_the_papers_values_stand_only_beside_its_own_runs(tmp_path):
    seasons = {"cold": WINTER["winter"], "summer": ["2005-07-08", "2005-07-09"]}
    study = DistrictResults(failed_study(tmp_path / "three", seasons=seasons, inputs="published"))
    _, run, _ = study.select("cold")
    assert paper.same_problem(study)
    assert paper.reported(study, run) == (4036, 23, 926)
    sos2 = run.linearisation.model_copy(update={"formulation": "sos2"})
    changes = {"season": "summer", "scenario": "x", "refine": True, "linearisation": sos2}
    for key, value in changes.items():
        assert paper.reported(study, run.model_copy(update={key: value})) is None

    full = {"model": "model/full_district.yaml", "inputs": "published"}
    study = DistrictResults(failed_study(tmp_path / "full", seasons=WINTER, **full))
    assert paper.reported(study, next(iter(study.runs))).objective == 3880
    assert not paper.same_problem(study)


def test_no_two_nodes_of_the_heat_network_overlap():
    links = read_sketch(ROOT / "model/full_district.yaml").links
    places = np.array([*place_nodes([k for k in links if k.carrier == "district_heat"]).values()])
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    assert apart[np.triu_indices(21, 1)].min() > 0.5
