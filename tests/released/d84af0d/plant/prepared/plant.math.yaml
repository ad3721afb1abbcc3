# The part-load math of plant.yaml.

parameters:
  part_load_cap_multiplier:
    default: 1
    resample_method: mean
    description: The share of its capacity that a unit has available in a timestep.
    unit: unitless
  part_load_flow_multiplier:
    default: 1
    resample_method: mean
    description: The factor on a flow that the curve gives, in a timestep.
    unit: unitless
  part_load_loss_factor:
    default: 0
    description: The load carrier's output that is lost for each unit of this output.
    unit: unitless
  part_load_min:
    default: 0
    description: Lowest load while on, as a fraction of capacity.
    unit: unitless
  part_load_machines:
    default: 1
    description: How many equal machines share the capacity.
    unit: integer
  part_load_units_max:
    default: 1
    description: The most machines that can run at once.
    unit: integer
  part_load_point_load:
    default: 0
    description: Load at a breakpoint.
    unit: unitless
  part_load_point_flow:
    default: 0
    description: Flow per unit of capacity at a breakpoint.
    unit: unitless
  part_load_slope:
    default: 0
    description: Flow per unit of the load carrier's flow, along a piece.
    unit: unitless
  part_load_intercept:
    default: 0
    description: Flow per unit of active capacity where a piece's line meets zero load.
    unit: unitless
  part_load_chord_slope:
    default: 0
    description: The slope of the line from the first breakpoint to the last.
    unit: unitless
  part_load_chord_intercept:
    default: 0
    description: The intercept of the line from the first breakpoint to the last.
    unit: unitless
  part_load_given_cap:
    default: .inf
    description: The capacity of all of a unit's machines, where it is an input.
    unit: power
  part_load_standby:
    default: 0
    description: Flow per unit of capacity that is built and off.
    unit: unitless
  part_load_up_steps:
    default: 1
    resample_method: first
    description: How many timesteps, back from this one, begin within the minimum up time.
    unit: integer
  part_load_down_steps:
    default: 1
    resample_method: first
    description: How many timesteps, back from this one, begin within the minimum down time.
    unit: integer
  part_load_active_before:
    default: .inf
    description: In operate mode, the active capacity at the end of the window before.
    unit: power
  part_load_held_on:
    default: 0
    resample_method: first
    description: In operate mode, the capacity that earlier windows started and that must still run.
    unit: power
  part_load_held_off:
    default: 0
    resample_method: first
    description: In operate mode, the capacity that earlier windows stopped and that must still rest.
    unit: power
  cost_part_load_start:
    default: 0
    resample_method: mean
    description: The cost of starting one unit of capacity.
    unit: cost per power
  flow_cap_per_unit:
    default: .inf
  part_load_point_size:
    default: 1
    description: The capacity that a weight of 1 on a point stands for.
    unit: power

lookups:
  part_load_carrier:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The carrier that a unit's load and capacity refer to.
  part_load_uncapped:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: Carriers whose flow is limited by the curve, and not by their own `flow_cap`.
  part_load_formulation:
    dtype: string
    description: The rows that hold a unit on its curve (`bounds`, `sos2` or `triangles`).
  part_load_sizing:
    dtype: string
    one_of: [continuous, shared, catalogue, given]
    description: Whether capacity is any number, any number that several machines share, a count of machines
      of one size, or an input.
  part_load_has_machine:
    dtype: bool
    default: false
    description: The machines that a unit has.
  part_load_counts_starts:
    dtype: bool
    default: false
    description: Whether a unit has a minimum time, and machines of a size still to be chosen.
  part_load_point_if_set:
    dtype: bool
    default: false
    description: The points that can have weight only if a choice is 1.
  part_load_point_if_clear:
    dtype: bool
    default: false
    description: The points that can have weight only if a choice is 0.
  part_load_native_sos2:
    dtype: bool
    default: false
    description: Whether the solver's own SOS2 sets take the place of the choices.
  part_load_replaces_balance_conversion:
    dtype: bool
    default: false
    description: Whether a part-load curve takes the place of `balance_conversion`.
  part_load_replaces_balance_supply_no_storage:
    dtype: bool
    default: false
    description: Whether a part-load curve takes the place of `balance_supply_no_storage`.
    pivot_values_to_dim: carriers

