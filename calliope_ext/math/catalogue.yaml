# Active capacity where a unit is several machines of one catalogue size, which share its load.

parameters:
  flow_cap_per_unit:
    default: .inf
    description: The capacity of one machine.
    unit: power

constraints:
  part_load_active_cap_catalogue:
    description: Each running machine adds its size to the active capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==catalogue AND part_load_carrier
    equations:
      - expression: part_load_active_cap == flow_cap_per_unit * part_load_on
  part_load_active_cap_built:
    description: Only machines that were bought can run.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==catalogue AND part_load_carrier AND flow_cap
    equations:
      - expression: part_load_active_cap <= flow_cap
