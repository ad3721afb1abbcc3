# Techs that are modes of the same machines. The host is the one that is bought, and the sizes of
# the others follow from its own.

loading:
  needs: [machine_sizes]
  any_tech: true

dimensions:
  mode_sets:
    dtype: string
    ordered: false
    iterator: mode_set
    description: The sets of techs that are modes of the same machines.

parameters:
  part_load_mode_share:
    default: 0
    description: The host's capacity for each unit of a mode's, which is 1 for the host itself.
    unit: unitless

lookups:
  part_load_mode_host:
    dtype: bool
    default: false
    description: The carrier whose `flow_cap` is the capacity of a set's host.
  part_load_mode_follows:
    dtype: bool
    default: false
    description: The carrier whose `flow_cap` follows the host's, unless it is an input.

global_expressions:
  part_load_mode_capacity:
    description: The capacity of a set's machines, as their host counts it.
    unit: power
    default: 0
    foreach: [nodes, mode_sets]
    where: any(part_load_mode_host, over=[techs, carriers])
    equations:
      - expression: sum(where(flow_cap, part_load_mode_host), over=[techs, carriers])
  part_load_each_mode_capacity:
    description: The capacity of each machine, where they have sizes of their own.
    unit: power
    default: 0
    foreach: [nodes, mode_sets, curve_machines]
    where: part_load_mode_capacity AND any(part_load_own_size, over=techs)
    equations:
      - expression: sum(where(part_load_each_flow_cap, part_load_mode_host), over=[techs, carriers])

constraints:
  mode_capacity:
    description: A mode has the host's machines.
    foreach: [nodes, techs, carriers, mode_sets]
    where: part_load_mode_follows
    equations:
      - expression: part_load_mode_share * flow_cap == part_load_mode_capacity
  mode_machine_capacity:
    description: The same for each machine of its own size.
    foreach: [nodes, techs, carriers, mode_sets, curve_machines]
    where: part_load_mode_follows AND part_load_each_flow_cap AND curve_machines>1
    equations:
      - expression: part_load_mode_share * part_load_each_flow_cap == part_load_each_mode_capacity
