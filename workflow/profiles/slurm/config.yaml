# snakemake --profile workflow/profiles/slurm; see docs/reference.md.
# Each rule states its own time and memory. Downloads stay on the login node.
executor: slurm
jobs: 100
cores: 400
local-cores: 2
latency-wait: 60  # shared file systems lag
retries: 1  # with twice the memory, in the rules whose need depends on the data
default-resources:
  mem_mb: 2000
  runtime: 30
  # slurm_partition: short
  # slurm_account: my-project
