# Snakemake reads this unasked, on top of any other profile.
cores: all
rerun-incomplete: true  # a killed workflow goes on where it stopped
nolock: true            # the Snakefile takes a lock of its own, which a kill cannot leave behind
show-failed-logs: true
scheduler: greedy       # by priority, without starting a solver to choose
