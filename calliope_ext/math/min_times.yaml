# The minimum times of starts.yaml once more, counted in machines. Where capacity is continuous,
# those rows bind the relaxation, and these let one on/off decision settle its neighbours.

loading:
  when: part_load_counts_starts
  each_machine: instead

lookups:
  part_load_counts_starts:
    dtype: bool
    default: false
    description: Whether a unit has a minimum time, and machines of a size still to be chosen.

variables:
  part_load_starts:
    description: How many machines start.
    unit: unitless
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_counts_starts
    bounds: {min: 0, max: part_load_machines}
  part_load_stops:
    description: How many machines stop.
    unit: unitless
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_counts_starts
    bounds: {min: 0, max: part_load_machines}

constraints:
  part_load_switching_count:
    description: The number of running machines changes by those that start and stop.
    foreach: [nodes, techs, timesteps]
    where: part_load_starts
    equations:
      - where: part_load_reach_1
        expression: >-
          part_load_starts - part_load_stops == part_load_on - roll(part_load_on, timesteps=1)
      - where: cluster_first_timestep==True
        expression: >-
          part_load_starts - part_load_stops == part_load_on
          - select_from_lookup_arrays(part_load_on, timesteps=lookup_cluster_last_timestep)
      - where: NOT part_load_reach_1 AND NOT cluster_first_timestep==True
        expression: part_load_starts + part_load_stops == 0
  part_load_stays_on_count:
    description: The machines that started within the minimum up time still run.
    foreach: [nodes, techs, timesteps]
    where: part_load_starts
    equations:
      - expression: >-
          $rolling_sum(part_load_starts, part_load_up_steps, part_load_since_outage) <= part_load_on
  part_load_stays_off_count:
    description: The machines that stopped within the minimum down time are still off.
    foreach: [nodes, techs, timesteps]
    where: part_load_stops
    equations:
      - expression: $rolling_sum(part_load_stops, part_load_down_steps) <= part_load_machines - part_load_on
