# Eight hours at three nodes of given sizes: engines with every plant key, a heat pump from the
# library in changing weather, and a CHP that trades power for heat.
config.init.name: Released plant
data_tables:
  demand:
    table: demand.csv
    rows: timesteps
    columns: [nodes, techs]
    add_dims: {inputs: sink_use_equals}
techs:
  engines:
    base_tech: supply
    carrier_out: power
    cost_source_use: {data: 0.05, index: monetary, dims: costs}
    flow_cap_min: 200
    flow_cap_max: 200
    part_load_curve: engine.csv
    part_load_machines: 2
    cost_part_load_start: {data: 0.03, index: monetary, dims: costs}
    part_load_min_up: 2
    part_load_min_down: 2
    part_load_standby: 0.01
  heat_pump:
    base_tech: conversion
    carrier_in: power
    carrier_out: heat
    flow_cap_min: {data: 10, index: heat, dims: carriers}
    flow_cap_max: {data: 10, index: heat, dims: carriers}
    part_load_curve: heat_pump.yaml
  chp:
    base_tech: conversion
    carrier_in: gas
    carrier_out: [power, heat]
    flow_cap_min: {data: 100, index: power, dims: carriers}
    flow_cap_max: {data: 100, index: power, dims: carriers}
    part_load_curve: chp.csv
    part_load_carrier: power
    part_load_loss_factor: {data: 0.15, index: heat, dims: carriers}
  grid:
    base_tech: supply
    carrier_out: power
    cost_flow_out: {data: 0.2, index: monetary, dims: costs}
  mains:
    base_tech: supply
    carrier_out: gas
    cost_flow_out: {data: 0.05, index: monetary, dims: costs}
  lights: {base_tech: demand, carrier_in: power}
  rooms: {base_tech: demand, carrier_in: heat}
nodes:
  works.techs: {engines: , lights: }
  house.techs: {heat_pump: , grid: , rooms: }
  mill.techs: {chp: , mains: , lights: , rooms: }
