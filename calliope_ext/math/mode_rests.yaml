# A machine that leaves a mode with a minimum down time rests for that long, before it starts in any.

loading:
  when: part_load_mode_rests
  needs: [modes, starts]
  each_machine: too
  any_tech: true

lookups:
  part_load_mode_rests:
    dtype: bool
    default: false
    description: Whether a mode has a minimum down time of more than one timestep.

variables:
  part_load_resting:
    description: The capacity that has left a mode within its minimum down time.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_mode_rests AND part_load_sizing
    bounds: {min: 0, max: .inf}

global_expressions:
  part_load_mode_resting:
    description: That capacity as the host counts it.
    unit: power
    default: 0
    foreach: [nodes, techs, mode_sets, timesteps]
    where: part_load_mode_share AND part_load_resting
    equations:
      - expression: part_load_mode_share * part_load_resting

constraints:
  part_load_rests:
    description: What stopped within the minimum down time rests.
    foreach: [nodes, techs, timesteps]
    where: part_load_resting
    equations:
      - expression: >-
          $rolling_sum(part_load_stopped, part_load_down_steps) + part_load_held_off <= part_load_resting
  part_load_rests_in_all_modes:
    description: What rests runs in no mode.
    foreach: [nodes, mode_sets, timesteps]
    where: any(part_load_mode_resting, over=techs)
    equations:
      - expression: >-
          sum(part_load_mode_active, over=techs) + sum(part_load_mode_resting, over=techs)
          <= part_load_mode_capacity
