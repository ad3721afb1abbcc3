# unweighted.yaml with its part-load curves fitted, by calliope-partload.
# `calliope run` solves it. To change a `part_load_` key, prepare the original again.
#
# `boiler` at `site`: boiler.csv, least_squares, bounds

config:
  init:
    name: Released choice
    extra_math: [part_load]
    math_paths:
      part_load: model.math.yaml
  build:
    backend: highs
  solve:
    solver_options:
      mip_rel_gap: 0.03

data_definitions:
  currency: €
  unit_of_power: kW
  objective_cost_weights:
    data: [1, 0]
    dims: costs
    index: [monetary, co2]
  part_load_wrote_gap: true
  part_load_format_version: 1

data_tables:
  demand:
    table: ../../../../../../model/demand.csv
    rows: timesteps
    columns: techs
    add_dims:
      inputs: sink_use_equals

nodes:
  site:
    techs:
      mains: {}
      boiler:
        part_load_cost_carrier:
          data: [true]
          index: [[flow_cap, heat]]
          dims: [cost_curves, carriers]
        part_load_cost_low:
          data: [100.0]
          index: [[flow_cap, 1, p1]]
          dims: [cost_curves, curve_machines, cost_pieces]
        part_load_cost_high:
          data: [300.0]
          index: [[flow_cap, 1, p1]]
          dims: [cost_curves, curve_machines, cost_pieces]
        part_load_cost_slope:
          data: [100.0]
          index: [[flow_cap, 1, p1, monetary]]
          dims: [cost_curves, curve_machines, cost_pieces, costs]
        part_load_cost_intercept:
          data: [2000.0]
          index: [[flow_cap, 1, p1, monetary]]
          dims: [cost_curves, curve_machines, cost_pieces, costs]
        part_load_firm_carrier: heat
        part_load_firm_rate:
          data: [1.0]
          index: [heat]
          dims: carriers
        part_load_firm_machines: 2
        part_load_carrier: heat
        part_load_formulation: bounds
        part_load_sizing: shared
        part_load_min: 0.2
        part_load_machines: 2
        part_load_units_max: 2
        part_load_has_machine:
          data: [true, true]
          index: [1, 2]
          dims: curve_machines
        part_load_point_load:
          data: [0.2, 1.0]
          index: [1, 2]
          dims: curve_points
        part_load_point_flow:
          data: [0.25, 1.25]
          index: [[gas, 1], [gas, 2]]
          dims: [carriers, curve_points]
        part_load_slope:
          data: [1.25]
          index: [[gas, 1]]
          dims: [carriers, curve_pieces]
        part_load_chord_slope:
          data: [1.25]
          index: [gas]
          dims: carriers
        part_load_intercept:
          data: [0.0]
          index: [[gas, 1]]
          dims: [carriers, curve_pieces]
        part_load_chord_intercept:
          data: [0.0]
          index: [gas]
          dims: carriers
        flow_cap_max:
          data: [300.0]
          index: [heat]
          dims: carriers
        part_load_replaces_balance_conversion: true
      solar: {}
      rooms: {}
    firm_demand:
      data: 100
      dims: carriers
      index: [heat]

techs:
  mains:
    base_tech: supply
    carrier_out: gas
    cost_flow_out:
      data: [0.05, 0.2]
      dims: costs
      index: [monetary, co2]
  boiler:
    base_tech: conversion
    carrier_in: gas
    carrier_out: heat
    cost_flow_cap_curve: price.csv
    lifetime: 10
  solar:
    base_tech: supply
    carrier_out: heat
    flow_cap_max: 20
    cost_flow_cap:
      data: 10000
      dims: costs
      index: [monetary]
    lifetime: 10
  rooms:
    base_tech: demand
    carrier_in: heat
