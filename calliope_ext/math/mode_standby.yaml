# A machine with several modes draws its host's standby only while it runs in none of them.

loading:
  when: part_load_mode_standby
  needs: [modes, standby]
  any_tech: true
  holds_ex_post: true

lookups:
  part_load_mode_standby:
    dtype: bool
    default: false
    description: Whether a unit has both standby and other modes.

global_expressions:
  part_load_mode_idle:
    description: The capacity of a set's machines that run in no mode.
    unit: power
    default: 0
    order: 1
    foreach: [nodes, mode_sets, timesteps]
    where: part_load_mode_capacity
    equations:
      - expression: part_load_mode_capacity - sum(part_load_mode_active, over=techs)

constraints:
  part_load_standby_draw:
    description: The draw is in proportion to the capacity that is off in every mode.
    equations:
      - where: part_load_mode_standby
        expression: >-
          part_load_standby_flow == part_load_standby * timestep_resolution
          * sum(where(part_load_mode_idle, part_load_mode_share), over=mode_sets)
      - where: NOT part_load_mode_standby
        expression: part_load_standby_flow == part_load_standby * timestep_resolution * part_load_idle_cap
