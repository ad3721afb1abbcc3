# The paper's 18 runs. Change a key here, with `--config key=value`, or in a file of your own that
# you pass with `--configfile`. A key given there replaces the whole of its value here.

inputs: builtin     # or `published`: the authors' data
published_dir:      # a copy of the authors' repository; without one, its files are downloaded
model: model/model.yaml
scenarios: [base]   # names of files in config/scenarios/; sweep.yaml and regret.yaml do more
results_dir: results

# First and last day. Each season is optimised alone, and the last one's runs start first: list
# the slowest last.
seasons:
  winter: [2005-01-01, 2005-01-07]
  summer: [2005-07-08, 2005-07-14]

linearisations: [sve, equidistant, slsqp]  # also: exact, least_squares
breakpoints: [3, 4, 5, 6]
formulation: bounds  # or auto, sos2, triangles; a list runs each
refine: false        # refit to the loads of a first solve; [false, true] runs both

gap: 0.03           # the paper's tolerance
sve_gap: 0.0001     # constant efficiencies are cheap to solve closely
absolute_gap: 0     # GBP; a part-load run stops at whichever gap it reaches first
time_limit: 240     # seconds a run; one that has no schedule by then goes on until its first
strategy: staged    # or `plain`: hand the model to the solver whole

# What the paper's ex-post cost (+NL) pays for a kWh of extra input: a number, or the price of a
# supply tech, which follows a scenario that changes it.
prices:
  gas: {supply: gas_supply}
  power: {supply: grid}
  driving_heat: {supply: gas_supply, efficiency: 0.8}

annual:             # one design for the whole year: see config/year.yaml
