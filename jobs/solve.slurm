#!/bin/bash
# One run:  sbatch jobs/solve.slurm INSTANCE [options of dmacs solve]
# Activate the environment that has dmacs first. Options to sbatch override those below, and options
# of dmacs those before "$@".
#SBATCH --job-name=dmacs
#SBATCH --ntasks=2
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
# The ranks save and print their best tour before the wall time ends.
#SBATCH --signal=USR1@60
#SBATCH --open-mode=append
set -euo pipefail

# A job that Slurm requeues, after a node failure or pre-emption, keeps its number and resumes.
run=dmacs-$SLURM_JOB_ID
srun --mpi="${SLURM_MPI_TYPE:-pmix}" ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} \
  --kill-on-bad-exit=1 dmacs solve --resume --checkpoint "$run.h5" --output "$run.tour" "$@"
