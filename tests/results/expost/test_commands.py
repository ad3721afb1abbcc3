"""`expost` and `feasibility`, and the files in a run folder."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import InputError
from calliope_ext.cli import main
from calliope_ext.results.expost import read_expost


def call(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_expost_works_from_the_run_folder_alone(cases, findings, tmp_path):
    cases.save(tmp_path)
    done = call("expost", tmp_path, "--price", "gas = 0.1")
    assert done.exit_code == 0, done.output
    assert "gas at 0.1: given" in done.output
    assert "power: 10 in 1 timestep(s), most at 2030-01-01 02:00" in done.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["objective"] == cases.summary.objective
    assert summary["true_cost"] == pytest.approx(findings.true_cost)
    assert summary["unmet_energy"] == pytest.approx(20, abs=1e-4)
    assert summary["nonlinear_extra"] == pytest.approx(read_expost(tmp_path).nonlinear_extra)


def test_findings_read_back_as_they_were(findings, tmp_path):
    findings.save(tmp_path)
    again = read_expost(tmp_path)
    pd.testing.assert_frame_equal(again.flows, findings.flows, check_dtype=False)
    assert again.describe() == findings.describe()


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "expost.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format version 2"):
        read_expost(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "summary.json does not exist"),
        (["--price", "gas"], "CARRIER=VALUE"),
        (["--price", "gas=0,025"], "decimal point"),
        (["--price", "gas=1", "--price", "gas=2"], "two prices"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, options, message):
    done = call("expost", tmp_path, *options)
    assert done.exit_code == 2
    assert message in done.output


def test_feasibility_prints_the_range_and_a_proven_bound(model_of):
    """The tech names its own method, which the constant-efficiency solve must override.

    Relaxed, half the boiler runs at full load, so the bound is the cost at constant efficiency.
    """
    done = call("feasibility", model_of("chord"))
    assert done.exit_code == 0, done.output
    assert "Range: 45 to 46. Neither end is a proven bound" in done.output
    assert "Proven lower bound: 45," in done.output
