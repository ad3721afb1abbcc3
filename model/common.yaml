# What the three-node and the full district share. Power is in kW, energy in kWh and money in GBP.
#
# The workflow writes the tables under results/inputs/ from the chosen input set. It points the
# model at its own results folder, and on the published set it swaps the curves of data/curves/
# for the authors' tables. Any other path is used as it stands.

import:
  - techs.yaml
  - link_types.yaml

config:
  init:
    calliope_version: 0.7.0
    math_paths: {chp: math.yaml}
    extra_math: [milp, chp]  # milp: fixed costs, paid only for what is built
    subset:
      timesteps: ["2005-01-01", "2005-01-07"]  # the workflow sets this for each season
  build:
    backend: highs

data_definitions:
  currency: GBP
  unit_of_power: kW
  objective_cost_weights: {data: 1, index: monetary, dims: costs}

data_tables:
  sun:  # kW per m² of roof
    table: ../results/inputs/sun.csv
    rows: timesteps
    columns: techs
    add_dims: {inputs: source_use_max}
  export_price:  # negative, as it is a revenue
    table: ../results/inputs/export_price.csv
    rows: timesteps
    columns: techs
    add_dims: {inputs: cost_export, costs: monetary}
