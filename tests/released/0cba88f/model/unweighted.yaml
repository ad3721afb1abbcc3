# 100 kW of heat in two steps that make up a year. The boiler is bought by a cost table, and must
# have a reserve. A kW of solar heat saves less than it costs, but gives off no CO2.
config.init.name: Released choice
data_definitions:
  currency: €
  unit_of_power: kW
  objective_cost_weights: {data: [1, 0], index: [monetary, co2], dims: costs}
data_tables:
  demand: {table: demand.csv, rows: timesteps, columns: techs, add_dims: {inputs: sink_use_equals}}
techs:
  mains:
    base_tech: supply
    carrier_out: gas
    cost_flow_out: {data: [0.05, 0.2], index: [monetary, co2], dims: costs}
  boiler:
    base_tech: conversion
    carrier_in: gas
    carrier_out: heat
    part_load_curve: boiler.csv
    part_load_machines: 2
    cost_flow_cap_curve: price.csv
    lifetime: 10
  solar:
    base_tech: supply
    carrier_out: heat
    flow_cap_max: 20
    cost_flow_cap: {data: 10000, index: monetary, dims: costs}
    lifetime: 10
  rooms: {base_tech: demand, carrier_in: heat}
nodes:
  site:
    firm_demand: {data: 100, index: heat, dims: carriers}
    techs: {mains: , boiler: , solar: , rooms: }
