# How close each way of fitting brings the expected cost to the true cost.
results_dir: results/fits
linearisations: [sve, slsqp, least_squares]
breakpoints: [4]
refine: [false, true]
