"""Fitting a run to the cores and the memory that it has."""

import os
import resource
import sys
from typing import Any

from dmacs.errors import InputError
from dmacs.messages import counted, print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores, memory_limit
from dmacs.parallel.world import library_name


def choose_threads(wanted: int | str, world: Comm) -> int:
    """Return the threads for each rank. `auto` is the smallest share of cores that any rank has."""
    if wanted == 1:
        return 1
    host, cores = os.uname().nodename, set(allowed_cores())
    sharing = sum(h == host and bool(c & cores) for h, c in world.allgather((host, cores)))
    share = min(world.allgather(max(1, len(cores) // sharing)))
    if isinstance(wanted, str):
        return share
    if wanted > share and world.rank == 0:
        print_message(
            f"warning: {wanted} threads will share {counted(share, 'core')}: give each rank more "
            f"(mpirun --map-by slot:PE={wanted}, srun --cpus-per-task={wanted})"
        )
    return wanted


def describe_hosts(threads: int, world: Comm) -> dict[str, Any]:
    """Return the result's fields that say where it ran. Collective."""
    hosts: dict[str, list[list[int]]] = {}
    for host, cores in world.allgather((os.uname().nodename, allowed_cores())):
        hosts.setdefault(host, []).append(cores)
    oversubscribed = any(
        threads > min(map(len, ranks)) or threads * len(ranks) > len(set().union(*ranks))
        for ranks in hosts.values()
    )
    return {"hosts": list(hosts), "oversubscribed": oversubscribed, "mpi_library": library_name()}


def check_memory(needed: int, world: Comm) -> None:
    """Raise on every rank if the bytes that the ranks need do not fit on some host."""
    host = os.uname().nodename
    total = sum(size for where, size in world.allgather((host, needed)) if where == host)
    with world.sharing_errors():
        if total > memory_limit():
            raise InputError(
                f"the run needs {total / 1e9:.1f} GB on a host that has "
                f"{memory_limit() / 1e9:.1f} GB: lower --candidates or --ants, or use more hosts"
            )


def peak_memory_mb() -> float:
    """Return the most memory that this process has had resident."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
