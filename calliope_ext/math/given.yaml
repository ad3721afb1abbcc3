# Active capacity in operate mode, where capacity is an input.

constraints:
  part_load_active_cap_given:
    description: A running unit has all its capacity active, and an off unit none.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==given AND part_load_carrier
    equations:
      - expression: part_load_active_cap == flow_cap * part_load_on
