"""Snakemake, run once through every rule that any model has. conftest.py has the prices."""

import json
import os
import shutil
from pathlib import Path

import pytest
from snakemake.exceptions import WorkflowError
from snakemake.iocontainers import Wildcards

from calliope_ext import read_result
from calliope_ext.files import WriteError
from calliope_ext.results.study.summary import read_summary
from calliope_ext.study.__main__ import main as do_job
from calliope_ext.study.plan import Study, as_json
from calliope_ext.study.report import write_study_report
from calliope_ext.workflow.outputs import check_block_folders
from tests.report.pages import Read
from tests.workflow.studies import edit, pending, snakemake

ODD = "=dear <fuel> {x} & 'more'"
CONFIG = f"""
model: ../baths/model.yaml
results_dir: my results
scenarios: [base, "{ODD}"]
regret: true
linearisations: exact
gap: 0
time_limit: 77
annual: {{linearisation: least_squares, breakpoints: 2, formulation: auto, gap: 0}}
"""
MINE = ("figures/mine.svg", "tables/mine.csv", "tables/old/notes.txt", "runs/notes.txt")
BASE = Path("runs/base/all/exact_4_auto")


@pytest.fixture(scope="module")
def finished(new_study):
    folder = new_study()
    (folder / "config/config.yaml").write_text(CONFIG)
    (folder / "config/scenarios").mkdir()
    (folder / f"config/scenarios/{ODD}.yaml").write_text("techs.main.cost_flow_out.data: 2")
    for name in MINE:
        (folder / "my results" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "my results" / name).write_text("mine,1\n")
    (folder / "said.txt").write_text(snakemake(folder, "--cores", "1"))
    return folder


@pytest.fixture
def copy(finished, tmp_path, monkeypatch):
    folder = shutil.copytree(finished.parent, tmp_path / "copy") / "study"
    monkeypatch.chdir(folder)
    return folder


def best(fuel_price):
    """The optimum, by trying every size of burner with each hour at its cheapest."""

    def cost(size):
        hours = [
            min(2 * load, fuel_price * (0.2 * size + min(load, size)) + 2 * max(load - size, 0))
            for load in (50, 100, 20, 40)
        ]
        return 2 * size + (100 - size) + sum(hours)

    return min(map(cost, range(101)))


def test_each_scenario_has_its_optimum_under_its_own_name(finished):
    rows = read_summary(finished / "my results").set_index("scenario")
    assert rows.objective.to_dict() == pytest.approx({"base": best(0.5), ODD: best(2)})
    assert rows.true_cost.to_list() == pytest.approx(rows.objective.to_list())
    assert f"\n'{ODD}," in (finished / "my results/summary.csv").read_text()


def test_each_design_is_operated_under_the_other_scenario(finished):
    page = Read(finished / "my results/report.html")
    regrets = {row["Design of"]: row["under base"] for row in page.tables["regret_all"]}
    assert regrets == {"base": "0", ODD: f"{100 + 2 * 210 - best(0.5):.0f}"}


def test_the_year_is_solved_within_the_studys_time_limit(finished):
    results = finished / "my results"
    assert json.loads((results / "study.json").read_text())["annual"]["time_limit"] == 77
    sizing = read_result(results / "annual/sizing/part_load")
    assert sizing.summary.objective == pytest.approx(best(0.5))
    assert "Ignoring part load" in Read(results / "report.html").text


def test_a_warning_is_in_the_runs_folder_on_the_page_and_in_the_terminal(finished):
    warning = "limits `fuel` to 200 too"
    assert any(warning in text for text in read_result(finished / "my results" / BASE).warnings)
    assert warning.replace("`", "") in Read(finished / "my results/report.html").text
    assert (finished / "said.txt").read_text().count(warning) == 1


def test_the_users_files_are_left_be(finished):
    assert {(finished / "my results" / name).read_text() for name in MINE} == {"mine,1\n"}


