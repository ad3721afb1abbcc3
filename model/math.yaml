# A CHP unit at constant efficiency. A part-load curve takes the place of both constraints.

parameters:
  heat_to_power_ratio:
    description: District heat given with each kWh of power.
    default: 0
    unit: unitless

constraints:
  balance_conversion:
    equations:
      - where: NOT heat_to_power_ratio
        expression: sum(flow_out_inc_eff, over=carriers) == sum(flow_in_inc_eff, over=carriers)
      - where: heat_to_power_ratio  # `flow_out_eff` is the electrical efficiency
        expression: flow_out_inc_eff[carriers=power] == sum(flow_in_inc_eff, over=carriers)

  chp_heat:
    description: Heat follows power.
    foreach: [nodes, techs, timesteps]
    where: heat_to_power_ratio
    equations:
      - expression: flow_out[carriers=district_heat] == heat_to_power_ratio * flow_out[carriers=power]
