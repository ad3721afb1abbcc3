# Does the design hold? Each scenario's plant, operated under every other scenario.
results_dir: results/regret
seasons:
  winter: [2005-01-03, 2005-01-04]
scenarios: [base, cold_year, dear_gas, "cold_year,dear_gas"]
regret: true
linearisations: [slsqp]
breakpoints: [3]