def test_a_file_of_the_users_is_safe_under_every_name_that_snakemake_deletes(copy):
    study, results = Study({}), Path("my results")
    ours = set(study.outputs())
    snakemakes = {*results.glob("logs/**/*.log"), *results.glob("benchmarks/**/*.tsv")}
    assert snakemakes < ours
    for path in sorted(ours):
        written = path.read_bytes() if path.exists() else b""
        path.write_text("mine,1\n")
        with pytest.raises(ValueError, match="files of yours") as error:
            study.check_outputs()
        assert str(path) in str(error.value)
        path.write_bytes(written)
    study.check_outputs()


@pytest.mark.parametrize("name", ["design.csv", "results.xlsx", "report.html"])
def test_a_solve_leaves_a_folder_with_a_file_of_the_users_as_it_is(copy, name):
    folder = Path("my results") / BASE
    (folder / name).write_text("mine,1\n")
    study, job = Study({}), Wildcards(fromdict={"run": "base/all/exact_4_auto"})
    options = as_json(study.solve_options(job))
    with pytest.raises(SystemExit, match=name):
        do_job("solve_model", str(folder / "model.yaml"), str(study.fit_file(job)), options)
    assert (folder / name).read_text() == "mine,1\n"
    assert read_result(folder).has_schedule


def test_the_log_of_a_job_that_was_stopped_as_it_began_is_no_obstacle(copy):
    log = Path("my results/logs/summarise_runs.log")
    for text in ("", "Traceback (most recent call last):\nKeyboardInterrupt\n"):
        log.write_text(text)
        assert log in Study({}).outputs()


def test_the_report_replaces_its_own_tables_alone(copy):
    results = Path("my results")
    (results / "tables/objectives.csv").write_text("mine,1\n")
    with pytest.raises(WriteError, match=r"objectives\.csv has been changed"):
        write_study_report(results)
    assert (results / "tables/objectives.csv").read_text() == "mine,1\n"


def test_a_snakefile_that_empties_the_folders_starts_only_if_that_loses_nothing(copy):
    results = Path("my results")
    with pytest.raises(ValueError, match=r"figures/mine\.svg, .*tables/old/notes\.txt"):
        check_block_folders(results)
    shutil.rmtree(results / "tables/old")
    for name in MINE[:2]:
        (results / name).unlink()
    check_block_folders(results)


def test_a_study_from_before_there_were_records_is_taken_over(copy):
    results = Path("my results")
    for record in results.rglob(".calliope-partload.json"):
        record.unlink()
    (results / "logs/summarise_runs.log").write_text("A warning of the time\n")
    Study({}).lock()
    Study({})
    with pytest.raises(ValueError, match=r"mine\.csv") as error:
        check_block_folders(results)
    assert "objectives" not in str(error.value)
    (results / "fits/base/exact_4_auto.json").write_text("mine")
    with pytest.raises(WorkflowError, match=r"exact_4_auto\.json"):
        Study({})


def test_an_edit_reruns_what_depends_on_it_and_nothing_else(copy):
    edit(copy / f"config/scenarios/{ODD}.yaml", "2", "3")
    ends = {"summarise_runs": 1, "write_study_report": 1, "operate_design": 2}
    assert pending(copy) == {"define_techs": 1, "solve_model": 1, "analyse_run": 1, **ends}

    table = copy.parent / "baths/<pool> {use}.csv"
    edit(table, ",100", ",110")
    os.utime(table, (0, 0))  # as when an older file is copied over it
    each = ("fit_curves", "define_techs", "solve_model", "analyse_run")
    assert pending(copy) == dict.fromkeys(each, 2) | {"design_year": 1, **ends}


@pytest.mark.slow
def test_snakemakes_own_report_holds_the_summary(copy):
    snakemake(copy, "--report", "workflow.html")
    assert "summary.csv" in (copy / "workflow.html").read_text(encoding="utf-8")
