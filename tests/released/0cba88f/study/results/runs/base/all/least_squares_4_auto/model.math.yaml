# The part-load math of model.yaml.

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
  part_load_each_flow_cap_max:
    default: .inf
    description: The largest that a machine can be.
    unit: power
  part_load_each_may_run:
    default: .inf
    resample_method: first
    description: Whether a machine may run, in the timesteps in which not all of them may.
    unit: integer
  part_load_cost_low:
    default: 0
    description: The smallest size on a piece.
    unit: power or energy
  part_load_cost_high:
    default: .inf
    description: The largest size on a piece. A catalogue size has none, as any number may be bought.
    unit: power or energy
  part_load_cost_slope:
    default: 0
    description: The cost of each unit of size along a piece.
    unit: cost per power or energy
  part_load_cost_intercept:
    default: 0
    description: The cost where a piece's line meets a size of 0.
    unit: cost
  part_load_cost_table_size:
    default: 0
    description: For ex-post, the sizes of a table that the pieces only come near.
    unit: power or energy
  part_load_cost_table:
    default: 0
    description: For ex-post, the costs of that table.
    unit: cost
  firm_demand:
    default: 0
    description: The output that must remain with any one machine out.
    unit: power
  part_load_firm_rate:
    default: 0
    description: The output that counts as firm, for each unit of a tech's capacity.
    unit: unitless
  part_load_firm_machines:
    default: 1
    description: How many equal machines share that capacity.
    unit: integer
  part_load_firm_size:
    default: .inf
    description: The capacity of one machine, if it is a catalogue size.
    unit: power
  part_load_firm_enough:
    default: .inf
    description: The capacity of catalogue machines that would meet every firm demand alone.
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
  part_load_own_size:
    dtype: bool
    default: false
    description: The machines that a unit may have, if each has a size of its own.
  part_load_cost_carrier:
    dtype: bool
    default: false
    description: The carrier whose `flow_cap` a curve prices. A curve without one prices `storage_cap`.
  part_load_firm_carrier:
    dtype: bool
    default: false
    pivot_values_to_dim: carriers
    description: The carrier whose `flow_cap` is a tech's capacity.
  part_load_firm_largest:
    dtype: bool
    default: false
    description: The largest of machines that have sizes of their own.
  part_load_replaces_balance_conversion:
    dtype: bool
    default: false
    description: Whether a part-load curve takes the place of `balance_conversion`.

global_expressions:
  part_load_flow:
    description: The flow that load is measured on.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_carrier
    equations:
    - where: part_load_carrier AND carrier_out
      expression: sum(where(flow_out, part_load_carrier), over=carriers)
    - where: part_load_carrier AND carrier_in
      expression: sum(where(flow_in, part_load_carrier), over=carriers)
  part_load_full_flow:
    description: The load carrier's flow, were all that runs at full load.
    unit: energy
    default: 0
    foreach: [nodes, techs, timesteps]
    where: part_load_on
    equations:
    - expression: part_load_cap_multiplier * timestep_resolution * part_load_active_cap
  cost_investment_curve:
    description: The investment that cost curves give.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs]
    where: part_load_cost_slope
    equations:
    - expression: sum(part_load_cost_slope * cost_curve_size + part_load_cost_intercept * cost_curve_chosen,
        over=[cost_curves, curve_machines, cost_pieces]) + cost_curve_error
  firm_capacity:
    description: The capacity of a tech that counts.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_rate
    equations:
    - where: part_load_firm_size
      expression: firm_counted
    - where: NOT part_load_firm_size
      expression: sum(where(flow_cap, part_load_firm_carrier), over=carriers)
  firm_machine:
    description: The capacity of its largest machine.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_rate
    equations:
    - where: part_load_firm_size
      expression: part_load_firm_size * firm_counts
    - where: any(part_load_firm_largest, over=curve_machines)
      expression: sum(where(part_load_each_flow_cap, part_load_firm_largest), over=[carriers, curve_machines])
    - where: NOT part_load_firm_size AND NOT any(part_load_firm_largest, over=curve_machines)
      expression: firm_capacity / part_load_firm_machines
  cost_investment:
    where: (cost_investment_flow_cap OR cost_investment_storage_cap OR cost_investment_source_cap OR cost_investment_area_use)
      OR cost_investment_curve
    equations:
    - where: 'True'
      expression: sum(cost_investment_flow_cap, over=carriers) + cost_investment_storage_cap + cost_investment_source_cap
        + cost_investment_area_use + cost_investment_curve

