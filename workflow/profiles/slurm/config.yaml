# See docs/cluster.md. Memory and run time come from the rules, and double on each retry.
executor: slurm
jobs: 200
local-cores: 2
retries: 2
rerun-incomplete: true
keep-going: true
scheduler: greedy
latency-wait: 60
