"""What the workflow works out about a model, and refuses, before it starts a job."""

import os
import re
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from snakemake.cli import get_argument_parser, parse_config
from snakemake.exceptions import WorkflowError
from snakemake.iocontainers import Wildcards
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import ConfigSettings

from calliope_ext import InputError
from calliope_ext.cli import main
from calliope_ext.results.study.runs import folder_name, list_runs
from calliope_ext.study.plan import Study, as_json, stop_polling
from calliope_ext.workflow.config import command_line_changes, load_config
from calliope_ext.workflow.scenarios import Scenario
from tests.processes import run
from tests.workflow.studies import edit

RUN = Wildcards(fromdict={"run": "base/all/least_squares_4_auto"})
FIT = Wildcards(fromdict={"fit": "base/least_squares_4_auto"})
BATHS = Path("../baths")
ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.fixture(scope="module")
def folder(new_study):
    return new_study()


@pytest.fixture(autouse=True)
def _in_the_study(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.fixture
def _own_copy(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder.parent, tmp_path / "copy") / "study")


def with_scenario(text):
    Path("config/scenarios").mkdir(exist_ok=True)
    Path("config/scenarios/mine.yaml").write_text(text)
    return Study({"scenarios": ["base", "mine"]})


def typed(*entries, files=()):
    settings = ConfigSettings(config=parse_config(entries), configfiles=files, config_args=entries)
    return command_line_changes(settings)


def test_a_new_study_runs_constant_efficiency_beside_the_curves():
    study = Study({})
    assert list(study.runs) == ["base/all/sve_2", "base/all/least_squares_4_auto"]
    assert (study.warnings, study.size(RUN).steps) == ([], 4)


def test_new_overwrites_nothing_and_needs_a_model_that_can_be_read(tmp_path):
    done = CliRunner().invoke(main, ["new", str(tmp_path / "study"), "--model", "none.yaml"])
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])
    (tmp_path / "Snakefile").write_text("mine")
    assert CliRunner().invoke(main, ["new", str(tmp_path)]).exit_code == 2
    assert (tmp_path / "Snakefile").read_text() == "mine"


@pytest.mark.usefixtures("_own_copy")
def test_a_job_depends_on_every_file_that_the_reader_opens():
    more = {
        "price.yaml": "table: price.csv",
        "price.csv": "size,monetary\n10,100\n200,1500\n",
        "own.yaml": "import: [limit.yaml]",
        "limit.yaml": "parameters: {limit: {default: 1}}",
    }
    for name, text in more.items():
        (BATHS / name).write_text(text)
    keys = {
        "techs.heater.cost_flow_cap_curve": "price.yaml",
        "config.init": {"math_paths": {"own": "own.yaml"}, "extra_math": ["own"]},
    }
    config, files = {"overrides": {"base": keys}}, set(BATHS.iterdir())
    study = Study(config)
    assert set(study.model_sources(RUN)) == files - {BATHS / "<pool> {use}.csv"}

    for path in sorted(files):
        before = study
        path.write_text(path.read_text() + "\n")
        os.utime(path, (0, 0))
        study = Study(config)
        assert study.solve_options(RUN)["scenario"].digest != before.scenario(RUN).digest
        refits = study.scenario(FIT).digest != before.scenario(FIT).digest
        assert refits == (path.name not in ("model.yaml", "costs.yaml"))


@pytest.mark.usefixtures("_own_copy")
def test_mending_the_file_that_made_a_run_invalid_runs_it_again():
    edit(BATHS / "burner.csv", "1.2", "much")
    faulty = Study({})
    assert BATHS / "burner.csv" in faulty.model_sources(RUN)
    edit(BATHS / "burner.csv", "much", "1.2")
    assert Study({}).scenario(RUN).digest != faulty.scenario(RUN).digest


def test_an_unchanged_model_is_not_read_again(monkeypatch):
    Study({})
    monkeypatch.setattr("calliope.Model.__init__", None)
    assert Study({}).size(RUN).steps == 4


@pytest.mark.parametrize(
    ("key", "refits"),
    [
        ("techs.main.cost_flow_out.data", False),
        ("techs.burner.cost_flow_cap.data", False),
        ("techs.burner.part_load_min", True),
        ("nodes.baths.techs.burner.part_load_min", True),
    ],
)
def test_only_a_change_to_a_part_load_tech_calls_for_a_new_fit(key, refits):
    scenario = Study({}).scenario(FIT)
    assert (scenario.with_values({key: 0.3}).fit_digest() != scenario.fit_digest()) == refits


