# model.yaml with its part-load curves fitted, by calliope-partload.
# `calliope run` solves it. To change a `part_load_` key, prepare the original again.
#
# `boiler` at `site`: boiler.yaml, equidistant, bounds

config:
  init:
    name: Released boiler
    extra_math: [part_load]
    math_paths:
      part_load: boiler.math.yaml
  build:
    backend: highs

data_tables:
  demand:
    table: ../model/demand.csv
    rows: timesteps
    columns: techs
    add_dims:
      inputs: sink_use_equals
  part_load_flow_multiplier:
    table: boiler.part_load_flow_multiplier.csv
    rows: timesteps
    columns: [nodes, techs, carriers]
    add_dims:
      inputs: part_load_flow_multiplier

nodes:
  site:
    techs:
      mains: {}
      boiler: {}
      house: {}

techs:
  mains:
    base_tech: supply
    carrier_out: gas
    cost_flow_out:
      data: 0.1
      dims: costs
      index: [monetary]
  boiler:
    base_tech: conversion
    carrier_in: gas
    carrier_out: heat
    flow_cap_min:
      data: 100
      dims: carriers
      index: [heat]
    flow_cap_max:
      data: 100
      dims: carriers
      index: [heat]
    part_load_carrier: heat
    part_load_formulation: bounds
    part_load_sizing: continuous
    part_load_min: 0.2
    part_load_point_load:
      data: [0.2, 1.0]
      index: [1, 2]
      dims: curve_points
    part_load_point_flow:
      data: [0.5, 1.5]
      index: [[gas, 1], [gas, 2]]
      dims: [carriers, curve_points]
    part_load_slope:
      data: [1.25]
      index: [[gas, 1]]
      dims: [carriers, curve_pieces]
    part_load_intercept:
      data: [0.25]
      index: [[gas, 1]]
      dims: [carriers, curve_pieces]
    part_load_chord_slope:
      data: [1.25]
      index: [gas]
      dims: carriers
    part_load_chord_intercept:
      data: [0.25]
      index: [gas]
      dims: carriers
    part_load_replaces_balance_conversion: true
  house:
    base_tech: demand
    carrier_in: heat

data_definitions:
  part_load_format_version: 1
