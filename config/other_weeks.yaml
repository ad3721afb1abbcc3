# A week of spring and one of autumn. Their costs lie nearer zero, where a relative gap means
# little, so they stop at an absolute one: 3% of the winter week's cost.
results_dir: results/other_weeks
seasons:
  spring: [2005-04-09, 2005-04-15]
  autumn: [2005-10-08, 2005-10-14]
linearisations: [sve, slsqp]
breakpoints: [3]
gap: 0.0001
absolute_gap: 120
