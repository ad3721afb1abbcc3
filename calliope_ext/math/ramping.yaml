# Calliope's `flow_ramping` between two timesteps in which a unit is on: a machine that starts or
# stops may bring or take any flow. These rows take the place of `ramping_up` and `ramping_down`.
# For the load carrier, the limit is a share of the capacity that stays on.

loading:
  when: part_load_peak_flow
  replaces: {ramping_up: part_load_peak_flow, ramping_down: part_load_peak_flow}
  each_machine: too
  holds_ex_post: true

parameters:
  part_load_peak_flow:
    default: 0
    description: The most flow per unit of active capacity, for each carrier that has a ramp limit.
    unit: unitless
  part_load_rate_before:
    default: .inf
    description: In operate mode, `part_load_rate` at the end of the window before.
    unit: power

global_expressions:
  part_load_rate:
    description: The running machines' flow per hour.
    unit: power
    default: 0
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_peak_flow
    equations:
      - where: carrier_in
        expression: flow_in / timestep_resolution
      - where: carrier_out
        expression: flow_out / timestep_resolution

constraints:
  part_load_ramping_up:
    description: A flow rises by no more than the ramp limit, and what starting machines bring.
    foreach: [nodes, techs, carriers, timesteps]
    where: &ramped >-
      part_load_rate AND flow_ramping AND (part_load_carrier OR flow_cap)
      AND (part_load_reach_1 OR part_load_rate_before)
    equations:
      - where: part_load_carrier
        expression: >-
          part_load_rate - $before
          <= flow_ramping * part_load_active_cap + (part_load_peak_flow - flow_ramping) * part_load_started
      - where: NOT part_load_carrier
        expression: part_load_rate - $before <= flow_ramping * flow_cap + part_load_peak_flow * part_load_started
    sub_expressions: &before
      before:
        - where: part_load_reach_1
          expression: roll(part_load_rate, timesteps=1)
        - where: NOT part_load_reach_1
          expression: part_load_rate_before
  part_load_ramping_down:
    description: A flow falls by no more than the ramp limit, and what stopping machines take.
    foreach: [nodes, techs, carriers, timesteps]
    where: *ramped
    equations:
      - where: part_load_carrier
        expression: >-
          $before - part_load_rate
          <= flow_ramping * (part_load_active_cap - part_load_started) + part_load_peak_flow * part_load_stopped
      - where: NOT part_load_carrier
        expression: $before - part_load_rate <= flow_ramping * flow_cap + part_load_peak_flow * part_load_stopped
    sub_expressions: *before
