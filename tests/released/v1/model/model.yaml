# A boiler of 100 kW, for three days of 6-hour steps. It burns twice the gas on the second day.
config.init.name: Released boiler
data_tables:
  demand:
    table: demand.csv
    rows: timesteps
    columns: techs
    add_dims: {inputs: sink_use_equals}
techs:
  mains:
    base_tech: supply
    carrier_out: gas
    cost_flow_out: {data: 0.1, index: monetary, dims: costs}
  boiler:
    base_tech: conversion
    carrier_in: gas
    carrier_out: heat
    flow_cap_min: {data: 100, index: heat, dims: carriers}
    flow_cap_max: {data: 100, index: heat, dims: carriers}
    part_load_curve: boiler.yaml
  house: {base_tech: demand, carrier_in: heat}
nodes.site.techs: {mains: , boiler: , house: }