global_expressions:
  part_load_flow:
    description: The flow that load is measured on.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_carrier
    equations:
    - where: part_load_carrier AND carrier_out
      expression: sum(where(flow_out, part_load_carrier), over=carriers) + sum(part_load_loss_factor *
        flow_out, over=carriers)
    - where: part_load_carrier AND carrier_in
      expression: sum(where((flow_in - part_load_standby_flow), part_load_carrier), over=carriers)
  part_load_full_flow:
    description: The load carrier's flow, were all that runs at full load.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
    - expression: part_load_cap_multiplier * timestep_resolution * part_load_active_cap
  part_load_idle_cap:
    description: The capacity that is built and does not run.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
    - where: part_load_given_cap
      expression: part_load_given_cap - part_load_active_cap
    - where: NOT part_load_given_cap
      expression: sum(where(flow_cap, part_load_carrier), over=carriers) - part_load_active_cap
  part_load_reach_1:
    description: '1 where a timestep follows on from the one before; else 0.'
    unit: unitless
    default: 0
    foreach: [timesteps]
    where: NOT timesteps==get_val_at_index(timesteps=0) AND NOT cluster_first_timestep==True
    equations:
    - expression: '1'
  cost_operation_start:
    description: The cost of the capacity that starts in a timestep.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs, timesteps]
    where: part_load_started AND cost_part_load_start
    equations:
    - expression: timestep_weights * sum(where(cost_part_load_start, part_load_carrier), over=carriers)
        * part_load_started
  part_load_weight_max:
    description: The most that a unit's weights can sum to.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_point_if_set
    equations:
    - where: part_load_formulation==triangles
      expression: part_load_units_max
    - where: part_load_formulation==sos2 AND (part_load_sizing==continuous OR part_load_sizing==shared)
      expression: sum(where(flow_cap_max, part_load_carrier), over=carriers)
    - where: part_load_formulation==sos2 AND part_load_sizing==given
      expression: sum(where(flow_cap, part_load_carrier), over=carriers)
    - where: part_load_formulation==sos2 AND part_load_sizing==catalogue
      expression: part_load_units_max * sum(where(flow_cap_per_unit, part_load_carrier), over=carriers)
  cost_operation_variable:
    where: (cost_export OR cost_flow_in OR cost_flow_out OR cost_source_use) OR cost_operation_start
    equations:
    - where: 'True'
      expression: timestep_weights * ($cost_export + $cost_flow_out + $cost_flow_in) + cost_operation_start

dimensions:
  curve_points:
    dtype: integer
    ordered: true
    iterator: curve_point
    description: The breakpoints of a fitted curve.
  curve_pieces:
    dtype: integer
    ordered: true
    iterator: curve_piece
    description: The straight pieces of a fitted curve.
  curve_machines:
    dtype: integer
    ordered: true
    iterator: curve_machine
    description: The machines of a unit, numbered from 1.
  curve_choices:
    dtype: string
    ordered: false
    iterator: curve_choice
    description: The binary choices that together pick one part of a curve.

