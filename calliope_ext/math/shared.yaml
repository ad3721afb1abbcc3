# Active capacity where equal machines share a capacity that is a continuous decision.
# Machine k stands for "k or more are running", so no two schedules differ in names alone.

dimensions:
  curve_machines:
    dtype: integer
    ordered: true
    iterator: curve_machine
    description: The machines of a unit, numbered from 1.

lookups:
  part_load_has_machine:
    dtype: bool
    default: false
    description: The machines that a unit has.

variables:
  part_load_machine_on:
    description: Whether at least this many machines run.
    unit: integer
    default: 0
    foreach: [nodes, techs, curve_machines, timesteps]
    where: part_load_has_machine
    domain: integer
    bounds: {min: 0, max: 1}
  part_load_machine_cap:
    description: The product part_load_machine_on × flow_cap.
    unit: power
    default: 0
    foreach: [nodes, techs, curve_machines, timesteps]
    where: part_load_has_machine
    bounds: {min: 0, max: .inf}

constraints:
  part_load_machine_count:
    description: The running machines are counted.
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing==shared
    equations:
      - expression: part_load_on == sum(part_load_machine_on, over=curve_machines)
  part_load_active_cap_shared:
    description: Each running machine adds its share of the capacity.
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing==shared
    equations:
      - expression: >-
          part_load_machines * part_load_active_cap == sum(part_load_machine_cap, over=curve_machines)
  part_load_machine_order:
    description: A machine counts as running only if the one before it does.
    foreach: [nodes, techs, curve_machines, timesteps]
    where: part_load_machine_on AND curve_machines>1
    equations:
      - expression: part_load_machine_on <= roll(part_load_machine_on, curve_machines=1)
  part_load_machine_cap_max:
    description: The products fall in the same order, from the capacity built.
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_machine_on AND part_load_carrier
    equations:
      - where: NOT curve_machines>1
        expression: part_load_machine_cap <= flow_cap
      - where: curve_machines>1
        expression: part_load_machine_cap <= roll(part_load_machine_cap, curve_machines=1)
  part_load_machine_cap_off:
    description: The product is 0 for a machine that is off.
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_machine_on AND part_load_carrier AND flow_cap_max
    equations:
      - expression: part_load_machine_cap <= flow_cap_max * part_load_machine_on
  part_load_machine_cap_on:
    description: The product is the capacity for a machine that runs.
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_machine_on AND part_load_carrier AND flow_cap_max
    equations:
      - expression: part_load_machine_cap >= flow_cap - flow_cap_max * (1 - part_load_machine_on)
