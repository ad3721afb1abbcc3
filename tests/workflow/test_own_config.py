"""What the workflow works out about a user's model before it starts a job."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from snakemake.exceptions import WorkflowError
from snakemake.iocontainers import Wildcards

from calliope_ext import Summary
from calliope_ext.cli import main
from calliope_ext.study.plan import Study, as_json
from calliope_ext.workflow.report.regret import Cell, Regrets
from calliope_ext.workflow.scenarios import Scenario
from tests.processes import run

FIRST_RUN = Wildcards(fromdict={"run": "base/all/least_squares_4_auto"})


@pytest.fixture(scope="module")
def folder(new_study):
    return new_study()


@pytest.fixture(autouse=True)
def in_the_study(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_a_new_study_runs_constant_efficiency_beside_the_curves_on_all_of_the_models_files():
    study = Study({})
    assert list(study.runs) == ["base/all/sve_2", "base/all/least_squares_4_auto"]
    assert study.doubts == []
    assert study.size(FIRST_RUN).steps == 4
    sources = {*study.model_sources(FIRST_RUN), *study.fit_sources(FIRST_RUN)}
    assert sources == set(Path("../baths").iterdir())


def test_a_model_that_cannot_be_read_gets_no_study(tmp_path):
    done = CliRunner().invoke(main, ["new", str(tmp_path / "study"), "--model", "none.yaml"])
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])


def test_a_configs_faults_come_together():
    config = {
        "timelimit": 5,
        "gap": 3,
        "seasons": {"old": ["2005-01-01", "2005-01-02"]},
        "scenarios": ["base", "crisis", "crisi", "typo"],
        "overrides": {"typo": {"techs.burner.flow_cap_mx": 1}},
        "sweeps": {"size": {"techs.burnr.flow_cap_max": [1, 2]}},
        "true_gap": {"new": 0.01},
        "prices": {"gas": 1},
    }
    with pytest.raises(WorkflowError, match="there are 8 faults") as error:
        Study(config)
    for mend in ("`time_limit`", "2030-01-01 to 2030-01-02", "mean `crisis`", "mean `burner`"):
        assert mend in str(error.value)


def test_a_name_with_two_meanings_is_refused():
    with pytest.raises(WorkflowError, match=r"`dear` is defined under .* and in the model"):
        Study({"scenarios": ["dear"], "overrides": {"dear": {}}})


def test_two_keys_are_crossed_and_reach_the_job_as_numbers():
    keys = {"techs.main.cost_flow_out": ["1", "2e0"], "techs.heater.flow_cap_max": float("inf")}
    study = Study({"scenarios": ["dear,cold"], "overrides": {"cold": {}}, "sweeps": {"s": keys}})
    assert list(study.scenarios) == ["dear,cold", "s 1 × .inf", "s 2.0 × .inf"]
    techs = Scenario.model_validate_json(as_json(study.scenarios["s 1 × .inf"])).definition.techs
    assert techs.main.cost_flow_out == {"data": 1, "index": "monetary", "dims": "costs"}
    assert techs.heater.flow_cap_max == float("inf")


def test_a_true_gap_is_one_more_run_a_season():
    study = Study({"true_gap": 0.01, "linearisations": "sve"})
    assert list(study.runs) == ["base/all/sve_2", "base/all/true_curves"]
    options = study.solve_options(Wildcards(fromdict={"run": "base/all/true_curves"}))
    assert (options["true_gap"], "gap" in options) == (0.01, False)


def test_a_long_horizon_gets_more_workers_memory_and_time(tmp_path):
    hours = pd.date_range("2030-01-01", periods=8760, freq="h", name="timesteps")
    pd.DataFrame({"pool": 1}, hours).to_csv(tmp_path / "year.csv")
    year = {"data_tables.demand.table": str(tmp_path / "year.csv")}
    daily = year | {"config.init.resample.timesteps": "24h"}
    short, long, coarse = (Study({"overrides": {"base": one}}) for one in ({}, year, daily))
    assert [study.size(FIRST_RUN).steps for study in (long, coarse)] == [8760, 365]
    assert [study.workers(FIRST_RUN) for study in (short, long, coarse)] == [1, 8, 1]
    assert long.memory(FIRST_RUN, 8) > long.memory(FIRST_RUN, 2) > short.memory(FIRST_RUN)
    assert long.minutes(FIRST_RUN) > 30 > short.minutes(FIRST_RUN)


def test_the_districts_config_does_not_make_another_model_the_district(folder, in_the_checkout):
    study = Study({"model": folder.parent / "baths/model.yaml", "seasons": {"all": None}})
    assert (study.config.inputs, study.config.prices) == (None, {})
    assert "`inputs` has no effect" in study.doubts[0]


def test_the_workflow_loads_without_fcntl(folder):
    code = "import sys; sys.modules['fcntl'] = None; import calliope_ext.study.plan as p; "
    said = run(sys.executable, "-c", code + "s = p.Study({}); s.lock(); print(*s.runs)", cwd=folder)
    assert "base/all/sve_2" in said


@pytest.mark.parametrize(("slack", "proven"), [(1, True), (3, False)])
def test_the_least_worst_regret_is_proven_only_beyond_the_gaps(slack, proven):
    costs = [[10, 30], [15, 20]]  # the worst regrets are 10 and 5
    cells = [[Cell(Summary("solved", cost, cost - slack)) for cost in row] for row in costs]
    regrets = Regrets(["a", "b"], cells)
    assert (regrets.best, regrets.is_proven) == ("b", proven)


def test_the_manuals_configs_suit_the_hospital(tmp_path):
    root = Path(__file__).parents[2]
    hospital = shutil.copytree(root / "examples/hospital", tmp_path / "hospital")
    runpy.run_path(str(hospital / "make_data.py"), run_name="__main__")
    manual = (root / "docs/workflow.md").read_text(encoding="utf-8")
    regret, sweeps = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL))
    study = Study({"model": hospital / "model.yaml", **regret})
    assert (len(study.runs), len(study.operations), study.doubts) == (18, 12, [])
    assert len(Study({"model": hospital / "model.yaml", **sweeps}).scenarios) == 1 + 5 + 6


def test_a_design_without_a_schedule_is_never_the_best():
    none, some = Cell(Summary("infeasible")), Cell(Summary("solved", 9, 9))
    assert Regrets(["a", "b"], [[some, none], [some, some]]).best == "b"
    assert Regrets(["a", "b"], [[some, none], [none, some]]).best is None


@pytest.mark.parametrize(("bound", "unjudged"), [(9, ["a"]), (1000, [])])
def test_unmet_demand_counts_against_a_design_only_once_it_is_proven(bound, unjudged):
    short = Cell(Summary("time_limit", 1009, bound, penalty=1000), unmet=1)
    some = Cell(Summary("solved", 9, 9))
    assert Regrets(["a", "b"], [[some, short], [some, some]]).unjudged == unjudged