def test_values_in_the_command_line_keep_their_types(tmp_path):
    (tmp_path / "own.yaml").write_text("gap: 1e-3\nseasons: {a: all}")
    changes = typed(
        "sweeps={s: {a.b: [true, false], a.c: [1, 2e0, .inf, '3', x.csv]}}",
        "overrides={o: {a.d: null, a.e: {data: [0.5], index: ['2030']}}}",
        "seasons={b: [2030-01-01, 2030-01-02]}",
        "true_gap=null",
        files=[tmp_path / "own.yaml"],
    )
    config = load_config(changes)
    swept = config.sweeps["s"]
    assert list(map(repr, swept["a.b"] + swept["a.c"])) == list(
        map(repr, [True, False, 1, 2.0, ".inf", "3", "x.csv"])
    )
    assert config.overrides["o"] == {"a.d": None, "a.e": {"data": [0.5], "index": ["2030"]}}
    assert (config.gap, list(config.seasons), config.true_gap) == (0.001, ["b"], {})


@pytest.mark.usefixtures("_own_copy")
def test_nested_aliases_are_refused_in_each_of_a_studys_files():
    Path("own.yaml").write_text(ALIASES)
    with pytest.raises(InputError, match="aliases"):
        typed(files=[Path("own.yaml")])
    with pytest.raises(WorkflowError, match="aliases"):
        with_scenario(ALIASES)
    Path("config/config.yaml").write_text(ALIASES)
    with pytest.raises(WorkflowError, match="aliases"):
        Study({})


def test_a_configs_faults_come_together():
    config = {
        "timelimit": 5,
        "gap": 3,
        "seasons": {"old": ["2005-01-01", "2005-01-02"]},
        "scenarios": ["base", "crisi", "typo"],
        "overrides": {"typo": {"techs.burner.flow_cap_mx": 1}},
        "sweeps": {"size": {"techs.burnr.flow_cap_max": [1, 2]}},
        "true_gap": {"new": 0.01},
        "prices": {"gas": 1},
    }
    with pytest.raises(WorkflowError, match="there are 8 faults") as error:
        Study(config)
    for mend in ("`time_limit`", "2030-01-01 to 2030-01-02", "mean `crisis`", "mean `burner`"):
        assert mend in str(error.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"linearisations": ["slsq"]}, "`linearisations`: .*'slsqp'.*not `slsq`"),
        ({"breakpoints": []}, "`breakpoints`: Give at least one"),
        ({"seasons": {"a": ["2030-01-02", "2030-01-01"]}}, "`seasons.a`: Give the first day"),
        ({"prices": {"fuel": {"supply": "mains"}}}, "Did you mean `main`"),
        ({"model": "none.yaml"}, "no model file none.yaml"),
        ({"seasons": {"Cold": "all", "cold": "all"}}, "`Cold` and `cold` would share a folder"),
        ({"results_dir": "<out>"}, "`results_dir`: .* placeholders"),
        ({"sweeps": {"s": dict.fromkeys("abcdefgh", tuple(range(9)))}}, "43,046,721 points"),
        ({"scenarios": "dear", "overrides": {"dear": {}}}, "under `overrides`.* and in the model"),
    ],
)
def test_a_mistake_in_the_config_is_named(changes, message):
    with pytest.raises(WorkflowError, match=message):
        Study(changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tech.burner.flow_out_eff: 5", "`tech`"),
        ("techs.burner.part_load_minimum: 0.2", "Did you mean `part_load_min`"),
        ("nodes.baths.techs.mian.flow_cap_max: 5", "Did you mean `main`"),
        ("techs.main.cost_flow_out.dat: 1", "cost_flow_out.*dat"),
        ("techs.burner.template: none", "none"),
        ("config.solve.solvr: cbc", "config.solve.solvr"),
        ("techs.burner.part_load_curve: none.csv", "none.csv"),
        ("data_tables.demand.table: none.csv", "none.csv"),
        ("techs: {main: {}}\ntechs: {pool: {}}", "`techs` is given twice"),
    ],
)
def test_a_mistake_in_a_scenario_is_named(text, message):
    with pytest.raises(WorkflowError, match=message) as error:
        with_scenario(text)
    assert "mine.yaml" in str(error.value)


@pytest.mark.usefixtures("_own_copy")
def test_a_misspelling_in_the_models_own_files_is_only_a_warning():
    edit(BATHS / "model.yaml", "dear: {techs.main.cost_flow_out.data", "dear: {techs.main.price")
    (warning,) = Study({"scenarios": ["base", "dear"]}).warnings
    assert "`techs.main.price` has no effect" in warning


