# snakemake --workflow-profile slurm
# Each rule in the Snakefile states its memory and run time.
executor: slurm
jobs: 100
latency-wait: 60  # seconds for a shared file system to show a job's output
rerun-incomplete: true
nolock: true      # the Snakefile takes a lock of its own, which a kill cannot leave behind
show-failed-logs: true
scheduler: greedy

# If your cluster has no defaults for them:
# default-resources:
#   slurm_account: ACCOUNT
#   slurm_partition: PARTITION
