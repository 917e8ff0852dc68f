#!/usr/bin/env bash
# A survey or a validation on Slurm, from an environment in which distperiod is installed:
#
#   sbatch --nodes 8 cluster/slurm.sh run /shared/curves --out /shared/run
#
# If the time runs out, submit the same line again: the run resumes.
#SBATCH --job-name=distperiod
#SBATCH --ntasks-per-node=1
#SBATCH --time=24:00:00
# Ray stops every Ray process of yours on a node when it ends, so do not share nodes.
#SBATCH --exclusive
#SBATCH --mem=0
set -euo pipefail

if [ $# -eq 0 ]; then
    echo "Usage: sbatch [--nodes N] slurm.sh run INPUT --out DIR [OPTION...]" >&2
    exit 2
fi

nodes=$(scontrol show hostnames "$SLURM_JOB_NODELIST")
address="${nodes%%$'\n'*}:6379"

export RAY_USAGE_STATS_ENABLED=0 RAY_AUTH_MODE=token
export RAY_SYMMETRIC_RUN_CLUSTER_WAIT_TIMEOUT=600
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

# symmetric-run exits with 0 when Ray fails to start, so the command records its own status.
record=$(mktemp "$SLURM_SUBMIT_DIR/.distperiod-status.XXXXXX")
trap 'rm -f "$record"' EXIT

srun --nodes "$SLURM_JOB_NUM_NODES" --ntasks-per-node 1 --cpu-bind none \
    ray symmetric-run --address "$address" --min-nodes "$SLURM_JOB_NUM_NODES" -- \
    bash -c '"$@"; echo $? >"$0"' "$record" \
    python -m distperiod "$1" --address "$address" "${@:2}" || true

if [ ! -s "$record" ]; then
    echo "Ray did not start, or was stopped before the command ended." >&2
    exit 1
fi
exit "$(cat "$record")"