variables:
  part_load_on:
    description: Whether the unit runs; if it has several machines, how many do.
    unit: integer
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing
    domain: integer
    bounds:
      min: 0
      max: part_load_units_max
  part_load_active_cap:
    description: The capacity that runs.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing
    bounds:
      min: 0
      max: .inf
  part_load_machine_on:
    description: Whether at least this many machines run.
    unit: integer
    default: 0
    foreach: [nodes, techs, curve_machines, timesteps]
    where: part_load_has_machine
    domain: integer
    bounds:
      min: 0
      max: 1
  part_load_machine_cap:
    description: The product part_load_machine_on × flow_cap.
    unit: power
    default: 0
    foreach: [nodes, techs, curve_machines, timesteps]
    where: part_load_has_machine
    bounds:
      min: 0
      max: .inf
  part_load_standby_flow:
    description: What the machines that are off draw.
    unit: energy
    default: 0
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing AND part_load_standby>0 AND (carrier_in OR (base_tech==supply AND carrier_out))
    bounds:
      min: 0
      max: .inf
  part_load_started:
    description: The capacity that starts.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_up_steps
    bounds:
      min: 0
      max: .inf
  part_load_stopped:
    description: The capacity that stops.
    unit: power
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_up_steps
    bounds:
      min: 0
      max: .inf
  part_load_starts:
    description: How many machines start.
    unit: unitless
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_counts_starts
    bounds:
      min: 0
      max: part_load_machines
  part_load_stops:
    description: How many machines stop.
    unit: unitless
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_counts_starts
    bounds:
      min: 0
      max: part_load_machines
  part_load_weight:
    description: The weight on a breakpoint.
    unit: power
    default: 0
    foreach: [nodes, techs, curve_points, timesteps]
    where: (part_load_formulation==sos2 OR part_load_formulation==triangles) AND part_load_point_load
    bounds:
      min: 0
      max: .inf
  part_load_choice:
    description: One binary digit of the part of its curve that a unit runs on.
    unit: integer
    default: 0
    foreach: [nodes, techs, curve_choices, timesteps]
    where: part_load_point_if_set
    domain: integer
    bounds:
      min: 0
      max: 1

