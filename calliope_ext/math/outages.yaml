# Timesteps in which some machines are out, by `part_load_available` or a capacity multiplier of 0.

loading:
  when: part_load_may_run
  needs: [on_off]
  each_machine: instead

parameters:
  flow_cap_per_unit:
    default: .inf
  part_load_may_run:
    default: .inf
    resample_method: first
    description: How many machines may run, in the timesteps in which that is not all of them.
    unit: integer

lookups:
  part_load_catalogued:
    dtype: bool
    default: false
    description: Whether a unit with outages has machines of a catalogue size.

global_expressions:
  part_load_size:
    description: The capacity of one of a unit's equal machines.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_may_run
    equations:
      - where: part_load_catalogued
        expression: sum(where(flow_cap_per_unit, part_load_carrier), over=carriers)
      - where: NOT part_load_catalogued
        expression: sum(where(flow_cap, part_load_carrier), over=carriers) / part_load_machines

constraints:
  part_load_outage:
    description: No more machines run than may.
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_may_run
    equations:
      - expression: part_load_on <= part_load_may_run
  part_load_outage_cap:
    description: The same in capacity, so that the relaxation feels it.
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_may_run
    equations:
      - expression: part_load_active_cap <= part_load_may_run * part_load_size
