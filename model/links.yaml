# The plant's links to the other two nodes. Distances are in metres.

techs:
  power_to_commercial: {template: cable, link_to: commercial}
  power_to_domestic: {template: cable, link_to: domestic}
  gas_to_commercial: {template: gas_pipe, link_to: commercial, distance: 193}
  gas_to_domestic: {template: gas_pipe, link_to: domestic, distance: 309}
  heat_to_commercial: {template: heat_pipe, link_to: commercial, distance: 193, flow_out_eff: 0.995175}
  heat_to_domestic: {template: heat_pipe, link_to: domestic, distance: 309, flow_out_eff: 0.992275}
