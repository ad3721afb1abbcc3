"""Starts, minimum times, standby and several machines, across the blocks of a long horizon."""

from pathlib import Path

from calliope_ext import read_model
from calliope_ext.solving.benders import route


def test_the_engines_example_in_blocks_agrees_with_the_day_solved_whole(monkeypatch):
    fitted = read_model(Path(__file__).parents[3] / "examples/engines/model.yaml").fit()
    monkeypatch.setattr(route, "BLOCK_STEPS", 168)
    whole = fitted.solve(gap=0.01).summary
    monkeypatch.setattr(route, "BLOCK_STEPS", 6)
    blocks = fitted.solve(gap=0.01, workers=1)

    assert blocks.trace[0].stage == "split"
    assert blocks.summary.bound <= whole.objective
    assert whole.bound <= blocks.summary.objective <= 1.01 * whole.objective
