"""A small model whose optima can be worked out by hand, and a study of it."""

import shutil

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main

# Over two hours a kW of boiler costs 1, and one of heater 0.5. A boiler that is on burns 0.2 times
# its size, and its output. Heat from the heater costs 2.
MODEL = """
import: [costs.yaml]
config.init.name: Baths
data_definitions:
  currency: CHF
  unit_of_power: MW
  cost_depreciation_rate: {data: 1, index: monetary, dims: costs}
techs:
  main: {base_tech: supply, carrier_out: fuel}
  heater: {base_tech: supply, carrier_out: warmth}
  burner:
    base_tech: conversion
    carrier_in: fuel
    carrier_out: warmth
    part_load_curve: burner.yaml
    flow_cap_max: 200
  pool: {base_tech: demand, carrier_in: warmth}
nodes.baths.techs: {main, heater, burner, pool}
data_tables.demand:
  table: "<pool> {use}.csv"
  rows: timesteps
  columns: techs
  add_dims: {inputs: sink_use_equals}
overrides:
  dear: {techs.main.cost_flow_out.data: 2}
scenarios:
  crisis: [dear]
"""
COSTS = """
techs.main.cost_flow_out: {data: 0.5, index: monetary, dims: costs}
techs.heater.cost_flow_out: {data: 2, index: monetary, dims: costs}
techs.heater.cost_flow_cap: {data: 2190, index: monetary, dims: costs}
techs.burner.cost_flow_cap: {data: 4380, index: [[warmth, monetary]], dims: [carriers, costs]}
"""
DEMAND = """timesteps,pool
2030-01-01 22:00,50
2030-01-01 23:00,100
2030-01-02 00:00,20
2030-01-02 01:00,40
"""
FILES = {
    "model.yaml": MODEL,
    "costs.yaml": COSTS,
    "<pool> {use}.csv": DEMAND,  # a name in which Snakemake would see two placeholders
    "burner.yaml": "table: burner.csv",
    "burner.csv": "load,fuel\n0.2,0.4\n1,1.2\n",
}


@pytest.fixture(scope="session")
def new_study(tmp_path_factory):
    """Gives a new folder `study`, beside the folder `baths` that holds its model."""
    first = tmp_path_factory.mktemp("baths")
    (first / "baths").mkdir()
    for name, text in FILES.items():
        (first / "baths" / name).write_text(text)
    words = ["new", str(first / "study"), "--model", str(first / "baths/model.yaml")]
    done = CliRunner().invoke(main, words)
    assert done.exit_code == 0, done.output

    def copy():
        return shutil.copytree(first, tmp_path_factory.mktemp("copy") / "all") / "study"

    return copy
