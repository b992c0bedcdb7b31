"""Fitting a run to the cores and the memory that it has."""

import os
import resource
import sys
from typing import Any

from dmacs.cooperation.groups import Groups
from dmacs.errors import InputError
from dmacs.messages import counted, print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores
from dmacs.parallel.memory import memory_limit, physical_memory
from dmacs.parallel.shared import DIRECTORY, capacity
from dmacs.parallel.world import library_name
from dmacs.problem.construction import Memory

_LIBRARIES, _PYTHON = 70e6, 80e6  # bytes: of a host, and of each rank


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


def host_memory(needs: list[tuple[int, Memory]], all_ranks: int, can_share: bool = True) -> float:
    """Return the bytes for one host's ranks, given the colony and the need of each."""
    own = sum(_PYTHON + need.of_rank + need.of_run / all_ranks for _, need in needs)
    if not can_share:
        return _LIBRARIES + own + sum(need.of_colony + need.of_host for _, need in needs)
    return _LIBRARIES + own + _shared_memory(needs)


def _shared_memory(needs: list[tuple[int, Memory]]) -> float:
    of_colonies = sum(need.of_colony for need in dict(needs).values())
    return of_colonies + max(need.of_host for _, need in needs)


def check_memory(need: Memory, groups: Groups) -> None:
    """Raise on every rank if what the ranks need does not fit on some host."""
    host, world = os.uname().nodename, groups.world
    needs = [own for where, own in world.allgather((host, (groups.index, need))) if where == host]
    can_share = len(needs) == 1 or _shared_memory(needs) <= capacity()
    total = host_memory(needs, world.size, can_share)
    if not can_share:
        advice = f"make {DIRECTORY} larger, so that its ranks can share the instance"
    elif need.of_rank > need.of_host:
        advice = "lower --candidates or --ants, or use more hosts"
    else:
        advice = "give it fewer ranks, or use a larger host"
    if (limit := memory_limit()) < total <= physical_memory():
        advice += "; that is this job's limit, which sbatch --mem-per-cpu or --mem raises"
    with world.sharing_errors():
        if total > limit:
            sizes = f"{total / 1e9:.2f} GB on a host that has {limit / 1e9:.2f} GB"
            raise InputError(f"the run needs {sizes}: {advice}")


def peak_memory_mb() -> float:
    """Return the most memory that this process has had resident."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
