"""A study that the last release ran, with its own copy of the Snakefile."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from calliope_ext.study.report import write_study_report
from calliope_ext.workflow.outputs import adopt_release
from tests.workflow.studies import refusal, snakemake

RELEASE = Path(__file__).parents[1] / "released/0cba88f"

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")


@pytest.fixture
def study(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "model", tmp_path / "model")
    monkeypatch.chdir(shutil.copytree(RELEASE / "study", tmp_path / "study"))
    return Path.cwd()


def assert_same_tables(folder, names):
    for name in names:
        stored = pd.read_csv(RELEASE / f"study/results/tables/{name}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), stored)


def test_its_results_give_the_same_tables(study):
    adopt_release(study / "results")
    write_study_report(study / "results")
    names = ("runs", "accuracy", "fit_errors", "capacities", "objectives", "times")
    assert_same_tables(study / "results/tables", names)


def test_its_snakefile_does_not_start_where_it_would_delete_a_file_of_the_users(study):
    (study / "results/tables/mine.csv").write_text("a,b\n")
    assert "files of yours: results/tables/mine.csv. Move" in refusal(study, "--forceall")
    assert (study / "results/tables/mine.csv").read_text() == "a,b\n"


@pytest.mark.slow
def test_its_snakefile_runs_it_again(study):
    snakemake(study, "--forceall", "--cores", "1", "--config", "sweeps={}")
    assert_same_tables(study / "results/tables", ["objectives", "capacities"])
    assert "Nothing to be done" in snakemake(study, "--config", "sweeps={}")
