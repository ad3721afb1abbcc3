# A CHP that trades power for heat. Its load is measured on the power that it would give without.

loading:
  when: part_load_loss_factor

parameters:
  part_load_loss_factor:
    default: 0
    description: The load carrier's output that is lost for each unit of this output.
    unit: unitless

global_expressions:
  part_load_flow:
    equations:
      - where: part_load_carrier AND carrier_out
        expression: >-
          sum(where(flow_out, part_load_carrier), over=carriers)
          + sum(part_load_loss_factor * flow_out, over=carriers)
      - where: part_load_carrier AND carrier_in
        expression: sum(where(flow_in, part_load_carrier), over=carriers)
