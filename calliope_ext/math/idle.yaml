# The capacity that is built and off, which standby and minimum times need.

loading:
  each_machine: instead

parameters:
  part_load_given_cap:
    default: .inf
    description: The capacity of all of a unit's machines, where it is an input.
    unit: power

global_expressions:
  part_load_idle_cap:
    description: The capacity that is built and does not run.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
      - where: part_load_given_cap
        expression: part_load_given_cap - part_load_active_cap
      - where: NOT part_load_given_cap
        expression: sum(where(flow_cap, part_load_carrier), over=carriers) - part_load_active_cap
