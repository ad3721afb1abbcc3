# Stores under a model's own `timestep_weights`. Energy that went from one weight to another would be
# paid for so many times and used so many others, so each stretch of one weight is a period of its own.

loading:
  when: part_load_store_periods
  any_tech: true
  holds_ex_post: true
  replaces: {set_storage_initial: part_load_store_periods}
  cases:
    balance_storage: &level_before
      storage_previous_step:
        - where: part_load_period_start==True AND cyclic_storage==True
          expression: &last_level >-
            (1 - storage_loss) **
            select_from_lookup_arrays(timestep_resolution, timesteps=part_load_period_end) *
            select_from_lookup_arrays(storage, timesteps=part_load_period_end)
        - where: part_load_period_start==True AND NOT cyclic_storage==True
          expression: part_load_period_initial * storage_cap
    balance_supply_with_storage: *level_before

parameters:
  part_load_period_initial:
    default: 0
    description: The model's `storage_initial`, which operate mode overwrites from window to window.
    unit: unitless

lookups:
  part_load_store_periods:
    dtype: bool
    default: false
    description: Whether the model has stores, and timesteps of different weight.
  part_load_period_start:
    dtype: bool
    default: false
    description: The first timestep of each stretch of one weight.
  part_load_period_end:
    dtype: datetime
    description: For each timestep, the last of its stretch of one weight.

constraints:
  storage_initial_each_period:
    description: A cyclic store with a `storage_initial` begins and ends each period at that level.
    foreach: [nodes, techs, timesteps]
    where: storage AND storage_initial AND cyclic_storage==True AND part_load_period_start==True
    equations:
      - expression: $last_level == storage_initial * storage_cap
    sub_expressions:
      last_level:
        - expression: *last_level
