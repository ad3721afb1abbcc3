"""A solve's own process, and what a study says of the runs that failed in it."""

import multiprocessing
import operator
import os
import signal
import warnings
from functools import partial
from pathlib import Path

import pytest

from calliope_ext import PartLoadWarning, Summary
from calliope_ext.files import WriteError, write_text
from calliope_ext.tables.settings import read_mapping
from calliope_ext.workflow.closing import describe_missing
from calliope_ext.workflow.isolation import isolated

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(params=multiprocessing.get_all_start_methods()[:2])
def _any_system(request):
    """Windows and macOS spawn a new Python, to which the work must be sent."""
    usual = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(request.param, force=True)
    yield
    multiprocessing.set_start_method(usual, force=True)


@pytest.mark.usefixtures("_any_system")
def test_a_failure_becomes_a_reason(tmp_path):
    warn = partial(warnings.warn, "Look out.", PartLoadWarning)
    assert isolated(warn) == (None, None, ("Look out.",))
    divide = partial(operator.truediv, 1, 0)
    assert isolated(divide)[:2] == ("crashed", "ZeroDivisionError: division by zero")
    assert isolated(partial(read_mapping, Path("none.yaml"))).failure == "invalid"
    assert "code 3" in isolated(partial(os._exit, 3)).reason
    assert "memory" in isolated(partial(signal.raise_signal, signal.SIGKILL)).reason

    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(WriteError, match=r"mine\.txt"):
        isolated(partial(write_text, tmp_path / "mine.txt", "ours"))


@pytest.mark.parametrize(("seconds", "saves"), [(0, False), (60, True)])
def test_a_stopped_job_gives_its_solve_time_to_save_if_it_may(seconds, saves, tmp_path):
    def solve():
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        os.kill(os.getppid(), signal.SIGINT)
        signal.sigwait([signal.SIGTERM])
        (tmp_path / "saved").touch()

    with pytest.raises(KeyboardInterrupt):
        isolated(solve, seconds)
    assert (tmp_path / "saved").exists() == saves


def test_runs_without_a_schedule_are_named_with_cause_and_mend(tmp_path):
    summaries = {
        "good": Summary("time_limit", objective=5.0),
        "bent": Summary("shape_refused", reason="The fit of `chp` is not convex."),
        "killed": Summary("crashed", reason="The process was ended by SIGKILL."),
    }
    for run, summary in summaries.items():
        summary.save(tmp_path / "runs" / run)
    said = describe_missing(tmp_path, [*summaries, "not yet run"])
    assert said.startswith("2 of 4 runs have no schedule.\n- shape_refused: bent\n")
    assert "not convex.\n  Mend: `--config formulation=auto`" in said
    assert "- crashed: killed\n  Cause: The process was ended by SIGKILL." in said
    assert describe_missing(tmp_path, ["good"]) == ""
