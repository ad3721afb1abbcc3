# Machines that each have a size of their own, which is 0 for one that is not built. They are
# numbered from the largest down, so no two designs differ in names alone.

loading:
  when: part_load_own_size

dimensions:
  curve_machines:
    dtype: integer
    ordered: true
    iterator: curve_machine
    description: The machines of a unit, numbered from 1.

parameters:
  part_load_each_flow_cap_max:
    default: .inf
    description: The largest that a machine can be.
    unit: power
  part_load_each_may_run:
    default: .inf
    resample_method: first
    description: Whether a machine may run, in the timesteps in which not all of them may.
    unit: integer

lookups:
  part_load_own_size:
    dtype: bool
    default: false
    description: The machines that a unit may have, if each has a size of its own.

variables:
  part_load_each_flow_cap:
    description: The capacity of one machine.
    unit: power
    default: 0
    foreach: [nodes, techs, carriers, curve_machines]
    where: part_load_own_size AND part_load_carrier
    bounds: {min: 0, max: part_load_each_flow_cap_max}

constraints:
  part_load_total_flow_cap:
    description: A unit's capacity is that of its machines.
    foreach: [nodes, techs, carriers]
    where: part_load_each_flow_cap
    equations:
      - expression: flow_cap == sum(part_load_each_flow_cap, over=curve_machines)
  part_load_size_order:
    description: No machine is larger than the one before it.
    foreach: [nodes, techs, carriers, curve_machines]
    where: part_load_each_flow_cap AND curve_machines>1
    equations:
      - expression: part_load_each_flow_cap <= roll(part_load_each_flow_cap, curve_machines=1)
