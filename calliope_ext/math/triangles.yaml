# Curves that change with size: the points of sos2.yaml lie on a grid of capacity × load, and the
# choices pick one triangle of it. A weight is then a share of the unit, not a capacity.

loading:
  needs: [sos2]
  each_machine: instead

constraints:
  part_load_weighted_on:
    description: The weights sum to 1 for each running machine.
    foreach: [nodes, techs, timesteps]
    where: part_load_formulation==triangles
    equations:
      - expression: sum(part_load_weight, over=curve_points) == part_load_on
