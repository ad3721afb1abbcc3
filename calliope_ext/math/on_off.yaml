# What every formulation shares: a unit is on or off, and its active capacity is on × capacity.

parameters:
  part_load_min:
    default: 0
    description: Lowest load while on, as a fraction of capacity.
    unit: unitless

lookups:
  part_load_carrier:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The carrier that a unit's load and capacity refer to.
  part_load_formulation:
    dtype: string
    description: The rows that hold a unit on its curve.

variables:
  part_load_on:
    description: Whether the unit runs.
    unit: integer
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_formulation
    domain: integer
    bounds: {min: 0, max: 1}
  part_load_active_cap:
    description: The unit's capacity while it runs, and zero while it is off.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_formulation
    bounds: {min: 0, max: .inf}

global_expressions:
  part_load_flow:
    description: The flow that load is measured on.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
      - expression: sum(where(flow_out, part_load_carrier), over=carriers)

constraints:
  balance_conversion:
    where: base_tech==conversion AND NOT include_storage==true AND NOT part_load_on
  part_load_active_cap_off:
    description: An off unit has no active capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_on AND part_load_carrier
    equations:
      - expression: part_load_active_cap <= flow_cap_max * part_load_on
  part_load_active_cap_max:
    description: Active capacity is at most the capacity built.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_on AND part_load_carrier
    equations:
      - expression: part_load_active_cap <= flow_cap
  part_load_active_cap_on:
    description: A running unit has all its capacity active.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_on AND part_load_carrier
    equations:
      - expression: part_load_active_cap >= flow_cap - flow_cap_max * (1 - part_load_on)
  part_load_flow_max:
    description: Load is at most 1.
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
      - expression: part_load_flow <= part_load_active_cap * timestep_resolution
  part_load_flow_min:
    description: Load is at least the minimum while on.
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_min>0
    equations:
      - expression: part_load_flow >= part_load_min * part_load_active_cap * timestep_resolution
