# Spinning reserve: the power that a node's plant has in hand must cover its `reserve_demand`.
# A unit with a curve holds its headroom. Any other tech holds the less of its headroom and of what
# its store, its source or its inputs can keep up for the timestep.

loading:
  when: part_load_reserve_counts
  needs: [on_off]
  any_tech: true
  holds_ex_post: true

parameters:
  reserve_demand:
    default: 0
    resample_method: mean
    description: The power that must be in hand at once.
    unit: power
  reserve_share:
    default: 1
    resample_method: mean
    description: The share of a tech's headroom that counts.
    unit: unitless
  part_load_reserve_rate:
    default: 0
    description: For a unit with a curve, an output at full load for each unit of capacity.
    unit: unitless

lookups:
  part_load_reserve_counts:
    dtype: bool
    default: false
    description: The outputs of a tech that count towards a reserve at its node.
  part_load_reserve_rated:
    dtype: bool
    default: false
    description: For a unit with a curve, the carrier that its load and capacity refer to.
  part_load_reserve_by_product:
    dtype: bool
    default: false
    description: The outputs that count, and that a unit's curve gives.
  part_load_reserve_fed:
    dtype: bool
    default: false
    description: Whether each input of a conversion tech has a capacity, as it may not in operate mode.

variables:
  reserve_held:
    description: The reserve that a tech without a curve holds.
    unit: power
    default: 0
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_demand>0 AND part_load_reserve_counts AND NOT part_load_reserve_rate AND flow_out
    bounds: {min: 0, max: .inf}

global_expressions:
  reserve_of_unit:
    description: >-
      What a unit's running machines could give beyond their output. At constant efficiency all of
      them count as running.
    unit: power
    default: 0
    order: 1
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_demand>0 AND part_load_reserve_rate
    equations:
      - where: part_load_sizing AND NOT part_load_reserve_by_product
        expression: $share * part_load_reserve_rate * (part_load_full_flow - part_load_flow)
      - where: part_load_sizing AND part_load_reserve_by_product
        expression: >-
          $share * (part_load_reserve_rate * part_load_flow_multiplier * part_load_full_flow - flow_out)
      - where: NOT part_load_sizing AND any(part_load_uncapped, over=carriers)
        expression: >-
          $share * part_load_reserve_rate * (part_load_cap_multiplier * $all_at_full_load - part_load_flow)
      - where: NOT part_load_sizing AND NOT any(part_load_uncapped, over=carriers)
        expression: >-
          $share * part_load_reserve_rate
          * ($all_at_full_load - sum(where(flow_out + flow_in, part_load_reserve_rated), over=carriers))
    sub_expressions:
      share:
        - expression: reserve_share / timestep_resolution
      all_at_full_load:
        - expression: timestep_resolution * sum(where(flow_cap, part_load_reserve_rated), over=carriers)
  reserve_headroom:
    description: What any other tech's capacity lets it give beyond its output.
    unit: power
    default: .inf
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_held AND flow_cap
    equations:
      - expression: reserve_share * (flow_cap * flow_out_parasitic_eff - flow_out / timestep_resolution)
  reserve_stored:
    description: What a store could give for a whole timestep, out of what it holds at its end.
    unit: power
    default: .inf
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_held AND storage
    equations:
      - where: NOT storage_discharge_depth>0
        expression: $power * $level
      - where: storage_discharge_depth>0
        expression: $power * ($level - storage_discharge_depth * storage_cap)
    sub_expressions:
      power:
        - expression: reserve_share * flow_out_eff * flow_out_parasitic_eff / timestep_resolution
      level:
        - expression: storage
  reserve_of_source:
    description: What a supply could make of the part of its source that it leaves unused.
    unit: power
    default: .inf
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_held AND base_tech==supply AND NOT storage AND (source_use_max OR source_use_equals)
    equations:
      - expression: >-
          reserve_share * source_eff * flow_out_eff * flow_out_parasitic_eff
          * ($source * $scale - source_use) / timestep_resolution
    sub_expressions:
      source:
        - {where: source_use_equals, expression: source_use_equals}
        - {where: NOT source_use_equals, expression: source_use_max}
      scale:
        - {where: source_unit==per_area, expression: area_use}
        - where: source_unit==per_cap
          expression: sum(where(flow_cap, carrier_out), over=carriers)
        - {where: source_unit==absolute, expression: "1"}
  reserve_of_inputs:
    description: What a conversion tech could make of the unused capacity of its inputs.
    unit: power
    default: .inf
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_held AND base_tech==conversion AND NOT storage AND part_load_reserve_fed
    equations:
      - expression: >-
          reserve_share * flow_out_eff * flow_out_parasitic_eff
          * sum(where(flow_in_eff * (flow_cap - flow_in / timestep_resolution), carrier_in), over=carriers)

constraints:
  reserve_demand_met:
    description: The reserve that a node's techs hold covers its demand for one.
    foreach: [nodes, carriers, timesteps]
    where: reserve_demand>0 AND any(part_load_reserve_counts, over=techs)
    equations:
      - expression: sum(reserve_of_unit, over=techs) + sum(reserve_held, over=techs) >= reserve_demand
  reserve_within_headroom:
    description: A tech's reserve is limited by its capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_headroom
    equations:
      - expression: reserve_held <= reserve_headroom
  reserve_within_stored:
    description: A tech's reserve is limited by what it has stored.
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_stored
    equations:
      - expression: reserve_held <= reserve_stored
  reserve_within_source:
    description: A tech's reserve is limited by its source.
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_of_source
    equations:
      - expression: reserve_held <= reserve_of_source
  reserve_within_inputs:
    description: A tech's reserve is limited by its inputs.
    foreach: [nodes, techs, carriers, timesteps]
    where: reserve_of_inputs
    equations:
      - expression: reserve_held <= reserve_of_inputs
