# Under Calliope's `storage_inter_cluster` math, a store that is not cyclic gets its `storage_initial`
# anew on every day for which the first typical day stands. Here it gets it once, on the first day.

loading:
  when: part_load_store_first_day
  any_tech: true
  holds_ex_post: true
  cases:
    balance_storage: &within_day
      storage_previous_step:
        - where: timesteps==get_val_at_index(timesteps=0) AND NOT cyclic_storage==True
          expression: "0"
    balance_supply_with_storage: *within_day
    balance_storage_inter:
      storage_previous_step:
        - where: datesteps==get_val_at_index(datesteps=0) AND NOT cyclic_storage==True
          expression: storage_initial * storage_cap

lookups:
  part_load_store_first_day:
    dtype: bool
    default: false
    description: Whether a store that is not cyclic begins a clustered horizon with a charge.
