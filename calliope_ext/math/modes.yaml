# A machine is in at most one of its modes in a timestep. At constant efficiency there is no on/off
# state, and the modes share the capacity in any proportion.

loading:
  when: part_load_mode_share
  needs: [on_off, mode_sizes]
  each_machine: too
  any_tech: true

parameters:
  part_load_mode_machines:
    default: 0
    description: On the host, how many machines a set has, unless they are of a catalogue size.
    unit: integer
  part_load_each_mode_machines:
    default: 0
    description: On the host, 1 for each machine of its own size.
    unit: integer

variables:
  part_load_mode_use:
    description: At constant efficiency, the capacity that a mode needs at full load.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: any(part_load_mode_share, over=mode_sets) AND NOT part_load_sizing
    bounds: {min: 0, max: .inf}

global_expressions:
  part_load_mode_on:
    description: How many of a set's machines run in a mode.
    unit: integer
    default: 0
    foreach: [nodes, techs, mode_sets, timesteps]
    where: part_load_mode_share AND part_load_on
    equations:
      - expression: part_load_on
  part_load_mode_active:
    description: The capacity that runs in a mode, as the host counts it.
    unit: power
    default: 0
    foreach: [nodes, techs, mode_sets, timesteps]
    where: part_load_mode_share
    equations:
      - where: part_load_on
        expression: part_load_mode_share * part_load_active_cap
      - where: NOT part_load_on
        expression: part_load_mode_share * part_load_mode_use

constraints:
  part_load_one_mode:
    description: No more machines run, in all modes together, than there are.
    foreach: [nodes, mode_sets, timesteps]
    where: any(part_load_mode_on, over=techs) AND any(part_load_mode_machines, over=techs)
    equations:
      - expression: sum(part_load_mode_on, over=techs) <= sum(part_load_mode_machines, over=techs)
  part_load_one_mode_cap:
    description: The same in capacity, which the relaxation feels, and which catalogue sizes need.
    foreach: [nodes, mode_sets, timesteps]
    where: any(part_load_mode_active, over=techs)
    equations:
      - expression: sum(part_load_mode_active, over=techs) <= part_load_mode_capacity
  part_load_mode_at_full_load:
    description: Without an on/off state, a mode takes as much capacity as gives its flow at full load.
    foreach: [nodes, techs, timesteps]
    where: part_load_mode_use
    equations:
      - where: any(part_load_uncapped, over=carriers)
        expression: part_load_flow == part_load_cap_multiplier * timestep_resolution * part_load_mode_use
      - where: NOT any(part_load_uncapped, over=carriers)
        expression: part_load_flow == timestep_resolution * part_load_mode_use
