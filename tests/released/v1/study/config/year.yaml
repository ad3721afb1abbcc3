# One design for the whole year, sized on typical days and operated through every hour, beside
# the two different designs that the two weeks give.
results_dir: results/year
linearisations: [sve, slsqp]
breakpoints: [3]
annual:  # of the first scenario; `typical_days` and `rounds` may be given too
  linearisation: slsqp
  breakpoints: 3
  formulation: bounds
  gap: 0.03         # of the typical-day problem
  time_limit: 240   # seconds for each sizing
