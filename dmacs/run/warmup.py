"""Compiling the kernels once, ahead of the search."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dmacs.compiled.cache import cache_directory
from dmacs.files.writing import try_lock
from dmacs.messages import print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores
from dmacs.parallel.reporting import report
from dmacs.parallel.signals import StopRequest
from dmacs.problem.construction import KernelGroup
from dmacs.problem.instance import Instance
from dmacs.run.clock import Clock
from dmacs.run.execute import execute
from dmacs.run.job import Job
from dmacs.run.options.settings import Settings
from dmacs.run.registry import PROBLEM_KINDS, constructions_of, kind_named

_STAGE = "compiling the kernels"


def kernels_for(job: Job) -> list[KernelGroup]:
    groups = list(job.kind.kernels_for(job.problem))
    for colony in job.colonies():
        wanted = colony.local_search, job.settings.lower_bound, colony.recombine
        groups += job.construction(colony).kernels(*wanted)
    return groups


def all_kernels() -> list[KernelGroup]:
    """Return those that any job can need."""
    groups: list[KernelGroup] = []
    for kind in map(kind_named, PROBLEM_KINDS):
        groups += kind.kernels
        for construction in constructions_of(kind.family):
            for search in construction.local_searches:
                groups += construction.kernels(search, True, True)
    return groups


def ensure_compiled(comm: Comm, groups: list[KernelGroup]) -> float:
    """Compile what the cache lacks, and return the seconds that took on the slowest rank.

    Of the processes that share a cache directory, one compiles and the others wait for it.
    """
    start = time.monotonic()
    with comm.sharing_errors():
        directory = cache_directory()
    if not any(comm.allgather(bool(_missing(groups)))):
        return 0.0
    if comm.rank == 0:
        print_message("compiling the kernels for this machine, once; this takes a minute or two")
    with comm.sharing_errors(), contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # In a read-only cache, each compiles for itself.
            lock = held.enter_context((directory / "lock").open("a"))
            _wait_until(lambda: try_lock(lock))
            _compile_elsewhere([group for group in _missing(groups) if group.is_shared])
            is_split = len(allowed_cores()) > 1
            slow = [group for group in _missing(groups) if group.is_slow and is_split]
            _compile_elsewhere(slow, [group for group in _missing(groups) if group not in slow])
        for group in _missing(groups):
            _compile(group)
    return time.monotonic() - start


def _wait_until(is_done: Callable[[], bool]) -> None:
    while not is_done():
        time.sleep(0.05)
        report(_STAGE, 0.0)


def _mark(group: KernelGroup) -> Path:
    return cache_directory() / f"ready.{group.name}"


def _missing(groups: list[KernelGroup]) -> list[KernelGroup]:
    """Return each group that is not compiled once: the shared ones first, and then the slow."""
    missing = {group.name: group for group in groups if not _mark(group).exists()}
    return sorted(missing.values(), key=lambda group: (not group.is_shared, not group.is_slow))


def _compile(group: KernelGroup) -> None:
    def solve(problem: Instance, iterations: int = 8, **options: Any) -> None:
        settings = Settings(iterations=iterations, quiet=True, **options)
        execute(Job(problem, settings), Comm(), Clock(), StopRequest())

    group.warm_up(solve)
    with contextlib.suppress(OSError):
        _mark(group).touch()


def _compile_elsewhere(*shares: list[KernelGroup]) -> None:
    """Give each share a process, which can be ended at once. What that fails at stays missing."""
    with contextlib.ExitStack() as held:
        processes = []
        for groups in filter(None, shares):
            command = [sys.executable, "-P", "-m", __name__, *(group.name for group in groups)]
            process = held.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            held.callback(process.terminate)
            processes.append(process)
        _wait_until(lambda: all(process.poll() is not None for process in processes))


if __name__ == "__main__":
    for wanted in _missing([group for group in all_kernels() if group.name in sys.argv[1:]]):
        _compile(wanted)
