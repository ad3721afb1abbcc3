# For a tech that also has Calliope's `integer_dispatch`.

constraints:
  part_load_operating_units:
    description: Calliope's count of running machines, and all math that uses it, follows on/off.
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND operating_units
    equations:
      - expression: operating_units == part_load_on
