# Calliope's `flow_out_min_relative` while a unit is on, in place of `flow_out_min`.

loading:
  when: part_load_rated_flow
  replaces:
    flow_out_min: any(part_load_rated_flow, over=carriers)
    flow_out_min_milp: part_load_rated_flow
  each_machine: instead
  holds_ex_post: true

parameters:
  part_load_rated_flow:
    default: 0
    description: Flow per unit of capacity at full load, for each output that has a minimum.
    unit: unitless

constraints:
  part_load_min_relative:
    description: An output is at least this share of what the running machines give at full load.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_rated_flow AND flow_out_min_relative
    equations:
      - expression: >-
          flow_out
          >= flow_out_min_relative * part_load_rated_flow * timestep_resolution * part_load_active_cap
