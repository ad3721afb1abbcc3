# The three-node district of Pickering and Choudhary (2017): a plant, a hotel with an office,
# and ten dwellings.

import:
  - common.yaml  # settings, techs, sun and prices
  - nodes.yaml
  - links.yaml

config.init.name: Three-node district

data_tables:
  demand:
    table: ../results/inputs/demand.csv
    rows: timesteps
    columns: [nodes, techs]
    add_dims: {inputs: sink_use_equals}
