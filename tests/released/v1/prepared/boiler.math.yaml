# The part-load math of boiler.yaml.

parameters:
  part_load_cap_multiplier:
    default: 1
    resample_method: mean
    description: The share of its capacity that a unit has available in a timestep.
    unit: unitless
  part_load_flow_multiplier:
    default: 1
    resample_method: mean
    description: The factor on a flow that the curve gives, in a timestep.
    unit: unitless
  part_load_min:
    default: 0
    description: Lowest load while on, as a fraction of capacity.
    unit: unitless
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
  part_load_slope:
    default: 0
    description: Flow per unit of the load carrier's flow, along a piece.
    unit: unitless
  part_load_intercept:
    default: 0
    description: Flow per unit of active capacity where a piece's line meets zero load.
    unit: unitless
  part_load_chord_slope:
    default: 0
    description: The slope of the line from the first breakpoint to the last.
    unit: unitless
  part_load_chord_intercept:
    default: 0
    description: The intercept of the line from the first breakpoint to the last.
    unit: unitless

lookups:
  part_load_carrier:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The carrier that a unit's load and capacity refer to.
  part_load_uncapped:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: Carriers whose flow is limited by the curve, and not by their own `flow_cap`.
  part_load_formulation:
    dtype: string
    description: The rows that hold a unit on its curve (`bounds`, `sos2` or `triangles`).
  part_load_sizing:
    dtype: string
    one_of: [continuous, catalogue, given]
    description: Whether capacity is any number, a count of equal machines, or an input.
  part_load_replaces_balance_conversion:
    dtype: bool
    default: false
    description: Whether a part-load curve takes the place of `balance_conversion`.

global_expressions:
  part_load_flow:
    description: The flow that load is measured on.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_carrier
    equations:
    - where: part_load_carrier AND carrier_out
      expression: sum(where(flow_out, part_load_carrier), over=carriers)
    - where: part_load_carrier AND carrier_in
      expression: sum(where(flow_in, part_load_carrier), over=carriers)
  part_load_full_flow:
    description: The load carrier's flow, were all that runs at full load.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
    - expression: part_load_cap_multiplier * timestep_resolution * part_load_active_cap

dimensions:
  curve_points:
    dtype: integer
    ordered: true
    iterator: curve_point
    description: The breakpoints of a fitted curve.
  curve_pieces:
    dtype: integer
    ordered: true
    iterator: curve_piece
    description: The straight pieces of a fitted curve.

variables:
  part_load_on:
    description: Whether the unit runs; for catalogue sizes, how many of its machines do.
    unit: integer
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing
    domain: integer
    bounds:
      min: 0
      max: part_load_units_max
  part_load_active_cap:
    description: The capacity that runs.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing
    bounds:
      min: 0
      max: .inf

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
  part_load_active_cap_off:
    description: An off unit has no active capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier
    equations:
    - expression: part_load_active_cap <= flow_cap_max * part_load_on
  part_load_active_cap_max:
    description: Active capacity is at most the capacity built.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier
    equations:
    - expression: part_load_active_cap <= flow_cap
  part_load_active_cap_on:
    description: A running unit has all its capacity active.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier
    equations:
    - expression: part_load_active_cap >= flow_cap - flow_cap_max * (1 - part_load_on)
  part_load_bounds:
    description: An input is at least each of its lines, and a by-product at most each of its own.
    foreach: [nodes, techs, carriers, curve_pieces, timesteps]
    where: part_load_slope
    equations:
    - where: carrier_in
      expression: flow_in >= $line
    - where: carrier_out
      expression: flow_out <= $line
    sub_expressions:
      line:
      - expression: part_load_flow_multiplier * part_load_slope * part_load_flow + part_load_flow_multiplier
          * part_load_intercept * part_load_full_flow
  part_load_chord:
    description: The chord limits each flow from the other side, so an off unit has none.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_chord_slope
    equations:
    - where: carrier_in
      expression: flow_in <= $chord
    - where: carrier_out
      expression: flow_out >= $chord
    sub_expressions:
      chord:
      - expression: part_load_flow_multiplier * part_load_chord_slope * part_load_flow + part_load_flow_multiplier
          * part_load_chord_intercept * part_load_full_flow
  balance_conversion:
    where: (base_tech==conversion AND NOT include_storage==true) AND NOT part_load_replaces_balance_conversion
