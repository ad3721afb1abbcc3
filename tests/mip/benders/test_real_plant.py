"""Starts, minimum times, standby and several machines, across the blocks of a long horizon."""

from pathlib import Path

from calliope_ext import read_model
from calliope_ext.backend.solve_model import solve
from calliope_ext.mip.outcome import SolveOptions
from tests.mip.random_problems import short_blocks


def test_the_engines_example_in_blocks_agrees_with_the_day_solved_whole():
    model = (
        read_model(Path(__file__).parents[3] / "examples/engines/model.yaml").fit().to_calliope()
    )
    whole = solve(model, SolveOptions(gap=0.01))
    settings = short_blocks(block_steps=6, block_reaches=1)
    blocks = solve(model, SolveOptions(gap=0.01, workers=1, settings=settings))

    assert blocks.trace[0].stage == "split"
    assert blocks.bound <= whole.objective
    assert whole.bound <= blocks.objective <= 1.01 * whole.objective