constraints:
  part_load_flow_max:
    description: Load is at most 1.
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
    - expression: part_load_flow <= part_load_full_flow
  part_load_flow_min:
    description: Load is at least the minimum while on.
    foreach: [nodes, techs, timesteps]
    where: part_load_on AND part_load_min>0
    equations:
    - expression: part_load_flow >= part_load_min * part_load_full_flow
  part_load_active_cap_off:
    description: An off unit has no active capacity.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier AND flow_cap_max
    equations:
    - expression: part_load_active_cap <= flow_cap_max * part_load_on
  part_load_active_cap_max:
    description: Active capacity is at most the capacity built.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier
    equations:
    - expression: part_load_active_cap <= flow_cap
  part_load_active_cap_on:
    description: A running unit has all its capacity active.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_sizing==continuous AND part_load_carrier AND flow_cap_max
    equations:
    - expression: part_load_active_cap >= flow_cap - flow_cap_max * (1 - part_load_on)
  part_load_bounds:
    description: An input is at least each of its lines, and a by-product at most each of its own.
    foreach: [nodes, techs, carriers, curve_pieces, timesteps]
    where: part_load_slope
    equations:
    - where: carrier_in
      expression: (flow_in - part_load_standby_flow) >= $line
    - where: carrier_out AND NOT base_tech==supply
      expression: flow_out <= $line
    - where: base_tech==supply
      expression: (source_use - part_load_standby_flow) >= $line
    sub_expressions:
      line:
      - expression: part_load_flow_multiplier * part_load_slope * part_load_flow + part_load_flow_multiplier
          * part_load_intercept * part_load_full_flow
  part_load_chord:
    description: The chord limits each flow from the other side, so an off unit has none.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_chord_slope
    equations:
    - where: carrier_in
      expression: (flow_in - part_load_standby_flow) <= $chord
    - where: carrier_out AND NOT base_tech==supply
      expression: flow_out >= $chord
    - where: base_tech==supply
      expression: (source_use - part_load_standby_flow) <= $chord
    sub_expressions:
      chord:
      - expression: part_load_flow_multiplier * part_load_chord_slope * part_load_flow + part_load_flow_multiplier
          * part_load_chord_intercept * part_load_full_flow
  part_load_machine_count:
    description: The running machines are counted.
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing==shared
    equations:
    - expression: part_load_on == sum(part_load_machine_on, over=curve_machines)
  part_load_active_cap_shared:
    description: Each running machine adds its share of the capacity.
    foreach: [nodes, techs, timesteps]
    where: part_load_sizing==shared
    equations:
    - expression: part_load_machines * part_load_active_cap == sum(part_load_machine_cap, over=curve_machines)
  part_load_machine_order:
    description: A machine counts as running only if the one before it does.
    foreach: [nodes, techs, curve_machines, timesteps]
    where: part_load_machine_on AND curve_machines>1
    equations:
    - expression: part_load_machine_on <= roll(part_load_machine_on, curve_machines=1)
  part_load_machine_cap_max:
    description: The products fall in the same order, from the capacity built.
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_machine_on AND part_load_carrier
    equations:
    - where: NOT curve_machines>1
      expression: part_load_machine_cap <= flow_cap
    - where: curve_machines>1
      expression: part_load_machine_cap <= roll(part_load_machine_cap, curve_machines=1)
  part_load_machine_cap_off:
    description: The product is 0 for a machine that is off.
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_machine_on AND part_load_carrier AND flow_cap_max
    equations:
    - expression: part_load_machine_cap <= flow_cap_max * part_load_machine_on
  part_load_machine_cap_on:
    description: The product is the capacity for a machine that runs.
    foreach: [nodes, techs, carriers, curve_machines, timesteps]
    where: part_load_machine_on AND part_load_carrier AND flow_cap_max
    equations:
    - expression: part_load_machine_cap >= flow_cap - flow_cap_max * (1 - part_load_machine_on)
  part_load_standby_draw:
    description: The draw is in proportion to the capacity that is off.
    foreach: [nodes, techs, carriers, timesteps]
    where: part_load_standby_flow
    equations:
    - expression: part_load_standby_flow == part_load_standby * timestep_resolution * part_load_idle_cap
  part_load_switching:
    description: Active capacity changes by what starts and stops. The horizon may begin in any state,
      and a clustered day follows on from its own end.
    foreach: [nodes, techs, timesteps]
    where: part_load_started
    equations:
    - where: part_load_reach_1
      expression: $net == part_load_active_cap - roll(part_load_active_cap, timesteps=1)
    - where: cluster_first_timestep==True
      expression: $net == part_load_active_cap - select_from_lookup_arrays(part_load_active_cap, timesteps=lookup_cluster_last_timestep)
    - where: NOT part_load_reach_1 AND NOT cluster_first_timestep==True AND part_load_active_before
      expression: $net == part_load_active_cap - part_load_active_before
    - where: NOT part_load_reach_1 AND NOT cluster_first_timestep==True AND NOT part_load_active_before
      expression: part_load_started + part_load_stopped == 0
    sub_expressions:
      net:
      - expression: part_load_started - part_load_stopped
  part_load_stays_on:
    description: What started within the minimum up time still runs.
    foreach: [nodes, techs, timesteps]
    where: part_load_started
    equations:
    - expression: $lately + part_load_held_on <= part_load_active_cap
    sub_expressions:
      lately:
      - where: part_load_up_steps==1
        expression: part_load_started
      - where: part_load_up_steps==2
        expression: part_load_started + part_load_reach_1 * roll(part_load_started, timesteps=1)
  part_load_stays_off:
    description: What stopped within the minimum down time is still off.
    foreach: [nodes, techs, timesteps]
    where: part_load_stopped
    equations:
    - expression: $lately + part_load_held_off <= part_load_idle_cap
    sub_expressions:
      lately:
      - where: part_load_down_steps==1
        expression: part_load_stopped
      - where: part_load_down_steps==2
        expression: part_load_stopped + part_load_reach_1 * roll(part_load_stopped, timesteps=1)
  part_load_switching_count:
    description: The number of running machines changes by those that start and stop.
    foreach: [nodes, techs, timesteps]
    where: part_load_starts
    equations:
    - where: part_load_reach_1
      expression: part_load_starts - part_load_stops == part_load_on - roll(part_load_on, timesteps=1)
    - where: NOT part_load_reach_1
      expression: part_load_starts + part_load_stops == 0
  part_load_stays_on_count:
    description: The machines that started within the minimum up time still run.
    foreach: [nodes, techs, timesteps]
    where: part_load_starts
    equations:
    - expression: $lately <= part_load_on
    sub_expressions:
      lately:
      - where: part_load_up_steps==1
        expression: part_load_starts
      - where: part_load_up_steps==2
        expression: part_load_starts + part_load_reach_1 * roll(part_load_starts, timesteps=1)
  part_load_stays_off_count:
    description: The machines that stopped within the minimum down time are still off.
    foreach: [nodes, techs, timesteps]
    where: part_load_stops
    equations:
    - expression: $lately <= part_load_machines - part_load_on
    sub_expressions:
      lately:
      - where: part_load_down_steps==1
        expression: part_load_stops
      - where: part_load_down_steps==2
        expression: part_load_stops + part_load_reach_1 * roll(part_load_stops, timesteps=1)
  part_load_weighted_cap:
    description: The weights make up the active capacity.
    foreach: [nodes, techs, timesteps]
    where: part_load_weight
    equations:
    - expression: part_load_active_cap == sum(part_load_point_size * part_load_weight, over=curve_points)
  part_load_weighted_load:
    description: The load carrier's flow is the weighted sum of the points' loads.
    foreach: [nodes, techs, timesteps]
    where: part_load_weight
    equations:
    - expression: part_load_flow == part_load_cap_multiplier * timestep_resolution * sum(part_load_point_size
        * part_load_point_load * part_load_weight, over=curve_points)
  part_load_weighted_flow:
    description: Every other flow is the weighted sum of the points' flows.
    foreach: [nodes, techs, carriers, timesteps]
    where: any(part_load_weight, over=curve_points) AND any(part_load_point_flow, over=curve_points)
    equations:
    - where: carrier_in
      expression: (flow_in - part_load_standby_flow) == $flow
    - where: carrier_out AND NOT base_tech==supply
      expression: flow_out == $flow
    - where: base_tech==supply
      expression: (source_use - part_load_standby_flow) == $flow
    sub_expressions:
      flow:
      - expression: part_load_flow_multiplier * part_load_cap_multiplier * timestep_resolution * sum(part_load_point_size
          * part_load_point_flow * part_load_weight, over=curve_points)
  part_load_choice_set:
    description: A choice of 0 rules out the points that need it to be 1.
    foreach: [nodes, techs, curve_choices, timesteps]
    where: part_load_choice
    equations:
    - expression: sum(where(part_load_weight, part_load_point_if_set), over=curve_points) <= part_load_weight_max
        * part_load_choice
  part_load_choice_clear:
    description: A choice of 1 rules out the points that need it to be 0.
    foreach: [nodes, techs, curve_choices, timesteps]
    where: part_load_choice
    equations:
    - expression: sum(where(part_load_weight, part_load_point_if_clear), over=curve_points) <= part_load_weight_max
        * ($running - part_load_choice)
    sub_expressions:
      running:
      - where: NOT part_load_units_max
        expression: part_load_on
      - where: part_load_units_max
        expression: '1'
  balance_conversion:
    where: (base_tech==conversion AND NOT include_storage==true) AND NOT part_load_replaces_balance_conversion
  balance_supply_no_storage:
    where: (carrier_out AND base_tech==supply AND NOT include_storage==True) AND NOT part_load_replaces_balance_supply_no_storage
  flow_in_max:
    where: (carrier_in) AND NOT part_load_uncapped
  flow_out_max:
    where: (carrier_out) AND NOT part_load_uncapped
