# The cost of running hours, such as maintenance, which is added to `cost_operation_variable`.

loading:
  when: cost_part_load_running
  is_key: true
  needs: [on_off]
  adds: {cost_operation_variable: cost_operation_running}

parameters:
  cost_part_load_running:
    default: 0
    resample_method: mean
    description: The cost of running one unit of capacity for an hour, at any load.
    unit: cost per energy

variables:
  part_load_running:
    description: At constant efficiency, the capacity that runs, times the timestep's hours.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: cost_part_load_running AND part_load_carrier AND NOT part_load_sizing
    bounds: {min: 0, max: .inf}

global_expressions:
  cost_operation_running:
    description: The cost of the capacity that runs in a timestep.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs, timesteps]
    where: cost_part_load_running AND part_load_carrier
    equations:
      - where: part_load_sizing
        expression: timestep_weights * $price * timestep_resolution * part_load_active_cap
      - where: NOT part_load_sizing
        expression: timestep_weights * $price * part_load_running
    sub_expressions:
      price:
        - expression: sum(where(cost_part_load_running, part_load_carrier), over=carriers)

constraints:
  part_load_running_at_full_load:
    description: Without an on/off state, as much capacity runs as gives the flow at full load.
    foreach: [nodes, techs, timesteps]
    where: part_load_running
    equations:
      - where: any(part_load_uncapped, over=carriers)
        expression: part_load_cap_multiplier * part_load_running == part_load_flow
      - where: NOT any(part_load_uncapped, over=carriers)
        expression: part_load_running == part_load_flow
