# snakemake --profile slurm
#
# Account, partitions, GPU type, time and memory are set under `cluster:` in config.yaml, next to
# `batch_size`. A `config:` entry here would be dropped as soon as --config is given.
executor: slurm
jobs: 100 # queued or running at once
local-cores: 1 # for the light rules, on the login node

# Each retry asks for more time and memory, and trains only the replicas that are not done.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60 # seconds for a file to appear over NFS

# All but source-cache, which lies in HOME: that may be read-only, or absent from the nodes.
shared-fs-usage:
  - input-output
  - persistence
  - sources
  - software-deployment
  - software-deployment-cache
  - storage-local-copies

# squeue needs no slurmdbd.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 20

# Otherwise the command passes through two more shells, which mangle quotes and $ in a path.
slurm-pass-command-as-script: true
