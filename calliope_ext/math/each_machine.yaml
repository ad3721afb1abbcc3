# Machines of their own sizes each run as a unit does. With this file, the parts of every file that
# has `loading.each_machine` are written once more for each machine, with `part_load_each_NAME` in
# place of `NAME` or `part_load_NAME`. Here are the flows that they need, and the unit's totals.

loading:
  when: part_load_split
  needs: [machine_sizes, starts]
  holds_ex_post: true

parameters:
  part_load_each_machines:
    default: 1
    description: A machine is one machine.
    unit: integer
  part_load_each_units_max:
    default: 1
    description: A machine is on or off.
    unit: integer
  part_load_each_since_outage:
    default: .inf
    resample_method: first
    description: Where a machine went out within its minimum up time, the timesteps from that one on.
    unit: integer

lookups:
  part_load_split:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The carriers of which each machine has a flow of its own.

variables:
  part_load_each_flow_in:
    description: What a machine takes while it runs.
    unit: energy
    default: 0
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_own_size AND part_load_split AND carrier_in
    bounds: {min: 0, max: .inf}
  part_load_each_flow_out:
    description: What a machine gives.
    unit: energy
    default: 0
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_own_size AND part_load_split AND carrier_out
    bounds: {min: 0, max: .inf}
  part_load_each_source_use:
    description: What a machine of a supply tech takes from its source while it runs.
    unit: energy
    default: 0
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_own_size AND part_load_split AND base_tech==supply
    bounds: {min: 0, max: .inf}

constraints:
  part_load_total_flow_in:
    description: A unit takes what its machines take.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_each_flow_in
    equations:
      - expression: flow_in == sum(part_load_each_flow_in, over=curve_machines)
  part_load_total_flow_out:
    description: A unit gives what its machines give.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_each_flow_out
    equations:
      - expression: flow_out == sum(part_load_each_flow_out, over=curve_machines)
  part_load_total_source_use:
    description: A unit takes from its source what its machines take.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_each_source_use
    equations:
      - expression: source_use == sum(part_load_each_source_use, over=curve_machines)
  part_load_total_on:
    description: The running machines are counted.
    foreach: [nodes, techs, timesteps]
    where: part_load_each_on
    equations:
      - expression: part_load_on == sum(part_load_each_on, over=curve_machines)
  part_load_total_active_cap:
    description: The capacity that runs is that of the machines that do.
    foreach: [nodes, techs, timesteps]
    where: part_load_each_active_cap
    equations:
      - expression: part_load_active_cap == sum(part_load_each_active_cap, over=curve_machines)
  part_load_total_started:
    description: The capacity that starts is that of the machines that do.
    foreach: [nodes, techs, timesteps]
    where: part_load_each_started
    equations:
      - expression: part_load_started == sum(part_load_each_started, over=curve_machines)
  part_load_total_stopped:
    description: The capacity that stops is that of the machines that do.
    foreach: [nodes, techs, timesteps]
    where: part_load_each_stopped
    equations:
      - expression: part_load_stopped == sum(part_load_each_stopped, over=curve_machines)
