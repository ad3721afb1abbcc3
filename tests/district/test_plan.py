"""What the district's study works out, and refuses, before it starts a job."""

from pathlib import Path

import pytest
from click.testing import CliRunner
from snakemake.exceptions import WorkflowError
from snakemake.iocontainers import Wildcards

from calliope_ext.cli import main
from calliope_ext.district.inputs import published
from calliope_ext.study.plan import Study
from calliope_ext.tables.settings import read_mapping
from calliope_ext.workflow.config import load_config
from tests.workflow.studies import edit

ROOT = Path(__file__).parents[2]
CONFIGS = sorted((ROOT / "config").glob("*.yaml"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("district")
    assert CliRunner().invoke(main, ["new", str(folder)]).exit_code == 0
    return folder


@pytest.fixture(autouse=True)
def _in_the_study(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_the_default_is_the_papers_18_runs_of_which_the_long_start_first():
    study = Study({})
    fits = ["sve_2", *(f"{method}_{n}" for method in ("equidistant", "slsqp") for n in range(3, 7))]
    assert set(study.runs) == {f"base/{s}/{fit}" for s in ("winter", "summer") for fit in fits}
    jobs = {key: Wildcards(fromdict={"run": key}) for key in study.runs}
    order = sorted(jobs, key=lambda key: -study.priority(jobs[key]))
    assert all("summer" in key for key in order[:8])
    assert [study.solve_options(jobs[key])["gap"] for key in order[-3:]] == [0.03, 0.0001, 0.0001]
    assert (study.warnings, study.size(jobs[order[0]]).steps) == ([], 168)


def test_each_shipped_config_has_its_own_results():
    assert len({load_config(read_mapping(path)).results_dir for path in CONFIGS}) == len(CONFIGS)


@pytest.mark.slow
@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_each_shipped_config_suits_the_model(path):
    study = Study(read_mapping(path))
    assert study.warnings == []
    assert not any(outline.fault for outline in study.outlines.values())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seasons": {"a": ["2024-02-01", "2024-02-02"]}}, "`seasons.a`: .* 2005-12-31"),
        ({"scenarios": ["limited_dumpin"]}, "`scenarios`: .*Did you mean `limited_dumping`"),
        ({"inputs": "published", "published_dir": "nowhere"}, "`published_dir`: .* is missing"),
    ],
)
def test_a_mistake_in_the_config_is_named(changes, message):
    with pytest.raises(WorkflowError, match=message):
        Study(changes)


def test_a_misspelling_in_the_districts_own_files_is_refused(tmp_path, monkeypatch):
    CliRunner().invoke(main, ["new", str(tmp_path)])
    monkeypatch.chdir(tmp_path)
    edit(tmp_path / "model/techs.yaml", "lifetime:", "lifetme:")
    with pytest.raises(WorkflowError, match="Did you mean `lifetime`"):
        Study({})


def test_published_inputs_swap_the_builtin_curves_and_keep_a_users_own(tmp_path):
    Path("model/own.csv").write_text("load,cop\n0.2,3\n1,4\n")
    own = {"base": {"techs.ec.part_load_curve": "own.csv"}}
    Path("config/scenarios/base.yaml").unlink(missing_ok=True)
    study = Study({"overrides": own, "inputs": "published", "results_dir": tmp_path})
    job = Wildcards(fromdict={"fit": "base/sve_2"})
    curves = [tmp_path / f"inputs/curves/{name}.csv" for name in ("ahp", "boiler", "chp", "hrar")]
    files = {
        path for path in map(Path, study.fit_sources(job)) if path.parent != tmp_path / "inputs"
    }
    assert files == {Path("model/own.csv"), Path("model/math.yaml"), *curves}
    named = study.scenario(job).flat["techs.chp.part_load_curve"]
    assert (Path("model") / named).resolve() == curves[2]


def test_a_changed_file_among_the_downloads_is_not_written_over():
    path = Path("data/downloads") / next(iter(published.CHECKSUMS))
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    with pytest.raises(WorkflowError, match="differs from the published file"):
        Study({"inputs": "published"})
    path.unlink()


def test_the_districts_config_does_not_make_another_model_the_district():
    study = Study({"model": ROOT / "examples/chiller/model.yaml", "seasons": {"all": None}})
    assert study.config.inputs is None and "gas" not in study.config.prices
    assert "`inputs` has no effect" in study.warnings[0]
