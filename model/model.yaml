# The three-node district of Pickering and Choudhary (2017): a plant, a hotel with an office,
# and ten dwellings. Power is in kW, energy in kWh and money in GBP.

import:
  - techs.yaml
  - nodes.yaml
  - links.yaml

config:
  init:
    name: Three-node district
    calliope_version: 0.7.0
    math_paths: {chp: math.yaml}
    extra_math: [milp, chp]  # milp: fixed costs, paid only for what is built
    subset:
      timesteps: ["2005-01-01", "2005-01-07"]  # the workflow sets this for each season
  build:
    backend: highs

data_definitions:
  objective_cost_weights: {data: 1, index: monetary, dims: costs}

# Hourly series, which the workflow writes from the chosen input set.
data_tables:
  demand:
    table: ../results/inputs/demand.csv
    rows: timesteps
    columns: [nodes, techs]
    add_dims: {inputs: sink_use_equals}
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
