#!/bin/bash
# A run longer than the wall time:  sbatch jobs/requeue.slurm INSTANCE [options of dmacs solve]
# It saves before each limit or pre-emption, goes back into the queue and resumes, until a stop rule
# is met: --iterations, --tours, --target or --stall. --time-limit starts anew each time.
# To end it sooner and keep the result:  scancel --signal=USR1 JOB
#SBATCH --job-name=dmacs
#SBATCH --ntasks=2
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
# The warning comes to this script, and a user's signal to the ranks. That tells them apart, so keep
# the B: if you ask for an earlier one.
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

# One element of an array has the whole array's number.
job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
job=${job:-$SLURM_JOB_ID}

give_up() {
  echo "$1 To go on from any checkpoint: dmacs resume $checkpoint" >&2
  exit 1
}

ask_slurm() {
  for pause in 1 2 0; do scontrol "$@" && return; sleep "$pause"; done
  return 1
}

is_warned= is_ended= first_save=$(last_save)
trap 'is_warned=1; scancel --signal=USR1 "$job"' USR1
trap 'is_ended=1' TERM

srun --mpi="${SLURM_MPI_TYPE:-pmix}" ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} \
  --kill-on-bad-exit=1 dmacs solve --resume --checkpoint "$run.h5" --output "$run.tour" "$@" &
ranks=$!
# A trap ends a wait. After TERM, this script may be killed as soon as the ranks are.
while [[ ! $is_ended ]] && kill -0 "$ranks" 2>/dev/null; do wait "$ranks"; done
status=143
[[ $is_ended ]] || { wait "$ranks"; status=$?; }

# Requeue if the scheduler has ended the run, and not its user, an error or a stop rule.
trap '' TERM USR1
state=$(ask_slurm show job "$job") || give_up "Slurm does not say why the run has ended."
if [[ $state != *PreemptTime=[0-9]* ]]; then
  [[ $state == *Reason=TimeLimit* || ($is_warned && $state == *JobState=RUNNING*) ]] || exit "$status"
  [[ $(last_save) != "$first_save" ]] || give_up "The wall time ended before an iteration was saved."
fi
ask_slurm requeue "$job" || give_up "Slurm refuses to requeue the job."
wait
