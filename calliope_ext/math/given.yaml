# Active capacity in operate mode, where capacity is an input.

constraints:
  part_load_active_cap_given:
    description: Each running machine adds its share of the capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==given AND part_load_carrier
    equations:
      - expression: part_load_active_cap == flow_cap / part_load_machines * part_load_on
