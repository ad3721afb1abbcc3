# A quarter more heat in every hour: a demand draws its table's value divided by `flow_in_eff`.
techs.demand_heat.flow_in_eff: 0.8
