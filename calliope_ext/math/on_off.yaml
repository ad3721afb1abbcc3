# What every formulation shares: a unit is on or off, and its active capacity is on × capacity.

loading:
  each_machine: instead

dimensions:
  curve_points:
    dtype: integer
    ordered: true
    iterator: curve_point
    description: The breakpoints of a fitted curve.

parameters:
  part_load_min:
    default: 0
    description: Lowest load while on, as a fraction of capacity.
    unit: unitless
  part_load_machines:
    default: 1
    description: How many equal machines share the capacity.
    unit: integer
  part_load_units_max:
    default: 1
    description: The most machines that can run at once.
    unit: integer
  part_load_point_load:
    default: 0
    description: Load at a breakpoint.
    unit: unitless
  part_load_point_flow:
    default: 0
    description: Flow per unit of capacity at a breakpoint.
    unit: unitless

lookups:
  part_load_formulation:
    dtype: string
    description: The rows that hold a unit on its curve (`bounds`, `sos2` or `triangles`).
  part_load_sizing:
    dtype: string
    one_of: [continuous, shared, catalogue, given]
    description: >-
      Whether capacity is any number, any number that several machines share, a count of machines
      of one size, or an input.

variables:
  part_load_on:
    description: Whether the unit runs; if it has several machines, how many do.
    unit: integer
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing
    domain: integer
    bounds: {min: 0, max: part_load_units_max}
  part_load_active_cap:
    description: The capacity that runs.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing
    bounds: {min: 0, max: .inf}

global_expressions:
  part_load_full_flow:
    description: The load carrier's flow, were all that runs at full load.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
      - expression: part_load_cap_multiplier * timestep_resolution * part_load_active_cap

constraints:
  part_load_flow_max:
    description: Load is at most 1.
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
      - expression: part_load_flow <= part_load_full_flow
  part_load_flow_min:
    description: Load is at least the minimum while on.
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_min>0
    equations:
      - expression: part_load_flow >= part_load_min * part_load_full_flow
