"""What the workflow works out, and refuses, before it starts a job."""

import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from snakemake.cli import get_argument_parser
from snakemake.exceptions import WorkflowError
from snakemake.iocontainers import Wildcards
from snakemake.scheduling.job_scheduler import JobRateLimiter

from calliope_ext.cli import main
from calliope_ext.study.plan import Study, stop_polling
from calliope_ext.workflow.config import load_config
from calliope_ext.workflow.isolation import failure_of
from calliope_ext.workflow.runs import folder_name, list_runs
from calliope_ext.workflow.settings import read_mapping

CONFIGS = sorted((Path(__file__).parents[2] / "config").glob("*.yaml"))


@pytest.fixture(autouse=True)
def study_copy(tmp_path, monkeypatch):
    assert CliRunner().invoke(main, ["new", str(tmp_path)]).exit_code == 0
    monkeypatch.chdir(tmp_path)


def with_scenario(text, **config):
    Path("config/scenarios/mine.yaml").write_text(text)
    return Study({"scenarios": ["base", "mine"], **config})


def test_new_overwrites_nothing():
    Path("Snakefile").write_text("mine")
    assert CliRunner().invoke(main, ["new", "."]).exit_code == 2
    assert Path("Snakefile").read_text() == "mine"


def test_the_default_is_the_papers_18_runs():
    keys = {run.key for run in list_runs(load_config({}))}
    fits = ["sve_2", *(f"{method}_{n}" for method in ("equidistant", "slsqp") for n in range(3, 7))]
    assert keys == {f"base/{season}/{fit}" for season in ("winter", "summer") for fit in fits}


def test_seasons_are_replaced_and_no_run_repeats_another():
    changes = {
        "seasons": {"may": ["2005-05-01", "2005-05-01"]},
        "breakpoints": 3,
        "formulation": ["bounds", "sos2"],
        "refine": [False, True],
    }
    assert [run.key.removeprefix("base/may/") for run in list_runs(load_config(changes))] == [
        *("sve_2", "equidistant_3", "equidistant_3_sos2"),
        *("slsqp_3", "slsqp_3_refined", "slsqp_3_sos2", "slsqp_3_sos2_refined"),
    ]


@pytest.mark.slow
def test_each_shipped_config_is_valid_and_has_its_own_results():
    folders = {Study(read_mapping(path)).config.results_dir for path in CONFIGS}
    assert len(folders) == len(CONFIGS)


def test_long_runs_start_first_and_sve_is_solved_closely():
    study = Study({})
    jobs = {key: Wildcards(fromdict={"run": key}) for key in study.runs}
    order = sorted(jobs, key=lambda key: -study.priority(jobs[key]))
    assert all("summer" in key for key in order[:8])
    assert [study.solve_options(jobs[key])["gap"] for key in order[-3:]] == [0.03, 0.0001, 0.0001]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"timelimit": 5}, "`timelimit` is unknown. Did you mean `time_limit`"),
        ({"gap": 3}, "`gap`: .* less than 1"),
        ({"linearisations": ["slsq"]}, "`linearisations`: .*'slsqp'.*not `slsq`"),
        ({"breakpoints": []}, "`breakpoints`: Give at least one"),
        ({"seasons": {"a": ["2005-02-02", "2005-02-01"]}}, "`seasons.a`: Give the first day"),
        ({"seasons": {"a": ["2024-02-01", "2024-02-02"]}}, "`seasons.a`: .* 2005-12-31"),
        ({"scenarios": ["limited_dumpin"]}, "`scenarios`: .*Did you mean `limited_dumping`"),
        ({"prices": {"gaz": 1}}, "`prices.gaz`.*Did you mean `gas`"),
        ({"prices": {"gas": {"supply": "gas_suply"}}}, "Did you mean `gas_supply`"),
        ({"model": "model/none.yaml"}, "no model file model/none.yaml"),
        ({"inputs": "published", "published_dir": "nowhere"}, "`published_dir`: .* is missing"),
    ],
)
def test_a_mistake_in_the_config_is_named(changes, message):
    with pytest.raises(WorkflowError, match=message):
        Study(changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tech.ec.flow_out_eff: 5", "Did you mean `techs`"),
        ("techs.boilr.flow_out_eff: 0.9", "`techs.boilr`.*Did you mean `boiler`"),
        ("techs.ec.flow_out_ef: 5", "`techs.ec.flow_out_ef`.*Did you mean `flow_out_eff`"),
        ("techs.ec.part_load_minimum: 0.2", "Did you mean `part_load_min`"),
        ("techs.ec.flow_cap_max.index: coling", "Did you mean `cooling`"),
        ("techs.grid.cost_flow_out.index: monetry", "Did you mean `monetary`"),
        ("techs.grid.cost_flow_out.dat: 1", "cost_flow_out.*dat"),
        ("nodes.plnt.techs.grid.flow_cap_max: 5", "Did you mean `plant`"),
        ("nodes.plant.techs.gird.flow_cap_max: 5", "Did you mean `grid`"),
        ("templates.investmnt.lifetime: 20", "Did you mean `investment`"),
        ("techs.ec.template: investmnt", "investmnt"),
        ("config.solve.solvr: cbc", "config.solve.solvr"),
        ("techs.ec.part_load_curve: ec.csv", "no file model/ec.csv"),
        ("techs: {ec: {}}\ntechs: {ahp: {}}", 'duplicate key "techs"'),
    ],
)
def test_a_mistake_in_a_scenario_is_named(text, message):
    with pytest.raises(WorkflowError, match=message) as error:
        with_scenario(text)
    assert "mine.yaml" in str(error.value)