dimensions:
  curve_points:
    dtype: integer
    ordered: true
    iterator: curve_point
    description: The breakpoints of a fitted curve.
  curve_machines:
    dtype: integer
    ordered: true
    iterator: curve_machine
    description: The machines of a unit, numbered from 1.
  curve_pieces:
    dtype: integer
    ordered: true
    iterator: curve_piece
    description: The straight pieces of a fitted curve.
  cost_curves:
    dtype: string
    ordered: false
    iterator: cost_curve
    description: What a cost curve prices, `flow_cap` or `storage_cap`.
  cost_pieces:
    dtype: string
    ordered: false
    iterator: cost_piece
    description: The straight pieces of a fitted cost curve.
  cost_rows:
    dtype: integer
    ordered: true
    iterator: cost_row
    description: The rows of a cost curve's table.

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
  part_load_each_flow_cap:
    description: The capacity of one machine.
    unit: power
    default: 0
    foreach: [nodes, techs, carriers, curve_machines]
    where: part_load_own_size AND part_load_carrier
    bounds:
      min: 0
      max: part_load_each_flow_cap_max
  cost_curve_size:
    description: The size of a machine or store if it lies on this piece, and else 0.
    unit: power or energy
    default: 0
    foreach: [nodes, techs, cost_curves, curve_machines, cost_pieces]
    where: part_load_cost_slope
    bounds:
      min: 0
      max: part_load_cost_high
  cost_curve_chosen:
    description: Whether the size lies on this piece.
    unit: integer
    default: 0
    foreach: [nodes, techs, cost_curves, curve_machines, cost_pieces]
    where: part_load_cost_high
    domain: integer
    bounds:
      min: 0
      max: 1
  cost_curve_error:
    description: The table's cost less that of the pieces. It is 0 until ex-post sets it.
    unit: cost
    default: 0
    foreach: [nodes, techs, costs]
    where: part_load_cost_table
    bounds:
      min: 0
      max: 0
  firm_reserve:
    description: The firm output of the machine that is missed most.
    unit: power
    default: 0
    foreach: [nodes, carriers]
    where: firm_demand>0 AND any(part_load_firm_rate, over=techs)
    bounds:
      min: 0
      max: .inf
  firm_counts:
    description: Whether any of a tech's catalogue machines count. If none do, none can be missed.
    unit: integer
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_size
    domain: integer
    bounds:
      min: 0
      max: 1
  firm_counted:
    description: The capacity of the catalogue machines that count.
    unit: power
    default: 0
    foreach: [nodes, techs]
    where: part_load_firm_size
    bounds:
      min: 0
      max: .inf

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
  part_load_bounds:
    description: An input is at least each of its lines, and a by-product at most each of its own.
    foreach: [nodes, techs, carriers, curve_pieces, timesteps]
    where: part_load_slope
    equations:
    - where: carrier_in
      expression: flow_in >= $line
    - where: carrier_out AND NOT base_tech==supply
      expression: flow_out <= $line
    - where: base_tech==supply
      expression: source_use >= $line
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
      expression: flow_in <= $chord
    - where: carrier_out AND NOT base_tech==supply
      expression: flow_out >= $chord
    - where: base_tech==supply
      expression: source_use <= $chord
    sub_expressions:
      chord:
      - expression: part_load_flow_multiplier * part_load_chord_slope * part_load_flow + part_load_flow_multiplier
          * part_load_chord_intercept * part_load_full_flow
  part_load_total_flow_cap:
    description: A unit's capacity is that of its machines.
    foreach: [nodes, techs, carriers]
    where: part_load_each_flow_cap
    equations:
    - expression: flow_cap == sum(part_load_each_flow_cap, over=curve_machines)
  part_load_size_order:
    description: No machine is larger than the one before it.
    foreach: [nodes, techs, carriers, curve_machines]
    where: part_load_each_flow_cap AND curve_machines>1
    equations:
    - expression: part_load_each_flow_cap <= roll(part_load_each_flow_cap, curve_machines=1)
  cost_curve_capacity:
    description: The capacity is the size on the piece that is chosen.
    foreach: [nodes, techs, cost_curves]
    where: cost_curve_size AND NOT any(part_load_own_size, over=curve_machines)
    equations:
    - where: any(part_load_cost_carrier, over=carriers)
      expression: sum(where(flow_cap, part_load_cost_carrier), over=carriers) == $size
    - where: NOT any(part_load_cost_carrier, over=carriers)
      expression: storage_cap == $size
    sub_expressions:
      size:
      - expression: sum(cost_curve_size, over=[curve_machines, cost_pieces])
  cost_curve_machine:
    description: The same for each machine that has a size of its own.
    foreach: [nodes, techs, cost_curves, curve_machines]
    where: cost_curve_size AND part_load_own_size
    equations:
    - expression: sum(part_load_each_flow_cap, over=carriers) == sum(cost_curve_size, over=cost_pieces)
  cost_curve_one_piece:
    description: A size lies on one piece, or nothing is built.
    foreach: [nodes, techs, cost_curves, curve_machines]
    where: cost_curve_chosen
    equations:
    - where: NOT curve_machines>1
      expression: sum(cost_curve_chosen, over=cost_pieces) <= 1
    - where: curve_machines>1
      expression: sum(cost_curve_chosen, over=cost_pieces) <= sum(roll(cost_curve_chosen, curve_machines=1),
        over=cost_pieces)
  cost_curve_size_min:
    description: A size is at least the smallest of its piece.
    foreach: [nodes, techs, cost_curves, curve_machines, cost_pieces]
    where: cost_curve_chosen AND part_load_cost_low>0
    equations:
    - expression: cost_curve_size >= part_load_cost_low * cost_curve_chosen
  cost_curve_size_max:
    description: A size is at most the largest of its piece, and 0 on the others.
    foreach: [nodes, techs, cost_curves, curve_machines, cost_pieces]
    where: cost_curve_chosen
    equations:
    - expression: cost_curve_size <= part_load_cost_high * cost_curve_chosen
  firm_demand_met:
    description: The firm output that is left with one machine out covers the firm demand.
    foreach: [nodes, carriers]
    where: firm_reserve
    equations:
    - expression: sum(part_load_firm_rate * firm_capacity, over=techs) - firm_reserve >= firm_demand
  firm_reserve_min:
    description: The machine that is out may be any tech's largest.
    foreach: [nodes, techs, carriers]
    where: firm_reserve AND part_load_firm_rate
    equations:
    - expression: firm_reserve >= part_load_firm_rate * firm_machine
  firm_counted_built:
    description: Only catalogue machines that were bought count.
    foreach: [nodes, techs]
    where: firm_counted
    equations:
    - expression: firm_counted <= sum(where(flow_cap, part_load_firm_carrier), over=carriers)
  firm_counted_max:
    description: If any count, one of them can be missed.
    foreach: [nodes, techs]
    where: firm_counted
    equations:
    - expression: firm_counted <= part_load_firm_enough * firm_counts
  balance_conversion:
    where: (base_tech==conversion AND NOT include_storage==true) AND NOT part_load_replaces_balance_conversion
