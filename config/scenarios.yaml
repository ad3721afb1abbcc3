# The example scenarios, each beside the model as it stands.
results_dir: results/scenarios
scenarios: [base, limited_dumping, nominal_sve, all_curves, dear_gas, real_plant]
linearisations: [sve, slsqp]
breakpoints: [3]
