# The full district: the plant, each of the twelve buildings, and the heat network's junctions.

import:
  - common.yaml  # settings, techs, sun and prices
  - full_nodes.yaml
  - full_links.yaml

config.init.name: Full district

data_tables:
  demand:
    table: ../results/inputs/building_demand.csv
    rows: timesteps
    columns: [nodes, techs]
    add_dims: {inputs: sink_use_equals}
