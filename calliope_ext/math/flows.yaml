# What every unit with a curve shares: the flow that its load is measured on.
# A supply tech's source is no carrier, so its curve's data stand under the tech's output carrier.

loading:
  each_machine: instead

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
