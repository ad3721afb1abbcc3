# Calliope's typical days without its `storage_inter_cluster` math. Its balances then make each day a
# period of its own, which is all that a cyclic store needs. Yet it refuses any tech that is not set
# to `cyclic_storage: false`, whether that has a store or not.

loading:
  when: part_load_store_typical_days
  any_tech: true
  holds_ex_post: true
  replaces: {set_storage_initial: part_load_store_typical_days}

lookups:
  part_load_store_typical_days:
    dtype: bool
    default: false
    description: Whether each typical day is a period of its own for cyclic stores.

constraints:
  storage_initial_each_day:
    description: A cyclic store with a `storage_initial` begins and ends each day at that level.
    foreach: [nodes, techs, timesteps]
    where: storage AND storage_initial AND cyclic_storage==True AND cluster_first_timestep==True
    equations:
      - expression: >-
          (1 - storage_loss) **
          select_from_lookup_arrays(timestep_resolution, timesteps=lookup_cluster_last_timestep) *
          select_from_lookup_arrays(storage, timesteps=lookup_cluster_last_timestep)
          == storage_initial * storage_cap

checks:
  cyclic_storage_needs_inter_cluster:
    active: false
