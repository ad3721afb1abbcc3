# The CHPs pay for each start, and keep minimum times. The figures are PyPSA-Eur's for a
# combined-cycle gas plant (data/unit_commitment.csv at commit 739b282): 3 h up, 2 h down and
# 34.2 EUR a MW started, taken at 0.85 GBP a EUR. They stand in for those of a gas engine.
techs.chp:
  cost_part_load_start: {data: 0.029, index: monetary, dims: costs}
  part_load_min_up: 3
  part_load_min_down: 2
