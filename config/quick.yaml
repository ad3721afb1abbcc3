# A first look: two days of each season, at three breakpoints.
results_dir: results/quick
seasons:
  winter: [2005-01-03, 2005-01-04]
  summer: [2005-07-11, 2005-07-12]
breakpoints: [3]
time_limit: 30
