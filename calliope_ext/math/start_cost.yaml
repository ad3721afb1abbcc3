# The cost of starts, which is added to Calliope's `cost_operation_variable`.

loading:
  when: cost_part_load_start
  is_key: true
  needs_on_off: true
  needs: [starts]
  adds: {cost_operation_variable: cost_operation_start}

parameters:
  cost_part_load_start:
    default: 0
    resample_method: mean
    description: The cost of starting one unit of capacity.
    unit: cost per power

global_expressions:
  cost_operation_start:
    description: The cost of the capacity that starts in a timestep.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs, timesteps]
    where: part_load_started AND cost_part_load_start
    equations:
      - expression: >-
          timestep_weights * sum(where(cost_part_load_start, part_load_carrier), over=carriers)
          * part_load_started
