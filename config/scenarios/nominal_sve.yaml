# Constant efficiencies taken from the curves at full load, where the paper's own differ. That is
# what `sve` uses for a tech that states no efficiency.
techs:
  chp.flow_out_eff: null
  boiler.flow_out_eff: null
  ec.flow_out_eff: null
  ahp.flow_out_eff: null
  hrar.flow_out_eff: null
