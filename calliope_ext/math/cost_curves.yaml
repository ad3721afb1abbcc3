# Investment that is straight between sizes, with a smallest and a largest, on any tech. A machine
# or store takes one piece of its curve or none, which is the tightest way to write this.

loading:
  when: part_load_cost_slope
  needs: [machine_sizes]
  adds: {cost_investment: cost_investment_curve}
  any_tech: true
  holds_ex_post: true

dimensions:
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

parameters:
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

lookups:
  part_load_cost_carrier:
    dtype: bool
    default: false
    description: The carrier whose `flow_cap` a curve prices. A curve without one prices `storage_cap`.

variables:
  cost_curve_size:
    description: The size of a machine or store if it lies on this piece, and else 0.
    unit: power or energy
    default: 0
    foreach: [nodes, techs, cost_curves, curve_machines, cost_pieces]
    where: part_load_cost_slope
    bounds: {min: 0, max: part_load_cost_high}
  cost_curve_chosen:
    description: Whether the size lies on this piece.
    unit: integer
    default: 0
    foreach: [nodes, techs, cost_curves, curve_machines, cost_pieces]
    where: part_load_cost_high
    domain: integer
    bounds: {min: 0, max: 1}
  cost_curve_error:
    description: The table's cost less that of the pieces. It is 0 until ex-post sets it.
    unit: cost
    default: 0
    foreach: [nodes, techs, costs]
    where: part_load_cost_table
    bounds: {min: 0, max: 0}

global_expressions:
  cost_investment_curve:
    description: The investment that cost curves give.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs]
    where: part_load_cost_slope
    equations:
      - expression: >-
          sum(part_load_cost_slope * cost_curve_size + part_load_cost_intercept * cost_curve_chosen,
          over=[cost_curves, curve_machines, cost_pieces]) + cost_curve_error

constraints:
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
        expression: >-
          sum(cost_curve_chosen, over=cost_pieces)
          <= sum(roll(cost_curve_chosen, curve_machines=1), over=cost_pieces)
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
