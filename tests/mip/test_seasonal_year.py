"""A year with a seasonal store and a yearly cap, whose master LP HiGHS has answered wrongly."""

from importlib import import_module
from pathlib import Path

import pytest

from calliope_ext import read_model

FEASIBLE = 1710.55
"""The cost of a schedule that meets every row."""


def test_its_bound_stays_below_a_known_schedule(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    model = import_module("year_sites").seasonal(tmp_path / "site")

    result = read_model(model).fit().solve(workers=1)

    assert result.summary.status == "solved"
    assert result.summary.bound == pytest.approx(FEASIBLE, rel=0.005)
    assert all(step.bound is None or step.bound <= FEASIBLE for step in result.trace)
