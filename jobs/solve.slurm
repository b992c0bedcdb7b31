#!/bin/bash
# One run:  sbatch jobs/solve.slurm INSTANCE [options of dmacs solve]
# Activate the environment that has dmacs first. Options to sbatch override those below.
#SBATCH --job-name=dmacs
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
# The ranks save and print their best tour before the wall time ends.
#SBATCH --signal=USR1@60
set -euo pipefail

run=dmacs-$SLURM_JOB_ID
# A job that Slurm requeues, after a node failure or pre-emption, keeps its number.
if [[ -e $run.h5 ]]; then command=(resume "$run.h5"); else command=(solve "$@"); fi
srun --mpi="${SLURM_MPI_TYPE:-pmix}" dmacs "${command[@]}" --checkpoint "$run.h5" --output "$run.tour"
