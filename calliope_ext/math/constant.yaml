# Constant efficiency taken from the curve at full load, for a tech that states none of its own.

parameters:
  part_load_ratio:
    default: 0
    description: Flow per unit of the load carrier's flow.
    unit: unitless

constraints:
  part_load_constant:
    description: Each flow is in proportion to the load carrier's.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_ratio
    equations:
      - where: carrier_in
        expression: flow_in == part_load_ratio * part_load_flow_multiplier * part_load_flow
      - where: carrier_out AND NOT base_tech==supply
        expression: flow_out == part_load_ratio * part_load_flow_multiplier * part_load_flow
      - where: base_tech==supply
        expression: source_use == part_load_ratio * part_load_flow_multiplier * part_load_flow
  part_load_constant_max:
    description: Flow is at most the capacity available.
    foreach: [nodes, techs, carriers, timesteps]
    where: any(part_load_ratio, over=carriers) AND part_load_carrier AND part_load_uncapped
    equations:
      - expression: part_load_flow <= part_load_cap_multiplier * timestep_resolution * flow_cap
