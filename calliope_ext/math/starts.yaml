# Starts and stops, as the rise and fall of active capacity, and the minimum times between them.
#
# `$rolling_sum(variable, steps, fewer)` is no Calliope syntax. It is written out as the variable's sum
# over this timestep and those before it, with a sub-expression for each number of them. That number
# is `fewer` where it is given, and else `steps`. A clustered day follows on from its own end.

loading:
  when: part_load_up_steps
  needs: [on_off, idle]
  each_machine: instead

parameters:
  part_load_up_steps:
    default: 1
    resample_method: first
    description: How many timesteps, back from this one, begin within the minimum up time.
    unit: integer
  part_load_down_steps:
    default: 1
    resample_method: first
    description: How many timesteps, back from this one, begin within the minimum down time.
    unit: integer
  part_load_since_outage:
    default: .inf
    resample_method: first
    description: Where an outage began within the minimum up time, the timesteps from that one on.
    unit: integer
  part_load_active_before:
    default: .inf
    description: In operate mode, the active capacity at the end of the window before.
    unit: power
  part_load_held_on:
    default: 0
    resample_method: first
    description: In operate mode, the capacity that earlier windows started and that must still run.
    unit: power
  part_load_held_off:
    default: 0
    resample_method: first
    description: In operate mode, the capacity that earlier windows stopped and that must still rest.
    unit: power

variables:
  part_load_started:
    description: The capacity that starts.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_up_steps
    bounds: {min: 0, max: .inf}
  part_load_stopped:
    description: The capacity that stops.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_up_steps
    bounds: {min: 0, max: .inf}

global_expressions:
  part_load_reach_1:
    description: 1 where a timestep follows on from the one before; else 0.
    unit: unitless
    default: 0
    foreach: [timesteps]
    where: NOT timesteps==get_val_at_index(timesteps=0) AND NOT cluster_first_timestep==True
    equations:
      - expression: "1"

constraints:
  part_load_switching:
    description: >-
      Active capacity changes by what starts and stops. The horizon may begin in any state, and a
      clustered day follows on from its own end.
    foreach: [nodes, techs, timesteps]
    where: part_load_started
    equations:
      - where: part_load_reach_1
        expression: $net == part_load_active_cap - roll(part_load_active_cap, timesteps=1)
      - where: cluster_first_timestep==True
        expression: >-
          $net == part_load_active_cap
          - select_from_lookup_arrays(part_load_active_cap, timesteps=lookup_cluster_last_timestep)
      - where: NOT part_load_reach_1 AND NOT cluster_first_timestep==True AND part_load_active_before
        expression: $net == part_load_active_cap - part_load_active_before
      - where: NOT part_load_reach_1 AND NOT cluster_first_timestep==True AND NOT part_load_active_before
        expression: part_load_started + part_load_stopped == 0
    sub_expressions:
      net:
        - expression: part_load_started - part_load_stopped
  part_load_stays_on:
    description: What started within the minimum up time still runs.
    foreach: [nodes, techs, timesteps]
    where: part_load_started
    equations:
      - expression: >-
          $rolling_sum(part_load_started, part_load_up_steps, part_load_since_outage) + part_load_held_on
          <= part_load_active_cap
  part_load_stays_off:
    description: What stopped within the minimum down time is still off.
    foreach: [nodes, techs, timesteps]
    where: part_load_stopped
    equations:
      - expression: >-
          $rolling_sum(part_load_stopped, part_load_down_steps) + part_load_held_off <= part_load_idle_cap
