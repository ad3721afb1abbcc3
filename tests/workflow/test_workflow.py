"""The Snakefile, run on one day of a copy of the study with the tech that the manual adds."""

import json
import re
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main
from calliope_ext.model.units.unit import read_units
from calliope_ext.results.result import read_result
from calliope_ext.workflow.summary import read_summary
from tests.processes import run

pytestmark = pytest.mark.slow

ODD_NAME = "=dear <gas> & more"
CONFIG = """
results_dir: my results
seasons: {day: [2005-01-03, 2005-01-03]}
linearisations: [sve, equidistant]
breakpoints: [3, 4]
gap: 0.2
"""
MANUAL = (Path(__file__).parents[2] / "docs/study.md").read_text(encoding="utf-8")
CURVE, HEAT_PUMP = re.findall(r"^```(?:csv|yaml)\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)


def new_study(folder):
    assert CliRunner().invoke(main, ["new", str(folder)]).exit_code == 0
    return folder


def snakemake(folder, *arguments):
    return run(sys.executable, "-m", "snakemake", *arguments, cwd=folder)


def pending(folder, *arguments):
    """How many jobs of each rule would run on the way to the summary."""
    output = snakemake(folder, "summarise_runs", "-n", "--configfile", "day.yaml", *arguments)
    return Counter(re.findall(r"^(?:local)?rule (\w+):", output, flags=re.MULTILINE))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = new_study(tmp_path_factory.mktemp("study"))
    (folder / "day.yaml").write_text(CONFIG)
    (folder / "model/heat_pump.csv").write_text(CURVE)
    edit(folder / "model/techs.yaml", "\ntechs:\n", f"\ntechs:\n{HEAT_PUMP}")
    edit(folder / "model/nodes.yaml", "      ec:\n", "      ec:\n      heat_pump:\n")
    snakemake(folder, "--configfile", "day.yaml")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_each_run_is_a_row_that_names_its_inputs(finished):
    results = finished / "my results"
    rows = read_summary(results).set_index("breakpoints")
    assert rows.status.to_dict() == {2: "solved", 3: "solved", 4: "shape_refused"}
    assert "chp" in rows.reason[4]
    assert rows.reason[[2, 3]].isna().all()
    assert rows.nonlinear_extra[[2, 3]].notna().all()
    assert set(rows.inputs) == {"builtin"}
    assert json.loads((results / rows.run[3] / "summary.json").read_text())["inputs"] == "builtin"
    assert "builtin inputs" in (results / rows.run[3] / "model.yaml").read_text(encoding="utf-8")


def test_a_users_tech_follows_its_curve_and_reaches_the_report(finished):
    units = read_units(finished / "my results/runs/base/day/equidistant_3/curves.json")
    (pump,) = (fitted for fitted in units if fitted.unit.tech == "heat_pump")
    assert pump.fits[0]["power"].flow == pytest.approx([0.08, 0.17, 0.3])
    assert "heat_pump" in (finished / "my results/report.html").read_text(encoding="utf-8")


def test_capacities_that_cost_nothing_are_no_larger_than_their_flows(finished):
    results = read_result(finished / "my results/runs/base/day/equidistant_3").model.results
    gas = results.sel(nodes="commercial", techs="chp", carriers="gas")
    assert gas.flow_cap.item() == pytest.approx(gas.flow_in.max().item())


def test_snakemakes_own_report_holds_the_summary(copy):
    snakemake(copy, "--report", "workflow.html", "--configfile", "day.yaml")
    assert "summary.csv" in (copy / "workflow.html").read_text(encoding="utf-8")


def test_an_edit_reruns_what_depends_on_it_and_nothing_else(copy):
    edit(copy / "model/full_nodes.yaml", "data: 50,", "data: 60,")
    assert pending(copy) == {}
    assert pending(copy, "--config", "prices={gas: 0.03}") == {
        "analyse_run": 3,
        "summarise_runs": 1,
    }
    solves = {"define_techs": 3, "solve_model": 3, "analyse_run": 3, "summarise_runs": 1}
    edit(copy / "model/techs.yaml", "data: 0.025", "data: 0.03")
    assert pending(copy) == solves
    edit(copy / "model/heat_pump.csv", "0.17", "0.18")
    assert pending(copy) == {"fit_curves": 3, **solves}


def test_new_scenarios_rerun_no_other_and_an_infeasible_one_is_a_row(copy):
    scenarios = copy / "config/scenarios"
    shutil.copy(scenarios / "dear_gas.yaml", scenarios / f"{ODD_NAME}.yaml")
    (scenarios / "dark.yaml").write_text("techs.power_to_domestic.flow_cap_max: 0")
    edit(copy / "day.yaml", "[sve, equidistant]", f'[sve]\nscenarios: [base, dark, "{ODD_NAME}"]')
    before = read_summary(copy / "my results").iloc[0]
    snakemake(copy, "summarise_runs", "--configfile", "day.yaml")

    rows = read_summary(copy / "my results").set_index("scenario")
    assert rows.seconds["base"] == before.seconds
    assert rows.status.to_dict() == {"base": "solved", "dark": "infeasible", ODD_NAME: "solved"}
    assert rows.objective[ODD_NAME] > rows.objective["base"]
    assert f"\n'{ODD_NAME}," in (copy / "my results/summary.csv").read_text()
    expost = json.loads((copy / "my results" / rows.run[ODD_NAME] / "expost.json").read_text())
    assert expost["prices"]["gas"] == pytest.approx(0.04)
