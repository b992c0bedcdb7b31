"""What the launcher, the scheduler and the host say about this process."""

import contextlib
import os
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

# Set by `--ranks` for the ranks that it starts.
OWN_LAUNCH = "DMACS_RANKS"
LAUNCH_DIRECTORY = "DMACS_LAUNCH_DIRECTORY"
OPEN_MPI = "Open MPI's mpirun"


class Launch(NamedTuple):
    """How this process was started. `size` is 0 if the launcher does not tell."""

    launcher: str
    rank: int
    size: int


# An MPI launcher inside a Slurm step comes first. A batch script is not a step: it has
# SLURM_NTASKS, but no SLURM_STEP_NUM_TASKS.
_LAUNCHER_VARIABLES = (
    (OPEN_MPI, "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("an MPICH-style launcher", "PMI_SIZE", "PMI_RANK"),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ("the launcher found by --ranks", OWN_LAUNCH, "PMIX_RANK"),
)
_NOT_FROM_SRUN = "OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_SIZE", OWN_LAUNCH


def _number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def launch() -> Launch | None:
    """Return the launcher's account of this process, or None if no launcher started it."""
    if is_in_srun_shell() and not any(name in os.environ for name in _NOT_FROM_SRUN):
        return None
    for launcher, size, rank in _LAUNCHER_VARIABLES:
        if _number(size):
            return Launch(launcher, _number(rank), _number(size))
    for rank in ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID"):
        if rank in os.environ:
            return Launch("a process manager", _number(rank), 0)
    return None


def is_in_srun_shell() -> bool:
    """Tell whether this process was typed into the shell of `srun --pty bash`, and is no task.

    That shell leads a session, and gives each command a process group of its own. The steps that
    are started from it inherit its variables, but their tasks lead none.
    """
    if "SLURM_PTY_PORT" not in os.environ or _number("SLURM_PROCID"):
        return False
    try:
        task = _number("SLURM_TASK_PID")
        return not task or os.getsid(task) == task != os.getpgrp()
    except OSError:  # A container hides the task.
        return os.isatty(0)


def is_reporting_rank(lost: Collection[int] = ()) -> bool:
    """Tell whether this is the one process of its launch that prints: the lowest rank alive."""
    started = launch()
    return started is None or all(rank in lost for rank in range(started.rank))


def launch_file(name: str) -> Path | None:
    """Return a file shared with the process that started these ranks, if `--ranks` did."""
    directory = os.environ.get(LAUNCH_DIRECTORY)
    return Path(directory, name) if directory else None


def may_span_hosts() -> bool:
    """Tell whether a launcher started from here could place ranks on other hosts."""
    schedulers = ("SLURM_JOB_ID", "PBS_NODEFILE", "LSB_JOBID", "PE_HOSTFILE", "FLUX_URI")
    return any(name in schedulers or "HOSTFILE" in name.upper() for name in os.environ)


def allowed_cores() -> list[int]:
    """Return the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def idle_cores() -> int:
    """Return how many of the allowed cores other programs leave free at this moment."""
    others = []
    with contextlib.suppress(OSError):
        for _ in range(5):
            others.append(int(Path("/proc/loadavg").read_text().split()[3].split("/")[0]) - 1)
            time.sleep(0.002)
    return min(len(allowed_cores()), (os.cpu_count() or 1) - min(others, default=0))
