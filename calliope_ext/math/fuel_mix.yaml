# Several inputs that stand for one another, as in Calliope. The curve's column stands under one of
# them, and every other row of ours that names that input means the whole mix.

loading:
  when: part_load_fuel_worth
  rereads: {flow_in: flow_in + part_load_mixed * part_load_other_fuels}
  holds_ex_post: true

parameters:
  part_load_mixed:
    default: 0
    description: 1 for the input under which the curve gives the whole mix.
    unit: unitless
  part_load_fuel_worth:
    default: 0
    description: How much of that input each unit of another stands for.
    unit: unitless

lookups:
  part_load_mix_has_standby:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The inputs of a mix that are drawn on standby too.

global_expressions:
  part_load_other_fuels:
    description: The inputs that stand in for the curve's own, counted as that one.
    unit: energy
    default: 0
    order: -1
    foreach: [nodes, techs, timesteps]
    where: part_load_fuel_worth
    equations:
      - expression: sum(part_load_fuel_worth * flow_in, over=carriers)

constraints:
  part_load_own_standby:
    description: No other input stands in for a draw on standby.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_mix_has_standby
    equations:
      - expression: flow_in >= 0