def test_two_keys_are_crossed_and_reach_the_job_as_numbers():
    keys = {"techs.main.cost_flow_out": [1, 2.0], "techs.heater.flow_cap_max": float("inf")}
    study = Study({"scenarios": ["dear,cold"], "overrides": {"cold": {}}, "sweeps": {"s": keys}})
    assert list(study.scenarios) == ["dear,cold", "s 1 × .inf", "s 2.0 × .inf"]
    flat = Scenario.model_validate_json(as_json(study.scenarios["s 1 × .inf"])).flat
    assert [flat[f"techs.main.cost_flow_out.{key}"] for key in ("data", "index")] == [1, "monetary"]
    assert flat["techs.heater.flow_cap_max"] == float("inf")


def test_no_run_repeats_another():
    changes = {
        "linearisations": ["sve", "equidistant", "slsqp"],
        "breakpoints": 3,
        "formulation": ["bounds", "sos2"],
        "refine": [False, True],
        "true_gap": 0.01,
    }
    assert [run.key.removeprefix("base/all/") for run in list_runs(load_config(changes))] == [
        *("sve_2", "equidistant_3", "equidistant_3_sos2"),
        *("slsqp_3", "slsqp_3_refined", "slsqp_3_sos2", "slsqp_3_sos2_refined", "true_curves"),
    ]


def test_odd_names_get_safe_folders_of_their_own():
    names = ("a b", "a&b", "=a<b", "a/b", "..", "{a}", "ü", "é", "NUL", "x" * 300, "x" * 301)
    folders = list(map(folder_name, names))
    assert len(set(folders) - set(names)) == len(names)
    assert all(re.fullmatch(r"\w{1,255}", name, re.ASCII) for name in folders)


def test_a_long_horizon_gets_more_workers_memory_and_time(tmp_path):
    hours = pd.date_range("2030-01-01", periods=8760, freq="h", name="timesteps")
    pd.DataFrame({"pool": 1}, hours).to_csv(tmp_path / "year.csv")
    year = {"data_tables.demand.table": str(tmp_path / "year.csv")}
    daily = year | {"config.init.resample.timesteps": "24h"}
    annual = {"linearisation": "exact", "breakpoints": 2, "formulation": "auto"}
    short, long, coarse = (
        Study({"overrides": {"base": one}, "annual": annual}) for one in ({}, year, daily)
    )
    assert [study.size(RUN).steps for study in (long, coarse)] == [8760, 365]
    assert [study.workers(RUN) for study in (short, long, coarse)] == [1, 8, 1]
    assert long.memory(RUN, 8) > long.memory(RUN, 2) > short.memory(RUN)
    assert long.minutes(RUN) > 30 > short.minutes(RUN)
    assert long.config.annual.time_limit == round(240 * (8760 / 168) ** 0.5)


def test_a_model_on_another_drive_is_named_by_its_whole_path(monkeypatch, tmp_path):
    def relpath(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    model = (BATHS / "model.yaml").resolve()
    monkeypatch.setattr(os.path, "relpath", relpath)
    done = CliRunner().invoke(main, ["new", str(tmp_path), "--model", str(model)])
    assert done.exit_code == 0, done.output
    monkeypatch.chdir(tmp_path)
    assert {model, model.with_name("burner.csv")} < set(Study({}).model_sources(RUN))


def test_the_workflow_loads_without_fcntl(folder):
    code = "import sys; sys.modules['fcntl'] = None; import calliope_ext.study.plan as p; "
    said = run(sys.executable, "-c", code + "s = p.Study({}); s.lock(); print(*s.runs)", cwd=folder)
    assert "base/all/sve_2" in said


def test_two_workflows_cannot_share_a_results_folder():
    first, second = Study({"results_dir": "a<1"}), Study({"results_dir": "a<1"})
    first.lock()
    with pytest.raises(WorkflowError, match="Another workflow"):
        second.lock()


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


@pytest.mark.slow
def test_the_manuals_configs_suit_the_hospital(tmp_path):
    root = Path(__file__).parents[2]
    hospital = shutil.copytree(root / "examples/hospital", tmp_path / "hospital")
    runpy.run_path(str(hospital / "make_data.py"), run_name="__main__")
    manual = (root / "docs/workflow.md").read_text(encoding="utf-8")
    regret, sweeps = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL))
    study = Study({"model": hospital / "model.yaml", **regret})
    assert (len(study.runs), len(study.operations), study.warnings) == (18, 12, [])
    assert len(Study({"model": hospital / "model.yaml", **sweeps}).scenarios) == 1 + 5 + 6
