# Bounding lines: exact for convex inputs and concave by-products, while wasting neither pays.

loading:
  each_machine: instead

dimensions:
  curve_pieces:
    dtype: integer
    ordered: true
    iterator: curve_piece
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
  part_load_chord_slope:
    default: 0
    description: The slope of the line from the first breakpoint to the last.
    unit: unitless
  part_load_chord_intercept:
    default: 0
    description: The intercept of the line from the first breakpoint to the last.
    unit: unitless

constraints:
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
        - expression: >-
            part_load_flow_multiplier * part_load_slope * part_load_flow
            + part_load_flow_multiplier * part_load_intercept * part_load_full_flow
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
        - expression: >-
            part_load_flow_multiplier * part_load_chord_slope * part_load_flow
            + part_load_flow_multiplier * part_load_chord_intercept * part_load_full_flow
