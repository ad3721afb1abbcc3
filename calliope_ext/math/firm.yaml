# N+1: what a node's plant can give at full load must cover its `firm_demand` with any one machine out.

loading:
  when: part_load_firm_rate
  needs: [machine_sizes]
  any_tech: true

dimensions:
  firm_limits:
    dtype: string
    ordered: false
    iterator: firm_limit
    description: What can hold a tech below its capacity, such as the capacity of its input.

parameters:
  firm_demand:
    default: 0
    description: The output that must remain with any one machine out.
    unit: power
  part_load_firm_rate:
    default: 0
    description: The output that counts as firm, for each unit of a tech's capacity.
    unit: unitless
  part_load_firm_machines:
    default: 1
    description: How many equal machines share that capacity.
    unit: integer
  part_load_firm_size:
    default: .inf
    description: The capacity of one machine, if it is a catalogue size.
    unit: power
  part_load_firm_enough:
    default: .inf
    description: The capacity of catalogue machines that would meet every firm demand alone.
    unit: power
  part_load_firm_constant:
    default: 0
    description: The capacity that a limit allows whatever is built.
    unit: power
  part_load_firm_per_flow_cap:
    default: 0
    description: The capacity that a limit allows for each unit of another carrier's `flow_cap`.
    unit: unitless
  part_load_firm_per_storage_cap:
    default: 0
    description: The capacity that a limit allows for each unit of `storage_cap`.
    unit: power per energy
  part_load_firm_per_source_cap:
    default: 0
    description: The capacity that a limit allows for each unit of `source_cap`.
    unit: unitless
  part_load_firm_per_area_use:
    default: 0
    description: The capacity that a limit allows for each unit of `area_use`.
    unit: power per area

lookups:
  part_load_firm_carrier:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The carrier whose `flow_cap` is a tech's capacity.
  part_load_firm_largest:
    dtype: bool
    default: false
    description: The largest of machines that have sizes of their own.

variables:
  firm_reserve:
    description: The firm output of the machine that is missed most.
    unit: power
    default: 0
    foreach: [nodes, carriers]
    where: firm_demand>0 AND any(part_load_firm_rate, over=techs)
    bounds: {min: 0, max: .inf}
  firm_counts:
    description: Whether any of a tech's catalogue machines count. If none do, none can be missed.
    unit: integer
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_size
    domain: integer
    bounds: {min: 0, max: 1}
  firm_counted:
    description: The capacity of a tech that counts, all of which it could use at once.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_rate AND NOT (one_way==True AND map_dim(nodes, link_from)==True)
    bounds: {min: 0, max: .inf}

global_expressions:
  firm_capacity:
    description: The capacity that is built of a tech that counts.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_rate
    equations:
      - expression: sum(where(flow_cap, part_load_firm_carrier), over=carriers)
  firm_machine:
    description: The capacity of its largest machine.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_rate
    equations:
      - where: part_load_firm_size
        expression: part_load_firm_size * firm_counts
      - where: any(part_load_firm_largest, over=curve_machines)
        expression: >-
          sum(where(part_load_each_flow_cap, part_load_firm_largest), over=[carriers, curve_machines])
      - where: NOT part_load_firm_size AND NOT any(part_load_firm_largest, over=curve_machines)
        expression: firm_capacity / part_load_firm_machines

constraints:
  firm_demand_met:
    description: The firm output that is left with one machine out covers the firm demand.
    foreach: [nodes, carriers]
    where: firm_reserve
    equations:
      - expression: sum(part_load_firm_rate * firm_counted, over=techs) - firm_reserve >= firm_demand
  firm_reserve_min:
    description: >-
      The machine that is out may be any tech's largest. Capacity that did not count stands in for it.
    foreach: [nodes, techs, carriers]
    where: firm_reserve AND firm_counted AND part_load_firm_rate
    equations:
      - expression: firm_reserve >= part_load_firm_rate * (firm_machine - firm_capacity + firm_counted)
  firm_counted_built:
    description: Only capacity that is built counts.
    foreach: [nodes, techs]
    where: firm_counted
    equations:
      - expression: firm_counted <= firm_capacity
  firm_counted_usable:
    description: Only capacity that the tech's other sizes let it use counts.
    foreach: [nodes, techs, firm_limits]
    where: firm_counted AND part_load_firm_constant
    equations:
      - expression: >-
          firm_counted <= part_load_firm_constant
          + sum(part_load_firm_per_flow_cap * flow_cap, over=carriers)
          + part_load_firm_per_storage_cap * storage_cap
          + part_load_firm_per_source_cap * source_cap
          + part_load_firm_per_area_use * area_use
  firm_counted_max:
    description: If any catalogue machines count, one of them can be missed.
    foreach: [nodes, techs]
    where: firm_counts AND firm_counted
    equations:
      - expression: firm_counted <= part_load_firm_enough * firm_counts
