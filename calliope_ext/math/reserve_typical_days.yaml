# Under Calliope's `storage_inter_cluster` math, `storage` is only the change since midnight. A store's
# reserve must then hold on the emptiest of the days for which a typical day stands.

loading:
  when: part_load_reserve_by_day
  needs: [reserve]
  any_tech: true
  holds_ex_post: true

lookups:
  part_load_reserve_by_day:
    dtype: bool
    default: false
    description: Whether a store holds reserve, and carries energy from day to day.

variables:
  reserve_day_level:
    description: The least that a store brings into any day of a cluster, after a day's loss.
    unit: energy
    default: 0
    foreach: [nodes, techs, clusters]
    where: part_load_reserve_by_day
    bounds: {min: 0, max: .inf}

global_expressions:
  reserve_stored:
    sub_expressions:
      power:
        - expression: reserve_share * flow_out_eff * flow_out_parasitic_eff / timestep_resolution
      level:
        - expression: storage + reserve_day_level[clusters=$cluster]
    slices:
      cluster:
        - expression: timestep_cluster

constraints:
  reserve_day_level_max:
    description: No day of a cluster begins with less.
    foreach: [nodes, techs, datesteps]
    where: part_load_reserve_by_day
    equations:
      - expression: >-
          reserve_day_level[clusters=$cluster] <= storage_inter_cluster * (1 - storage_loss) ** 24
    slices:
      cluster:
        - expression: lookup_datestep_cluster
