# What a unit draws while it is off. With this file, every other row of ours that names an input
# takes `part_load_standby_flow` off it, since a curve is about the machines that run.

loading:
  when: part_load_standby
  needs: [idle]
  rereads:
    flow_in: flow_in - part_load_standby_flow
    source_use: source_use - part_load_standby_flow
  holds_ex_post: true

parameters:
  part_load_standby:
    default: 0
    description: Flow per unit of capacity that is built and off.
    unit: unitless

# A variable, since terms that cancel in a row leave a remainder on which HiGHS aborts the build.
variables:
  part_load_standby_flow:
    description: What the machines that are off draw.
    unit: energy
    default: 0
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing AND part_load_standby>0 AND (carrier_in OR (base_tech==supply AND carrier_out))
    bounds: {min: 0, max: .inf}

constraints:
  part_load_standby_draw:
    description: The draw is in proportion to the capacity that is off.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_standby_flow
    equations:
      - expression: part_load_standby_flow == part_load_standby * timestep_resolution * part_load_idle_cap
