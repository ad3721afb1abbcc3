# One design for the whole year, sized and scheduled through every hour, beside the two different
# designs that the two weeks give.
results_dir: results/year
linearisations: [sve, slsqp]
breakpoints: [3]
annual:  # of the first scenario
  linearisation: slsqp
  breakpoints: 3
  formulation: bounds
  gap: 0.03
  time_limit: 1800  # seconds for each of its three solves
