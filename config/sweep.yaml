# Cost and design against the price of gas.
results_dir: results/sweep
seasons:
  winter: [2005-01-03, 2005-01-04]
sweeps:
  gas_price:
    techs.gas_supply.cost_flow_out: [0.015, 0.025, 0.035, 0.045, 0.055]
linearisations: [sve, slsqp]
breakpoints: [3]
