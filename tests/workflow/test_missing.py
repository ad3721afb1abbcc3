"""What a study says at its end of the runs that have no schedule."""

from calliope_ext import Summary
from calliope_ext.workflow.summary import describe_missing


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
