# `auto`, which solves the runs that `bounds` refuses, and `sos2`, each beside `bounds`.
results_dir: results/formulations
formulation: [bounds, auto, sos2]
gap: 0.05
time_limit: 300
