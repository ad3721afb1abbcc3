# Change a key here, with `--config key=value`, or in a file that you pass with `--configfile`.
# A key given there replaces the whole of its value here. `snakemake` then runs what has changed.

model: $model
results_dir: results

# Each season is optimised alone: `name: [first day, last day]`, or `name: all` for the model's
# whole horizon.$horizon
seasons:
  all: all

# `base` is the model as it stands. Any other name is defined under `overrides` below, by a file in
# config/scenarios/, or in the model.$own "a,b" applies two together.
scenarios: [base]
overrides:
#  dear_gas: {techs.gas.cost_flow_out.data: 0.09}

# A scenario for each value of a key. Several keys in one sweep are crossed.
sweeps:
#  gas_price: {techs.gas.cost_flow_out.data: [0.04, 0.06, 0.08]}

project:       # a project's file: each run then finds one design for its years and scenarios
regret: false  # true operates each scenario's design under every other scenario

linearisations: [sve, least_squares]  # sve: constant efficiency. Also: exact, slsqp, equidistant
breakpoints: [4]
formulation: auto  # or bounds, sos2, triangles; a list runs each
refine: false      # refit to the loads of a first solve; [false, true] runs both
true_gap:          # as 0.01: one more run, which is proven on the true curves

gap: 0.03
sve_gap: 0.0001  # constant efficiencies are cheap to solve closely
absolute_gap: 0  # in the model's currency; a run on curves stops at whichever gap it reaches first
time_limit:      # seconds a solve; if empty, 4 minutes for a week and 30 for a year
