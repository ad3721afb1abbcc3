# 600 hours, which are solved in blocks: a boiler to size, for a demand that repeats every 4 hours.
config.init.name: Released long horizon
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
    lifetime: 20
    cost_flow_cap: {data: 292, index: [[heat, monetary]], dims: [carriers, costs]}
    flow_cap_max: {data: 200, index: heat, dims: carriers}
    part_load_curve: boiler.csv
    part_load_min_up: 3
  house: {base_tech: demand, carrier_in: heat}
nodes.site.techs: {mains: , boiler: , house: }
