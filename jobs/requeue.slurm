#!/bin/bash
# A run longer than the wall time:  sbatch jobs/requeue.slurm INSTANCE [options of dmacs solve]
# It saves before each limit or pre-emption, goes back into the queue and resumes, until a stop rule
# is met: --iterations, --tours, --target or --stall. --time-limit starts anew each time.
# To end it sooner and keep the result:  scancel --signal=USR1 JOB
#SBATCH --job-name=dmacs
#SBATCH --ntasks=2
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
# The warning comes to this script, and a user's signal to the ranks. That tells them apart.
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

run=dmacs-$SLURM_JOB_ID
checkpoint=$run.h5 before=
for word in "$@"; do
  [[ $before == --checkpoint ]] && checkpoint=$word
  [[ $word == --checkpoint=* ]] && checkpoint=${word#*=}
  before=$word
done

last_save() { stat --dereference --format='%i %y' -- "$checkpoint" 2>/dev/null; }

# Requeue if the scheduler has ended the run, and not its user, an error or a stop rule.
finish() {
  local job
  job=$(scontrol show job "$SLURM_JOB_ID")
  if [[ $job == *PreemptTime=[0-9]* ]]; then
    scontrol requeue "$SLURM_JOB_ID"
  elif [[ $is_warned && $(last_save) == "$first_save" ]]; then
    echo "The wall time ended before an iteration was saved, so a restart would get no further." >&2
    exit 1
  elif [[ $is_warned ]]; then
    scontrol requeue "$SLURM_JOB_ID"
  fi
  exit "$1"
}

is_warned= first_save=$(last_save)
trap 'is_warned=1; scancel --signal=USR1 "$SLURM_JOB_ID"' USR1
trap 'finish 143' TERM

srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=1 \
  dmacs solve --resume --checkpoint "$run.h5" --output "$run.tour" "$@" &
ranks=$!
while kill -0 "$ranks" 2>/dev/null; do wait "$ranks"; done  # A trap ends a wait.
wait "$ranks"
finish $?
