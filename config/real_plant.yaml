# The CHPs with start costs and minimum times, beside the model as it stands.
results_dir: results/real_plant
scenarios: [base, real_plant]
linearisations: [slsqp]
breakpoints: [3]
time_limit: 300
