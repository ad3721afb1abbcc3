"""The benchmark beside the peers, as far as it runs without them."""

import json
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner

from calliope_ext import read_model

ROOT = Path(__file__).parents[1]


@pytest.fixture
def peers(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("peers")


def test_the_docs_show_the_stored_runs(peers):
    shown = CliRunner().invoke(peers.main, ["--table-only"])
    assert shown.exit_code == 0
    assert "oemof.solph" in shown.stdout
    assert shown.stdout in (ROOT / "docs/measurements.md").read_text(encoding="utf-8")


def test_a_bound_above_another_tools_cost_fails(peers, tmp_path):
    common = {"horizon": "day", "target": 0.01, "limit": 9, "seconds": 1}
    runs = [
        common | {"tool": "oemof.solph", "objective": 100, "bound": None},
        common | {"tool": "flixopt", "objective": None, "bound": 101},
    ]
    path = tmp_path / "runs.json"
    path.write_text(json.dumps({"format_version": 1, "site": peers.site_digest(), "runs": runs}))
    shown = CliRunner().invoke(peers.main, ["--table-only", "--results", str(path)])
    assert shown.exit_code == 1
    assert "the bound of flixopt, 101.000, is above the cost of oemof.solph" in shown.stderr

    path.write_text(json.dumps({"format_version": 1, "site": "another", "runs": runs}))
    shown = CliRunner().invoke(peers.main, ["--table-only", "--results", str(path)])
    assert "another site's results" in shown.stderr


def test_the_written_model_brackets_the_optimum_that_the_peers_prove(peers, tmp_path):
    CliRunner().invoke(peers.main, ["--horizon", "day", "--write", str(tmp_path)])
    summary = read_model(tmp_path / "day/model.yaml").fit().solve(gap=0.03).summary
    assert summary.bound <= 1334.58 <= summary.objective + 0.01
