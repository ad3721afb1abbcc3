# Equal machines with a minimum up time, of which only some go out. starts.yaml forgets all earlier
# starts at an outage, and these rows keep those of the machines that it did not take.

loading:
  when: part_load_going_out
  needs: [starts, outages]

parameters:
  part_load_going_out:
    default: 0
    resample_method: first
    description: How many machines go out as a timestep begins.
    unit: integer
  part_load_held_committed:
    default: 0
    resample_method: first
    description: In operate mode, what earlier windows left of `part_load_committed`.
    unit: power

lookups:
  part_load_partly_out:
    dtype: bool
    default: false
    description: Whether a unit has any `part_load_going_out`.

variables:
  part_load_cut:
    description: The capacity whose minimum up time an outage cuts short.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_going_out
    bounds: {min: 0, max: .inf}

global_expressions:
  part_load_committed:
    description: The capacity that starts, less that which is cut short.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_partly_out
    equations:
      - expression: part_load_started - part_load_cut

constraints:
  part_load_cut_stops:
    description: What is cut short stops.
    foreach: [nodes, techs, timesteps]
    where: part_load_cut
    equations:
      - expression: part_load_cut <= part_load_stopped
  part_load_cut_max:
    description: Only the machines that go out are cut short.
    foreach: [nodes, techs, timesteps]
    where: part_load_cut
    equations:
      - expression: part_load_cut <= part_load_going_out * part_load_size
  part_load_others_stay_on:
    description: What started within the minimum up time and was not cut short still runs.
    foreach: [nodes, techs, timesteps]
    where: part_load_partly_out AND part_load_since_outage
    equations:
      - expression: >-
          $rolling_sum(part_load_committed, part_load_up_steps) + part_load_held_committed
          <= part_load_active_cap
