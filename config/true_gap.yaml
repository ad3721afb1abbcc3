# The paper's nonlinear problem: both weeks proven on the true curves, beside every linearisation.
results_dir: results/true_gap
true_gap: {winter: 0.02, summer: 0.04}
time_limit: 300
