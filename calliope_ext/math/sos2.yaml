# Curves of any shape: every flow is a weighted sum of breakpoints, and binary choices leave weight
# only on neighbours. The weights sum to the active capacity, so no grid of capacities is needed.
# `triangles` builds on these rows, with a size for each point.

loading:
  each_machine: instead

dimensions:
  curve_choices:
    dtype: string
    ordered: false
    iterator: curve_choice
    description: The binary choices that together pick one part of a curve.

parameters:
  flow_cap_per_unit:
    default: .inf
  part_load_point_size:
    default: 1
    description: The capacity that a weight of 1 on a point stands for.
    unit: power

lookups:
  part_load_point_if_set:
    dtype: bool
    default: false
    description: The points that can have weight only if a choice is 1.
  part_load_point_if_clear:
    dtype: bool
    default: false
    description: The points that can have weight only if a choice is 0.
  part_load_native_sos2:
    dtype: bool
    default: false
    description: Whether the solver's own SOS2 sets take the place of the choices.

variables:
  part_load_weight:
    description: The weight on a breakpoint.
    unit: power
    default: 0
    foreach: [nodes, techs, curve_points, timesteps]
    where: (part_load_formulation==sos2 OR part_load_formulation==triangles) AND part_load_point_load
    bounds: {min: 0, max: .inf}
  part_load_choice:
    description: One binary digit of the part of its curve that a unit runs on.
    unit: integer
    default: 0
    foreach: [nodes, techs, curve_choices, timesteps]
    where: part_load_point_if_set
    domain: integer
    bounds: {min: 0, max: 1}

global_expressions:
  part_load_weight_max:
    description: The most that a unit's weights can sum to.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_point_if_set
    equations:
      - where: part_load_formulation==triangles
        expression: part_load_units_max
      - where: part_load_formulation==sos2 AND (part_load_sizing==continuous OR part_load_sizing==shared)
        expression: sum(where(flow_cap_max, part_load_carrier), over=carriers)
      - where: part_load_formulation==sos2 AND part_load_sizing==given
        expression: sum(where(flow_cap, part_load_carrier), over=carriers)
      - where: part_load_formulation==sos2 AND part_load_sizing==catalogue
        expression: part_load_units_max * sum(where(flow_cap_per_unit, part_load_carrier), over=carriers)

constraints:
  part_load_weighted_cap:
    description: The weights make up the active capacity.
    foreach: [nodes, techs, timesteps]
    where: part_load_weight
    equations:
      - expression: >-
          part_load_active_cap == sum(part_load_point_size * part_load_weight, over=curve_points)
  part_load_weighted_load:
    description: The load carrier's flow is the weighted sum of the points' loads.
    foreach: [nodes, techs, timesteps]
    where: part_load_weight
    equations:
      - expression: >-
          part_load_flow == part_load_cap_multiplier * timestep_resolution
          * sum(part_load_point_size * part_load_point_load * part_load_weight, over=curve_points)
  part_load_weighted_flow:
    description: Every other flow is the weighted sum of the points' flows.
    foreach: [nodes, techs, carriers, timesteps]
    where: any(part_load_weight, over=curve_points) AND any(part_load_point_flow, over=curve_points)
    equations:
      - where: carrier_in
        expression: flow_in == $flow
      - where: carrier_out AND NOT base_tech==supply
        expression: flow_out == $flow
      - where: base_tech==supply
        expression: source_use == $flow
    sub_expressions:
      flow:
        - expression: >-
            part_load_flow_multiplier * part_load_cap_multiplier * timestep_resolution
            * sum(part_load_point_size * part_load_point_flow * part_load_weight, over=curve_points)
  part_load_choice_set:
    description: A choice of 0 rules out the points that need it to be 1.
    foreach: [nodes, techs, curve_choices, timesteps]
    where: part_load_choice
    equations:
      - expression: >-
          sum(where(part_load_weight, part_load_point_if_set), over=curve_points)
          <= part_load_weight_max * part_load_choice
  part_load_choice_clear:
    description: A choice of 1 rules out the points that need it to be 0.
    foreach: [nodes, techs, curve_choices, timesteps]
    where: part_load_choice
    equations:
      - expression: >-
          sum(where(part_load_weight, part_load_point_if_clear), over=curve_points)
          <= part_load_weight_max * ($running - part_load_choice)
    sub_expressions:
      running:
        - where: NOT part_load_units_max
          expression: part_load_on
        - where: part_load_units_max
          expression: "1"
