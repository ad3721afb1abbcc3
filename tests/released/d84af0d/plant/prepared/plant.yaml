# model.yaml with its part-load curves fitted, by calliope-partload.
# `calliope run` solves it. To change a `part_load_` key, prepare the original again.
#
# `chp` at `mill`: chp.csv, equidistant, bounds
# `engines` at `works`: engine.csv, equidistant, bounds
# `heat_pump` at `house`: heat_pump.yaml, equidistant, sos2

config:
  init:
    name: Released plant
    extra_math: [part_load]
    math_paths:
      part_load: plant.math.yaml
  build:
    backend: highs
  solve:
    solver_options:
      mip_rel_gap: 0.03

data_tables:
  demand:
    table: ../model/demand.csv
    rows: timesteps
    columns: [nodes, techs]
    add_dims:
      inputs: sink_use_equals
  part_load_cap_multiplier:
    table: plant.part_load_cap_multiplier.csv
    rows: timesteps
    columns: [nodes, techs]
    add_dims:
      inputs: part_load_cap_multiplier
  part_load_flow_multiplier:
    table: plant.part_load_flow_multiplier.csv
    rows: timesteps
    columns: [nodes, techs, carriers]
    add_dims:
      inputs: part_load_flow_multiplier

nodes:
  works:
    techs:
      engines: {}
      lights: {}
  house:
    techs:
      heat_pump: {}
      grid: {}
      rooms: {}
  mill:
    techs:
      chp: {}
      mains: {}
      lights: {}
      rooms: {}

techs:
  engines:
    base_tech: supply
    carrier_out: power
    cost_source_use:
      data: 0.05
      dims: costs
      index: [monetary]
    flow_cap_min: 200
    flow_cap_max: 200
    cost_part_load_start:
      data: 0.03
      dims: costs
      index: [monetary]
    part_load_carrier: power
    part_load_formulation: bounds
    part_load_sizing: shared
    part_load_min: 0.5
    part_load_machines: 2
    part_load_units_max: 2
    part_load_has_machine:
      data: [true, true]
      index: [1, 2]
      dims: curve_machines
    part_load_standby:
      data: [0.01]
      index: [power]
      dims: carriers
    part_load_up_steps: 2
    part_load_down_steps: 2
    part_load_counts_starts: true
    part_load_point_load:
      data: [0.5, 1.0]
      index: [1, 2]
      dims: curve_points
    part_load_point_flow:
      data: [1.4, 2.4]
      index: [[power, 1], [power, 2]]
      dims: [carriers, curve_points]
    part_load_slope:
      data: [2.0]
      index: [[power, 1]]
      dims: [carriers, curve_pieces]
    part_load_chord_slope:
      data: [2.0]
      index: [power]
      dims: carriers
    part_load_intercept:
      data: [0.4]
      index: [[power, 1]]
      dims: [carriers, curve_pieces]
    part_load_chord_intercept:
      data: [0.4]
      index: [power]
      dims: carriers
    part_load_replaces_balance_supply_no_storage: [power]
  heat_pump:
    base_tech: conversion
    carrier_in: power
    carrier_out: heat
    flow_cap_min:
      data: 10
      dims: carriers
      index: [heat]
    flow_cap_max:
      data: 10
      dims: carriers
      index: [heat]
    part_load_carrier: heat
    part_load_formulation: sos2
    part_load_sizing: continuous
    part_load_min: 0.25
    part_load_point_load:
      data: [0.25, 1.0]
      index: [1, 2]
      dims: curve_points
    part_load_point_flow:
      data: [0.0494173810757, 0.197669524303]
      index: [[power, 1], [power, 2]]
      dims: [carriers, curve_points]
    part_load_uncapped: [heat]
    part_load_replaces_balance_conversion: true
  chp:
    base_tech: conversion
    carrier_in: gas
    carrier_out: [power, heat]
    flow_cap_min:
      data: 100
      dims: carriers
      index: [power]
    flow_cap_max:
      data: 100
      dims: carriers
      index: [power]
    part_load_carrier: power
    part_load_formulation: bounds
    part_load_sizing: continuous
    part_load_min: 0.4
    part_load_point_load:
      data: [0.4, 1.0]
      index: [1, 2]
      dims: curve_points
    part_load_point_flow:
      data: [1.1, 2.3]
      index: [[gas, 1], [gas, 2]]
      dims: [carriers, curve_points]
    part_load_slope:
      data: [2.0]
      index: [[gas, 1]]
      dims: [carriers, curve_pieces]
    part_load_chord_slope:
      data: [2.0]
      index: [gas]
      dims: carriers
    part_load_intercept:
      data: [0.3]
      index: [[gas, 1]]
      dims: [carriers, curve_pieces]
    part_load_chord_intercept:
      data: [0.3]
      index: [gas]
      dims: carriers
    part_load_loss_factor:
      data: [0.15]
      index: [heat]
      dims: carriers
    part_load_uncapped: [power]
    part_load_replaces_balance_conversion: true
  grid:
    base_tech: supply
    carrier_out: power
    cost_flow_out:
      data: 0.2
      dims: costs
      index: [monetary]
  mains:
    base_tech: supply
    carrier_out: gas
    cost_flow_out:
      data: 0.05
      dims: costs
      index: [monetary]
  lights:
    base_tech: demand
    carrier_in: power
  rooms:
    base_tech: demand
    carrier_in: heat

data_definitions:
  part_load_wrote_gap: true
  part_load_format_version: 1
