#!/bin/bash
# A run longer than the wall time:  sbatch jobs/requeue.slurm INSTANCE [options of dmacs solve]
# It saves before each limit, goes back into the queue and resumes, until a stop rule is met.
# Stop it with --iterations, --tours, --target or --stall: --time-limit starts anew each time.
#SBATCH --job-name=dmacs
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

run=dmacs-$SLURM_JOB_ID
if [[ -e $run.h5 ]]; then command=(resume "$run.h5"); else command=(solve "$@"); fi
srun --mpi="${SLURM_MPI_TYPE:-pmix}" dmacs "${command[@]}" --checkpoint "$run.h5" --output "$run.tour"

if [[ ! -e $run.h5 ]]; then
  echo "The wall time ended during set-up, so a restart would get no further." >&2
  exit 1
elif [[ $(dmacs inspect "$run.h5" --json) == *'"stopped_by": "signal"'* ]]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
