"""Compiling the kernels once, ahead of the search."""

import contextlib
import time

import numpy as np

from dmacs.parallel.cache import cache_directory
from dmacs.parallel.comm import Comm
from dmacs.parallel.latency import allreduce_seconds
from dmacs.parallel.locks import try_lock
from dmacs.parallel.signals import StopRequest
from dmacs.problems.tsp.instance import Tsp
from dmacs.run.clock import Clock
from dmacs.run.execute import execute
from dmacs.run.job import Job
from dmacs.run.settings import Settings
from dmacs.run.wording import tell


def ensure_compiled(comm: Comm) -> float:
    """Fill the kernel cache if it is empty, and return the seconds that took on the slowest rank.

    Of the processes that share a cache directory, one compiles and the others wait for it.
    """
    start = time.monotonic()
    with comm.together():
        directory = cache_directory()
    ready = directory / "ready"
    if all(comm.allgather(ready.exists())):
        return 0.0
    if comm.rank == 0:
        tell("compiling the kernels for this machine, once; this takes up to a minute")
    if not ready.exists():
        with (directory / "lock").open("a") as lock:
            while not try_lock(lock):
                time.sleep(0.05)
            if not ready.exists():
                _use_every_kernel()
                with contextlib.suppress(OSError):
                    ready.touch()
    comm.allgather(None)
    return time.monotonic() - start


def _use_every_kernel() -> None:
    problem = Tsp.from_coordinates(np.arange(16).reshape(8, 2) ** 2 % 17)
    for construction, algorithm in (("lockstep", "acs"), ("runahead", "as")):
        settings = Settings(
            construction=construction, algorithm=algorithm, iterations=2, quiet=True
        )
        execute(Job(problem, settings), Comm(), Clock(), StopRequest())
    allreduce_seconds(Comm(), 1)
