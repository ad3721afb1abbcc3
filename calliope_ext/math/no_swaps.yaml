# For several machines with a ramp limit, which could dodge it by starting and stopping at once.

loading:
  when: part_load_switch_max

parameters:
  part_load_switch_max:
    default: .inf
    description: The most capacity that can start or stop in one timestep.
    unit: power

variables:
  part_load_rising:
    description: 1 if machines may start, and 0 if they may stop.
    unit: integer
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_switch_max
    domain: integer
    bounds: {min: 0, max: 1}

constraints:
  part_load_only_starts:
    description: No machine stops while others start.
    foreach: [nodes, techs, timesteps]
    where: part_load_rising
    equations:
      - expression: part_load_stopped <= part_load_switch_max * (1 - part_load_rising)
  part_load_only_stops:
    description: No machine starts while others stop.
    foreach: [nodes, techs, timesteps]
    where: part_load_rising
    equations:
      - expression: part_load_started <= part_load_switch_max * part_load_rising
