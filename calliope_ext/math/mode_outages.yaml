# Equal machines that are out are so in all their modes. Each mode has outages.yaml's rows as well,
# which are enough for machines of their own sizes.

loading:
  when: part_load_mode_may_run
  needs: [modes, outages, outage_cuts]
  any_tech: true

parameters:
  part_load_mode_may_run:
    default: 0
    resample_method: first
    description: On the host, how many machines may run, in the timesteps in which only some may.
    unit: integer
  part_load_mode_going_out:
    default: 0
    resample_method: first
    description: On the host, how many go out as a timestep begins, if several modes have a minimum up time.
    unit: integer

global_expressions:
  part_load_mode_machine:
    description: The capacity of one of a set's machines, as the host counts it.
    unit: power
    default: 0
    order: 1
    foreach: [nodes, mode_sets]
    where: any(part_load_mode_may_run, over=[techs, timesteps])
    equations:
      - expression: sum(where(part_load_size, part_load_mode_host), over=[techs, carriers])
  part_load_mode_cut:
    description: The capacity of a mode whose minimum up time is cut short, as the host counts it.
    unit: power
    default: 0
    foreach: [nodes, techs, mode_sets, timesteps]
    where: part_load_mode_share AND part_load_cut
    equations:
      - expression: part_load_mode_share * part_load_cut

constraints:
  part_load_mode_outage:
    description: No more machines run, in all modes together, than may.
    foreach: [nodes, mode_sets, timesteps]
    where: any(part_load_mode_may_run, over=techs)
    equations:
      - expression: >-
          sum(part_load_mode_active, over=techs)
          <= sum(part_load_mode_may_run, over=techs) * part_load_mode_machine
  part_load_mode_cut_max:
    description: Only the machines that go out are cut short, in all modes together.
    foreach: [nodes, mode_sets, timesteps]
    where: any(part_load_mode_going_out, over=techs) AND any(part_load_mode_cut, over=techs)
    equations:
      - expression: >-
          sum(part_load_mode_cut, over=techs)
          <= sum(part_load_mode_going_out, over=techs) * part_load_mode_machine