@pytest.mark.parametrize(
    ("text", "refits"),
    [
        ("techs.gas_supply.cost_flow_out.data: 0.04", False),
        ("techs.chp.cost_purchase.data: 1", False),
        ("techs.chp.part_load_min: 0.3", True),
        ("nodes.plant.techs.chp.part_load_min: 0.3", True),
        ("nodes.domestic.techs.ec: {}", True),
    ],
)
def test_only_a_change_to_a_part_load_tech_calls_for_a_new_fit(text, refits):
    scenarios = with_scenario(text).scenarios
    assert (scenarios["mine"].fit_digest() != scenarios["base"].fit_digest()) == refits


def test_published_inputs_swap_the_builtin_curves_and_keep_a_users_own():
    Path("model/own.yaml").write_text("table: own.csv")
    Path("model/own.csv").write_text("load,cop\n0.2,3\n1,4\n")
    text = "techs.ec.part_load_curve: own.yaml"
    scenario = with_scenario(text, inputs="published", results_dir="out").scenarios["mine"]
    swapped = [f"out/inputs/curves/{name}.csv" for name in ("ahp", "boiler", "chp", "hrar")]
    assert list(map(str, scenario.curve_files())) == ["model/own.csv", "model/own.yaml", *swapped]
    assert scenario.overrides()["techs"]["chp"] == {"part_load_curve": f"../{swapped[2]}"}


def test_odd_names_get_safe_folders_of_their_own():
    folders = [folder_name(name) for name in ("a b", "a&b", "=a<b", "a/b", "..", "{a}", "ü", "é")]
    assert len(set(folders)) == len(folders)
    assert all(name.isascii() and name.replace("_", "").isalnum() for name in folders)


def test_two_workflows_cannot_share_a_results_folder():
    first, second = Study({}), Study({})
    first.lock()
    with pytest.raises(WorkflowError, match="Another workflow"):
        second.lock()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_crash_becomes_a_reason():
    assert failure_of(lambda: None) is None
    assert failure_of(lambda: 1 / 0) == ("crashed", "ZeroDivisionError: division by zero")
    assert "memory" in failure_of(lambda: os.kill(os.getpid(), signal.SIGKILL)).reason
    assert failure_of(lambda: read_mapping(Path("Snakefile"))).status == "invalid"


@pytest.mark.parametrize(
    ("flags", "local", "limit"),
    [
        ([], True, None),
        ([], False, (100, 1)),
        (["--max-jobs-per-timespan", "2/1m"], True, (2, 60)),
        (["--max-jobs-per-second", "3"], True, (3, 1)),
    ],
)
def test_only_snakemakes_default_rate_is_lifted(flags, local, limit):
    settings = get_argument_parser().parse_args(flags)
    scheduler = SimpleNamespace(job_rate_limiter=JobRateLimiter(settings.max_jobs_per_timespan))
    stop_polling(
        SimpleNamespace(local_exec=local, scheduling_settings=settings, scheduler=scheduler)
    )
    limiter = scheduler.job_rate_limiter
    assert (limiter and (limiter.max_jobs, limiter.timespan)) == limit


def test_the_results_folder_may_be_an_absolute_path(tmp_path):
    study = Study({"inputs": "published", "results_dir": str(tmp_path)})
    assert tmp_path / "inputs/curves/ahp.csv" in study.scenarios["base"].curve_files()
