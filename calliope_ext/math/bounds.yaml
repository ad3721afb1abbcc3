# Bounding lines: exact for convex inputs and concave by-products, while wasting neither pays.

dimensions:
  pieces:
    dtype: integer
    ordered: true
    iterator: piece
    description: The straight pieces of a fitted curve.

parameters:
  part_load_slope:
    default: 0
    description: Flow per unit of the load carrier's flow, along a piece.
    unit: unitless
  part_load_intercept:
    default: 0
    description: Flow per unit of active capacity where a piece's line meets zero load.
    unit: unitless

constraints:
  part_load_bounds:
    description: An input is at least each of its lines, and a by-product at most each of its own.
    foreach: [nodes, techs, carriers, pieces, timesteps]
    where: part_load_on AND part_load_slope
    equations:
      - where: carrier_in
        expression: flow_in >= $line
      - where: carrier_out
        expression: flow_out <= $line
    sub_expressions:
      line:
        - expression: >-
            part_load_slope * part_load_flow
            + part_load_intercept * timestep_resolution * part_load_active_cap
