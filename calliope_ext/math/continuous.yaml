# Active capacity where capacity is a continuous decision: the product on × flow_cap, made linear.
# The rows that need `flow_cap_max` are left out of the relaxation from which one is derived.

loading:
  each_machine: instead

constraints:
  part_load_active_cap_off:
    description: An off unit has no active capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier AND flow_cap_max
    equations:
      - expression: part_load_active_cap <= flow_cap_max * part_load_on
  part_load_active_cap_max:
    description: Active capacity is at most the capacity built.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier
    equations:
      - expression: part_load_active_cap <= flow_cap
  part_load_active_cap_on:
    description: A running unit has all its capacity active.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier AND flow_cap_max
    equations:
      - expression: part_load_active_cap >= flow_cap - flow_cap_max * (1 - part_load_on)
