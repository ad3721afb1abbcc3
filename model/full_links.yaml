# The full district's links. Distances are in metres.

techs:
  # Power and gas run straight from the plant.
  power_to_hotel: {template: cable, link_to: hotel}
  power_to_office: {template: cable, link_to: office}
  power_to_d0: {template: cable, link_to: d0}
  power_to_d1: {template: cable, link_to: d1}
  power_to_d2: {template: cable, link_to: d2}
  power_to_d3: {template: cable, link_to: d3}
  power_to_d4: {template: cable, link_to: d4}
  power_to_d5: {template: cable, link_to: d5}
  power_to_d6: {template: cable, link_to: d6}
  power_to_d7: {template: cable, link_to: d7}
  power_to_d8: {template: cable, link_to: d8}
  power_to_d9: {template: cable, link_to: d9}
  gas_to_hotel: {template: gas_pipe, link_to: hotel, distance: 39}
  gas_to_office: {template: gas_pipe, link_to: office, distance: 27}
  gas_to_d0: {template: gas_pipe, link_to: d0, distance: 15}
  gas_to_d1: {template: gas_pipe, link_to: d1, distance: 15}
  gas_to_d2: {template: gas_pipe, link_to: d2, distance: 15}
  gas_to_d3: {template: gas_pipe, link_to: d3, distance: 15}
  gas_to_d4: {template: gas_pipe, link_to: d4, distance: 15}
  gas_to_d5: {template: gas_pipe, link_to: d5, distance: 15}
  gas_to_d6: {template: gas_pipe, link_to: d6, distance: 15}
  gas_to_d7: {template: gas_pipe, link_to: d7, distance: 15}
  gas_to_d8: {template: gas_pipe, link_to: d8, distance: 15}
  gas_to_d9: {template: gas_pipe, link_to: d9, distance: 15}

  # The heat network is a tree. Its links were never published: these lengths are reconstructed
  # from the nodes' coordinates.
  heat_to_N0: {template: heat_pipe, link_from: plant, link_to: N0, distance: 35, flow_out_eff: 0.999125}
  heat_to_office: {template: heat_pipe, link_from: N0, link_to: office, distance: 45, flow_out_eff: 0.998875}
  heat_to_N1: {template: heat_pipe, link_from: N0, link_to: N1, distance: 63, flow_out_eff: 0.998425}
  heat_to_N7: {template: heat_pipe, link_from: N1, link_to: N7, distance: 37, flow_out_eff: 0.999075}
  heat_to_hotel: {template: heat_pipe, link_from: N7, link_to: hotel, distance: 50, flow_out_eff: 0.99875}
  heat_to_N2: {template: heat_pipe, link_from: N1, link_to: N2, distance: 43, flow_out_eff: 0.998925}
  heat_to_N3: {template: heat_pipe, link_from: N2, link_to: N3, distance: 14, flow_out_eff: 0.99965}
  heat_to_N4: {template: heat_pipe, link_from: N3, link_to: N4, distance: 14, flow_out_eff: 0.99965}
  heat_to_N5: {template: heat_pipe, link_from: N4, link_to: N5, distance: 14, flow_out_eff: 0.99965}
  heat_to_N6: {template: heat_pipe, link_from: N5, link_to: N6, distance: 14, flow_out_eff: 0.99965}
  heat_to_d0: {template: heat_pipe, link_from: N2, link_to: d0, distance: 10, flow_out_eff: 0.99975}
  heat_to_d1: {template: heat_pipe, link_from: N2, link_to: d1, distance: 10, flow_out_eff: 0.99975}
  heat_to_d2: {template: heat_pipe, link_from: N3, link_to: d2, distance: 10, flow_out_eff: 0.99975}
  heat_to_d3: {template: heat_pipe, link_from: N3, link_to: d3, distance: 10, flow_out_eff: 0.99975}
  heat_to_d4: {template: heat_pipe, link_from: N4, link_to: d4, distance: 10, flow_out_eff: 0.99975}
  heat_to_d5: {template: heat_pipe, link_from: N4, link_to: d5, distance: 10, flow_out_eff: 0.99975}
  heat_to_d6: {template: heat_pipe, link_from: N5, link_to: d6, distance: 10, flow_out_eff: 0.99975}
  heat_to_d7: {template: heat_pipe, link_from: N5, link_to: d7, distance: 10, flow_out_eff: 0.99975}
  heat_to_d8: {template: heat_pipe, link_from: N6, link_to: d8, distance: 10, flow_out_eff: 0.99975}
  heat_to_d9: {template: heat_pipe, link_from: N6, link_to: d9, distance: 10, flow_out_eff: 0.99975}
