# The 21-node district, with each building on its own.
results_dir: results/full_district
model: model/full_district.yaml
linearisations: [sve, slsqp]
breakpoints: [3]
sve_gap: 0.01
time_limit: 1200
