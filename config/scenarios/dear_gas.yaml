# Gas at 0.04 GBP/kWh in place of 0.025.
techs.gas_supply.cost_flow_out.data: 0.04
