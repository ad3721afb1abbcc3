# Outages at constant efficiency, where there is no on/off state to hold.

loading:
  when: part_load_derated
  needs: [outages, machine_sizes]

lookups:
  part_load_derated:
    dtype: bool
    default: false
    description: Whether a unit without an on/off state has outages.

constraints:
  part_load_outage_flow:
    description: Flow is at most what the machines that may run can give.
    foreach: [nodes, techs, timesteps]
    where: part_load_derated AND part_load_may_run
    equations:
      - expression: part_load_flow <= $hours * $capacity
    sub_expressions:
      hours:
        - where: any(part_load_uncapped, over=carriers)
          expression: part_load_cap_multiplier * timestep_resolution
        - where: NOT any(part_load_uncapped, over=carriers)
          expression: timestep_resolution
      capacity:
        - where: any(part_load_own_size, over=curve_machines)
          expression: >-
            sum(part_load_each_may_run * sum(part_load_each_flow_cap, over=carriers), over=curve_machines)
        - where: NOT any(part_load_own_size, over=curve_machines)
          expression: part_load_may_run * part_load_size
