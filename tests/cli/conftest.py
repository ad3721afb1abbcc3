"""A tiny site with CO₂, which is read once and solved once."""

import shutil
from functools import cache

import pytest

from calliope_ext import read_model
from calliope_ext.cli import loading
from tests.cases import CONVEX, Cases, cost, of, sized
from tests.folders import command


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("site"))
    prices = {"data": [1, 0.2], "index": ["monetary", "co2"], "dims": "costs"}
    cases.model["data_definitions"] = {"objective_cost_weights": prices | {"data": [1, 0]}}
    cases.model["techs"]["grid"]["cost_flow_out"] = prices
    cases.model["techs"]["clean"] = {
        "base_tech": "supply",
        "carrier_out": "heat",
        "flow_cap_max": of("heat", 20),
        "cost_flow_out": cost(5),
    }
    cases.add("boiler", CONVEX, [30, 80], {"clean": None}, **sized(100))
    cases.model["overrides"] = {
        "dear": {"techs.grid.cost_flow_out.data": [2, 0.2]},
        "too_small": {"techs.boiler": sized(10)},
    }
    return cases.write()


@pytest.fixture(scope="package")
def solved_site(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved") / "base"
    done = command("run", site, "-o", folder, "--gap", 0)
    assert done.exit_code == 0, done.output
    return folder


@pytest.fixture
def earlier(solved_site, tmp_path):
    """A folder that holds a run."""
    return shutil.copytree(solved_site, tmp_path / "out")


_read_once = cache(read_model)


@pytest.fixture
def reading_once(monkeypatch):
    """For tests that run many commands on a model which does not change."""
    monkeypatch.setattr(loading, "read_model", _read_once)
